"""The estimates at one point, which the explorer works out in the background."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pme_nb.browser.content import estimate_content, views_of
from pme_nb.results.result import Result
from pme_nb.support.doubts import collecting_warnings
from pme_nb.support.errors import PMEError
from pme_nb.trials.own_estimators import Method, Problem

# A surrogate is for few runs, and its fit takes time with their cube. So it has budgets of its own, and no repeats.
_SURROGATE_BUDGETS = (16, 32, 64, 128)

# The view of errors has a point for each of these budgets, up to the chosen one, with so many seeds each.
_BUDGETS = tuple(4**power for power in range(3, 11))
_REPEATS = 5


@dataclass
class Estimates:
    """What the estimators have found so far for one problem, budget and seed. Each dict is by a method's label."""

    problem: Problem
    budget: int
    seed: int
    results: dict[str, Result] = field(default_factory=dict)
    failures: dict[str, Exception] = field(default_factory=dict)
    doubts: dict[str, list[str]] = field(default_factory=dict)
    repeats: dict[str, dict[int, list[Result]]] = field(default_factory=dict)  # and then by budget

    def work(self, methods: Mapping[str, Method], with_errors: bool, checkpoint: Callable[[], None]) -> Iterator[None]:
        """Find what is still missing, and yield after each step. `checkpoint` is called often, and may raise."""
        for label, method in methods.items():
            if label in self.results or label in self.failures:
                continue
            budget = _SURROGATE_BUDGETS[-1] if method == "surrogate" else self.budget
            with collecting_warnings() as doubts:
                try:
                    self.results[label] = self._solved(label, method, budget, self.seed, checkpoint)
                except Exception as error:
                    self.failures[label] = error
            self.doubts[label] = doubts
            yield
        if not with_errors:
            return
        for label, method in sorted(methods.items(), key=lambda item: item[1] == "surrogate"):  # the slowest last
            found = self.repeats.setdefault(label, {})
            budgets = _SURROGATE_BUDGETS if method == "surrogate" else [own for own in _BUDGETS if own <= self.budget]
            seeds = range(self.seed, self.seed + (1 if method == "surrogate" else _REPEATS))
            for budget in budgets:
                if label in self.results and budget not in found:
                    with suppress(PMEError), collecting_warnings():  # the first budgets may be too small
                        found[budget] = [self._solved(label, method, budget, seed, checkpoint) for seed in seeds]
                    yield

    def _solved(self, label: str, method: Method, budget: int, seed: int, checkpoint: Callable[[], None]) -> Result:
        checkpoint()
        return self.problem.solved_by(label, method, budget, seed, checkpoint)

    def content(self, label: str, names: Sequence[str], output: int) -> dict[str, Any]:
        """What the view shows of one method, for one of the `views_of` its results."""
        if label in self.failures:
            return {"status": "failed; see below"}
        if label not in self.results:
            return {}
        result = of_output(self.results[label], output)
        if result is None:
            return {"status": "it gives only the sum over the outputs"}
        repeats = [
            [estimate_content(views_of(own)[output], names) | {"budget": budget} for own in results]
            for budget, results in list(self.repeats.get(label, {}).items())
        ]
        return {"estimate": estimate_content(result, names), "repeats": repeats}


def of_output(result: Result, output: int) -> Result | None:
    """One of the `views_of` a result. A user's own estimator may give the first alone."""
    views = views_of(result)
    return views[output] if output < len(views) else None
