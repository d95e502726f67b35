"""A model with a slider for each parameter."""

import base64
import io
import os
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

from pme_nb.api.estimate import estimate
from pme_nb.api.exact import exact
from pme_nb.api.input_laws import read_law
from pme_nb.estimators.sampling.methods import PLANS
from pme_nb.games.effects import HEADLINE
from pme_nb.laws.law import LawLike
from pme_nb.models.model import FunctionModel, ModelLike
from pme_nb.models.players import reusable_groups
from pme_nb.models.study import Study
from pme_nb.results.result import Result
from pme_nb.support.arguments import checked_dict
from pme_nb.support.doubts import collecting_warnings
from pme_nb.support.errors import NoClosedForm, PMEError, TooLarge, listing, wrong_type
from pme_nb.support.markup import html_text
from pme_nb.support.types import Arithmetic, GroupsLike, ParameterRanges, ParameterValues, PathLike
from pme_nb.widgets.background import BackgroundRunner
from pme_nb.widgets.equation import heading
from pme_nb.widgets.numbers import numbers_table
from pme_nb.widgets.parts import MAX_WIDTH, Message, describe, labelled, row
from pme_nb.widgets.picture import Picture
from pme_nb.widgets.sliders import sliders_for

_METHOD_CHOICES = [
    ("(none)", ""),
    ("pick-freeze", "pick-freeze"),
    ("double Monte Carlo", "double-mc"),
    ("nearest neighbours", "knn"),
    ("surrogate", "surrogate"),
]
_BUDGET_CHOICES = [4**power for power in range(4, 11)]  # 256 to 1,048,576 runs

# The budget that is chosen at first. A larger one gives narrower intervals, and a smaller one follows a slider sooner.
_DEFAULT_RUNS_PER_COALITION = 256
_MIN_DEFAULT_BUDGET = 4_096

# A surrogate's fit takes time with the cube of its runs, so choosing it lowers the budget to this.
_SURROGATE_BUDGET = 256

# The display waits this long for an estimate, so that a saved notebook has it but a slow model does not block.
_FIRST_ESTIMATE_SECONDS = 3

# Formulas with this many characters of HTML would fill the page, so they start folded.
_LONG_FORMULAS = 4_000

# A slider's value is rounded to this many digits, which turns 0.30000000000000004 into the 0.3 that it shows.
_SIGNIFICANT_DIGITS = 12


class Explorer(widgets.VBox):
    """The widget that `explore` returns: sliders, a picture, and a table of the indices.

    Parameters
    ----------
    model, inputs, params, ranges, groups, vectorized, arithmetic
        As for `explore`.

    Attributes
    ----------
    truth : Result or None
        The exact result as formulas in the parameters, or None if the model has no closed form.
    sliders : dict of str to ipywidgets.FloatSlider
        The slider of each parameter. Set the ``value`` of this or any other control to change it from code.
    method : ipywidgets.Dropdown
        The estimator: "pick-freeze", "double-mc", "knn", "surrogate", or "" for none.
    budget : ipywidgets.Dropdown
        The most runs that an estimate may use: a power of 4 from 256 to 1,048,576.
    seed : ipywidgets.BoundedIntText
        The seed of the estimate.

    Examples
    --------
    >>> from pme_nb import cases, explore
    >>> explorer = explore(*cases.shapley_joke)
    >>> explorer.sliders["rho"].value = 0.2
    >>> explorer.point
    {'rho': 0.2}
    >>> explorer.truth.shapley["x2"]
    rho**2/2
    """

    def __init__(
        self,
        model: ModelLike,
        inputs: LawLike,
        params: ParameterValues | None = None,
        ranges: ParameterRanges | None = None,
        groups: GroupsLike | None = None,
        vectorized: bool = True,
        arithmetic: Arithmetic = "auto",
    ) -> None:
        self._model = model
        self._groups = groups = reusable_groups(groups)
        self._vectorized = vectorized
        self._lock = threading.RLock()
        self._background = BackgroundRunner(self._lock)
        self._estimate: Result | None = None
        self.truth: Result | None
        with collecting_warnings() as self._model_doubts:
            law = read_law(inputs)
            self._study = Study.of(model, law, groups)
            self.sliders = sliders_for(self._study, checked_dict(params, "params", '{"rho": 0.5}'), ranges)
            try:
                self.truth = exact(model, law, groups=groups, arithmetic=arithmetic)
                formulas_html = self.truth._repr_html_()
            except (NoClosedForm, TooLarge) as error:
                self.truth = None
                formulas_html = html_text(error)

        names = self._study.players.names
        first_method = "pick-freeze" if self.truth is None else ""
        methods = [(text, method) for text, method in _METHOD_CHOICES if not method or method in PLANS]
        self.method = labelled(widgets.Dropdown, "Estimator", width=240, options=methods, value=first_method)
        self.budget = _budget_dropdown(len(names))
        self.seed = labelled(widgets.BoundedIntText, "Seed", width=120, value=0, min=0, max=2**31)
        export = widgets.Button(description="Export", icon="download", layout={"width": "100px"})

        slider_spans = {name: (slider.min, slider.max) for name, slider in self.sliders.items()}
        self._picture = Picture(names, self.truth, slider_spans)
        self._message = Message(height="42px", overflow="auto")
        self._doubts = Message()
        self._numbers = widgets.HTML().add_class("pme-numbers")
        self._downloads = widgets.HTML()
        children = [
            row(*self.sliders.values()),
            self._picture.controls,
            self._picture.image,
            self._message,
            row(self.method, self.budget, self.seed, export),
            self._downloads,
            self._numbers,
            self._doubts,
            _formulas_panel(self.truth, formulas_html),
        ]
        if not isinstance(self._study.model, FunctionModel):
            title = heading(self._study.model, model, self._study.law.names, beside_e="e" in self.sliders)
            children.insert(0, widgets.HTMLMath(title))
        super().__init__(children, layout={"max_width": MAX_WIDTH})

        self.method.observe(self._on_method_change, "value")  # first, so that no estimate starts at the old budget
        for control in (*self.sliders.values(), self.method, self.budget, self.seed):
            control.observe(self._on_control_change, "value")
        self._picture.observe(self._on_view_change)
        export.on_click(self._on_export)
        self._on_control_change()

    @property
    def point(self) -> dict[str, float]:
        """The current point: a dict from each parameter's name to its slider's value."""
        return {name: float(f"{slider.value:.{_SIGNIFICANT_DIGITS}g}") for name, slider in self.sliders.items()}

    @property
    def result(self) -> Result:
        """The exact `Result` at the current point or, without a closed form, the `estimate`.

        Raises
        ------
        PMEError
            If the point is outside the valid range, or there is neither a closed form nor an estimate.
        """
        if self.truth is not None:
            return self.truth.subs(self.point)
        estimated = self.estimate
        if estimated is None:
            raise PMEError("There is no estimate at this point. The widget says why.")
        return estimated

    @property
    def estimate(self) -> Result | None:
        """The estimated `Result` at the current point, or None if no estimator is chosen or it failed.

        Reading it waits for a running estimate to finish.
        """
        self._background.wait()
        return self._estimate

    @property
    def figure(self) -> Figure:
        """The Matplotlib figure on show. To save it with its bars and marks, use `save_figure`."""
        return self._picture.live.figure

    def to_latex(self) -> str:
        r"""Write the table of `result` as LaTeX.

        Returns
        -------
        str
            What `Result.to_latex` gives at the current point.

        Examples
        --------
        >>> from pme_nb import cases, explore
        >>> r"\begin{tabular}" in explore(*cases.shapley_joke).to_latex()
        True
        """
        return self.result.to_latex()

    def save_figure(self, path: PathLike | BinaryIO, **options: Any) -> None:
        """Save the picture in any of Matplotlib's formats.

        Parameters
        ----------
        path : str, path-like or binary file
            Where to write. The suffix of a path chooses the format.
        **options
            Passed to Matplotlib's `Figure.savefig`, such as ``dpi`` or ``format``.

        Raises
        ------
        PMEError
            If the file cannot be written, or the format is unknown.

        Examples
        --------
        >>> import io
        >>> from pme_nb import cases, explore
        >>> file = io.BytesIO()
        >>> explore(*cases.shapley_joke).save_figure(file, format="pdf")
        >>> file.getvalue()[:4]
        b'%PDF'
        """
        if not isinstance(path, str | os.PathLike) and not hasattr(path, "write"):
            raise wrong_type("path", path, "a file's path or a binary file")
        with self._lock:
            try:
                self._picture.live.save(path, **options)
            except (OSError, TypeError, ValueError) as error:
                raise PMEError(f"Cannot save the figure: {error}") from None

    def close(self) -> None:
        """Cancel any pending estimate, and remove the widget from the page.

        Examples
        --------
        >>> from pme_nb import cases, explore
        >>> explorer = explore(*cases.shapley_joke)
        >>> explorer.close()
        """
        if hasattr(self, "_background"):  # ipywidgets also closes a widget whose constructor failed
            self._background.cancel()
        super().close()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Add the picture to the widget's display data, for readers of a notebook who have no kernel."""
        self._background.wait(_FIRST_ESTIMATE_SECONDS)
        picture = base64.b64encode(self._picture.image.value).decode()
        return {**super()._repr_mimebundle_(**options), "text/plain": "Explorer", "image/png": picture}

    def _on_method_change(self, _change: object) -> None:
        if self.method.value == "surrogate":
            self.budget.value = min(self.budget.value, _SURROGATE_BUDGET)

    def _on_control_change(self, _change: object = None) -> None:
        with self._lock, self._message.catching():
            self._background.cancel()
            self._estimate = None
            self._doubts.say("")
            self._doubts.warn(self._model_doubts)
            point = self.point
            exact_values = self._redraw()
            # At an invalid point, each of these calls raises an error that gives the reason.
            if self.truth is None:
                self._study.at(point)
            elif np.isnan(exact_values["pme"]).any():
                self.truth.subs(point)

            if self.method.value:
                self._message.say("Estimating…")
                self._background.submit(self._estimate_job(point), self._on_estimate)
            else:
                self._message.say("")

    def _estimate_job(self, point: dict[str, float]) -> Callable[[], Result]:
        """A call of `estimate` with the controls' present values."""
        return partial(
            estimate,
            self._interruptible_model(),
            self._study.law,
            params=point,
            method=self.method.value,
            budget=self.budget.value,
            seed=self.seed.value,
            groups=self._groups,
            vectorized=self._vectorized,
            progress=False,
        )

    def _interruptible_model(self) -> ModelLike:
        """A user's function may be slow, so wrap it to stop at its next call once the estimate is out of date."""
        model = self._study.model  # as the study calls it, since the wrapper hides what kind of object it was
        if not isinstance(model, FunctionModel):
            return self._model

        def run_unless_superseded(x: np.ndarray) -> object:
            self._background.stop_if_superseded()
            return model(x)

        return run_unless_superseded

    def _on_view_change(self, _change: object) -> None:
        with self._lock, self._message.catching():
            self._redraw()

    def _on_estimate(self, outcome: Result | Exception, doubts: list[str]) -> None:
        if isinstance(outcome, Exception):
            self._message.say(describe(outcome), error=True)
            return
        with self._message.catching():
            self._estimate = outcome
            self._doubts.warn(doubts)
            exact_values = self._redraw()
            self._message.say(_estimate_status(outcome, exact_values))

    def _redraw(self) -> dict[str, np.ndarray]:
        """Bring the picture and the table up to date, and return the exact indices on show, if any."""
        point = self.point
        estimated = self._estimate
        exact_values = self._picture.exact_values(point)
        estimates: dict[str, np.ndarray] = {}
        if estimated is not None:
            estimates = {
                index: np.vstack([getattr(estimated, index), estimated.interval(index).T]) for index in HEADLINE
            }
        bar_heights = exact_values or {index: rows[0] for index, rows in estimates.items()}
        self._picture.draw(point, bar_heights, estimates)
        table = numbers_table(self._study.players.names, exact_values, estimates, bool(self.method.value))
        self._numbers.value = table + _caption_on_outputs(estimated if self.truth is None else self.truth)
        return exact_values

    def _on_export(self, _button: widgets.Button) -> None:
        with self._message.catching():
            links = [
                _download_link("pme.png", "image/png", self._figure_bytes("png")),
                _download_link("pme.pdf", "application/pdf", self._figure_bytes("pdf")),
            ]
            latex = self.to_latex()
            links.append(_download_link("pme.tex", "text/plain", latex.encode()))
            caption = "Download the view"
            if self.sliders:
                caption += " at " + listing(f"{name} = {value:g}" for name, value in self.point.items())
            table = f'<pre style="line-height:1.3;overflow:auto">{html_text(latex)}</pre>'
            self._downloads.value = f"{html_text(caption)}: {' · '.join(links)}{table}"

    def _figure_bytes(self, file_format: str) -> bytes:
        file = io.BytesIO()
        self.save_figure(file, format=file_format)
        return file.getvalue()


def _budget_dropdown(player_count: int) -> widgets.Dropdown:
    wanted = max(_DEFAULT_RUNS_PER_COALITION * 2**player_count, _MIN_DEFAULT_BUDGET)
    default = min((budget for budget in _BUDGET_CHOICES if budget >= wanted), default=_BUDGET_CHOICES[-1])
    choices = [(f"{budget:,}", budget) for budget in _BUDGET_CHOICES]
    return labelled(widgets.Dropdown, "Runs", width=140, options=choices, value=default)


def _formulas_panel(truth: Result | None, html: str) -> widgets.Accordion:
    """A folding panel. It starts open if it holds short formulas, which say more than the table of numbers does."""
    title = "Why there are no formulas" if truth is None else "Formulas"
    panel = widgets.Accordion([widgets.HTMLMath(html, layout={"overflow": "auto"})], titles=[title])
    starts_open = truth is not None and bool(truth.parameters) and len(html) < _LONG_FORMULAS
    panel.selected_index = 0 if starts_open else None
    return panel


def _caption_on_outputs(result: Result | None) -> str:
    if result is None or len(result.outputs) == 1:
        return ""
    return f"<div>These indices are those of the sum over {len(result.outputs):,} outputs. See .result.outputs.</div>"


def _estimate_status(estimated: Result, exact_values: dict[str, np.ndarray]) -> str:
    status = f"○ {estimated.method}, {estimated.evaluations:,} runs, with 95% intervals."
    if exact_values:
        largest_error = max(np.abs(getattr(estimated, index) - exact_values[index]).max() for index in HEADLINE)
        status += f" Largest error {largest_error:.4f}."
    if estimated.method == "knn":
        status += " They show spread, not bias."
    return status


def _download_link(file_name: str, media_type: str, content: bytes) -> str:
    """A link that carries the file in its address, so that nothing is written on the kernel's machine."""
    address = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return f'<a download="{file_name}" href="{address}" style="color:var(--jp-content-link-color)">{file_name}</a>'
