"""Users' own estimators, and the choice among them and the built-in ones."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pme_nb.api.estimate import estimate
from pme_nb.estimators.sampling.methods import PLANS, SamplingMethod
from pme_nb.execution.runner import Runner
from pme_nb.games.coalitions import members
from pme_nb.games.game import Game
from pme_nb.laws.law import InputLaw
from pme_nb.models.attempts import ADVICE_TO_SKIP
from pme_nb.models.input_types import InputTypes
from pme_nb.models.model import ModelLike
from pme_nb.models.study import Study, numeric_study
from pme_nb.results.answers import Answer, to_result
from pme_nb.results.result import Result
from pme_nb.support.arguments import check_distinct, checked_budget
from pme_nb.support.doubts import warn_of_doubts
from pme_nb.support.errors import PMEError, listing, shorten, unknown_name, wrong_type
from pme_nb.support.types import GroupsLike, ParameterValues

# A function of a batch model, a law, a budget and a seed.
OwnEstimator: TypeAlias = Callable[[Callable[[ArrayLike], np.ndarray], InputLaw, int, int], Answer]

Method: TypeAlias = SamplingMethod | OwnEstimator
MethodsLike: TypeAlias = Method | Iterable[Method] | Mapping[str, Method]


def read_methods(methods: MethodsLike) -> dict[str, Method]:
    """Each method by its label. Without a given one, that is its name."""
    if isinstance(methods, Mapping):
        labelled: list[tuple[Any, Any]] = list(methods.items())
    else:
        listed = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        labelled = [(getattr(own, "__name__", "own") if callable(own) else own, own) for own in listed]
        if any(callable(own) for own in listed):  # a name may be repeated, but two functions need two labels
            check_distinct(str(label) for label, _ in labelled)
    for label, method in labelled:
        if not callable(method) and not (isinstance(method, str) and method in PLANS):
            raise unknown_name("method", method, PLANS)
        if not isinstance(label, str) or not label.strip():
            raise wrong_type("a method's label", label, "some text")
    return dict(labelled)


@dataclass(frozen=True)
class Problem:
    """The arguments of `estimate` that all methods share."""

    model: ModelLike
    law: InputLaw
    params: ParameterValues | None
    groups: GroupsLike | None
    vectorized: bool

    def solved_by(
        self, label: str, method: Method, budget: int, seed: int, before_batch: Callable[[], None] | None = None
    ) -> Result:
        """The estimate of a built-in method, or the answer of a user's own with its runs counted.

        `before_batch` is called each time that a user's own estimator runs the model.
        """
        try:
            return self._result_of(label, method, budget, seed, before_batch)
        except PMEError as error:
            # Neither `explore` nor `convergence` has the option that this advice names.
            error.args = (str(error).replace(ADVICE_TO_SKIP, "Only estimate() can leave out runs that fail."),)
            raise

    def _result_of(
        self, label: str, method: Method, budget: int, seed: int, before_batch: Callable[[], None] | None
    ) -> Result:
        if isinstance(method, str):
            options: dict[str, Any] = {"params": self.params, "groups": self.groups, "vectorized": self.vectorized}
            return estimate(self.model, self.law, method=method, budget=budget, seed=seed, progress=False, **options)

        study = numeric_study(self.model, self.law, self.groups, self.params)
        runs = checked_budget(budget)
        if runs is None:
            raise PMEError(f"The estimator {label!r} needs a budget.")
        runner = Runner(study.model, InputTypes.of(study.law), self.vectorized)
        model = _CountedModel(runner, study.law, runs, before_batch)
        try:
            answer = method(model, study.law, runs, int(seed))
        except Exception as error:
            model.check_spending(label)
            raise PMEError(f"The estimator {label!r} raised {type(error).__name__}: {shorten(error, 400)}") from error
        model.check_spending(label)
        try:
            result = _checked_result(answer, study)
        except PMEError as error:
            raise PMEError(f"The answer of the estimator {label!r} cannot be used. {error}") from None
        if result is not answer:
            warn_of_doubts(result.notes)
        return Result(replace(result._effects, evaluations=model.runs), label, int(seed), result.level)


class _CountedModel:
    """A model as a function of a batch of rows, which refuses to run past a budget."""

    def __init__(self, runner: Runner, law: InputLaw, budget: int, before_batch: Callable[[], None] | None) -> None:
        self._runner = runner
        self._names = law.names
        self._budget = budget
        self._refused = 0
        self.runs = 0
        self._before_batch = before_batch

    def __call__(self, x: ArrayLike) -> np.ndarray:
        if self._before_batch is not None:
            self._before_batch()
        rows = np.asarray(x, dtype=float)
        if rows.ndim != 2 or rows.shape[1] != len(self._names):
            raise PMEError(
                f"The model takes an array with a row for each run and the columns {listing(self._names)}, "
                f"not one of shape {rows.shape}."
            )
        if self.runs + len(rows) > self._budget:
            self._refused = len(rows)
            raise PMEError(f"The budget of {self._budget:,} runs is spent.")
        if len(rows) == 0:
            return np.empty(0)
        self.runs += len(rows)
        values = np.array(self._runner(rows).outputs.values)
        return values[:, 0] if values.shape[1] == 1 else values

    def check_spending(self, label: str) -> None:
        """Raise if a batch was refused, even if the estimator hid that error."""
        if self._refused:
            raise PMEError(
                f"The estimator {label!r} overspent its budget of {self._budget:,} runs: it made {self.runs:,}, and "
                f"asked for {self._refused:,} more."
            ) from None


def _checked_result(answer: object, study: Study) -> Result:
    names = study.players.names
    game = answer._effects.game if isinstance(answer, Result) else answer
    if isinstance(game, Game) and len(game.names) == len(study.law.names) > len(names):
        answer = _game_of_groups(to_result(game, study.law.names).game, study)
    result = to_result(answer, names)
    if set(result._effects.names) != set(names):
        raise PMEError(f"It is for {listing(result._effects.names)}, but the inputs are {listing(names)}.")
    if result.parameters:
        raise PMEError(f"It leaves {listing(result.parameters)} without a value.")
    return result


def _game_of_groups(game: Game, study: Study) -> Game:
    """The closed index of some groups is that of all their inputs."""
    groups = [[study.law.names[i] for i in inputs] for inputs in study.players.inputs]
    masks = range(2 ** len(groups))
    values = [game[[name for group in members(mask) for name in groups[group]]] for mask in masks]
    return Game(values, study.players.names)
