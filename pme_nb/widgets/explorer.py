"""A model with a slider for each parameter."""

import base64
import io
import os
import threading
from collections.abc import Mapping
from typing import Any, BinaryIO

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

from pme_nb.api.exact import exact
from pme_nb.api.input_laws import read_law
from pme_nb.browser.content import view_labels, views_of
from pme_nb.browser.page import embedded_view, whole_page
from pme_nb.closed_form.domain import valid_range_of
from pme_nb.io.files import atomic_write
from pme_nb.laws.law import LawLike
from pme_nb.models.model import FunctionModel, ModelLike
from pme_nb.models.players import reusable_groups
from pme_nb.models.study import Study
from pme_nb.results.result import Result
from pme_nb.support.arguments import checked_dict
from pme_nb.support.doubts import collecting_warnings
from pme_nb.support.errors import NoClosedForm, PMEError, TooLarge, listing, shorten, wrong_type
from pme_nb.support.front_end import for_plain_page
from pme_nb.support.markup import html_text
from pme_nb.support.types import Arithmetic, GroupsLike, ParameterRanges, ParameterValues, PathLike
from pme_nb.trials.own_estimators import MethodsLike, Problem, read_methods
from pme_nb.widgets.background import BackgroundRunner
from pme_nb.widgets.equation import heading
from pme_nb.widgets.estimates import Estimates, of_output
from pme_nb.widgets.estimator_menu import EstimatorMenu
from pme_nb.widgets.export import ExportPanel
from pme_nb.widgets.parts import MAX_WIDTH, Message, describe, row
from pme_nb.widgets.picture import Picture
from pme_nb.widgets.sliders import sliders_for
from pme_nb.widgets.view import View

# The display waits this long for an estimate, so that a saved notebook has it but a slow model does not block.
_FIRST_ESTIMATE_SECONDS = 5

# Formulas with this many characters of HTML would fill the page, so they start folded.
_LONG_FORMULAS = 4_000

_STORED_DPI = 100  # of the picture that a saved notebook holds


class Explorer(widgets.VBox):
    """The widget that `explore` returns: sliders, a picture, and a table of the indices.

    Parameters
    ----------
    model, inputs, params, ranges, groups, vectorized, arithmetic, methods
        As for `explore`.

    Attributes
    ----------
    truth : Result or None
        The exact result as formulas in the parameters, or None if the model has no closed form.
    sliders : dict of str to ipywidgets.FloatSlider
        The slider of each parameter. Set the ``value`` of this or any other control to change it from code.
    method : ipywidgets.Dropdown
        The first estimator: "pick-freeze", "double-mc", "knn", "surrogate", a label in `methods`, or "" for none.
    budget : ipywidgets.Dropdown
        The most runs that an estimate may use: a power of 4 from 256 to 1,048,576. A surrogate takes 128.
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
        methods: MethodsLike | None = None,
    ) -> None:
        given_methods = {} if methods is None else read_methods(methods)
        self._model = model
        self._groups = groups = reusable_groups(groups)
        self._vectorized = vectorized
        self._lock = threading.RLock()
        self._background = BackgroundRunner(self._lock)
        self._estimates: Estimates | None = None
        self.truth: Result | None
        with collecting_warnings() as self._model_doubts:
            law = read_law(inputs)
            self._study = Study.of(model, law, groups)
            self.sliders = sliders_for(self._study, checked_dict(params, "params", '{"rho": 0.5}'), ranges)
            try:
                self.truth = exact(model, law, groups=groups, arithmetic=arithmetic)
                formulas = self.truth._repr_html_()
            except (NoClosedForm, TooLarge) as error:
                self.truth = None
                formulas = html_text(error)

        if self.truth is None and not given_methods:
            given_methods = {"pick-freeze": "pick-freeze"}
        names = self._study.players.names
        self._menu = EstimatorMenu(given_methods, len(names))
        self.method = self._menu.method
        self.budget = self._menu.budget
        self.seed = self._menu.seed
        self._view = View(names, self.truth, valid_range_of(self._study), self.sliders)
        self._picture = Picture(names)
        self._title = widgets.HTMLMath(self._heading(), layout={"overflow": "auto hidden", "flex": "none"})
        self._message = Message()
        self._doubts = Message()
        self._export = ExportPanel(self._exported_files, lambda: self.point)
        children = [
            self._title,
            self._view,
            row(self.method, self.budget, self.seed, self._export.button),
            self._menu.also_row,
            self._message,
            self._doubts,
            self._export.links,
            _formulas_panel(self.truth, formulas, self._view.obstacle),
        ]
        super().__init__(children, layout={"max_width": MAX_WIDTH})

        self._menu.observe(self._on_change)
        self._view.observe(self._on_change_of_view, "view")
        for slider in self.sliders.values():
            slider.observe(self._on_change, "value")
        self._on_change()

    @property
    def point(self) -> dict[str, float]:
        """The current point: a dict from each parameter's name to its slider's value."""
        return self._view.values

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
        """The `Result` of the first estimator at the current point, or None if none is chosen or it failed.

        Reading it waits for the running estimates to finish.
        """
        self._background.wait()
        return self._finished_estimates().get(self.method.value)

    @property
    def figure(self) -> Figure:
        """The Shapley effects and PME of the current view as a Matplotlib figure, which is drawn when it is read."""
        with self._lock:
            choices = self._view.view
            truth = None if self.truth is None else views_of(self.truth)[choices["output"]]
            estimates = {}
            for label, result in self._finished_estimates().items():
                if (own := of_output(result, choices["output"])) is not None:
                    estimates[self._menu.titles[label]] = own
            spans = {} if truth is None else self._view.spans
            return self._picture.figure(truth, estimates, self.point, spans, choices)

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
        figure = self.figure
        try:
            figure.savefig(path, **options)
        except (OSError, TypeError, ValueError) as error:
            raise PMEError(f"Cannot save the figure: {error}") from None

    def save_html(self, path: PathLike) -> None:
        """Save the explorer as one page, which needs no Python and no network.

        The page has the model, the sliders at their current values, the pictures, the numbers and the formulas.
        Estimates that are on show are saved too, and appear at their own point alone.

        Parameters
        ----------
        path : str or path-like
            The file to write. A file that is already there is replaced, or stays as it was if the writing fails.

        Raises
        ------
        PMEError
            If the model has no closed form, its formulas are too large or hold a function that the browser lacks, or
            the file cannot be written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from pme_nb import cases, explore
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "joke.html")
        ...     explore(*cases.shapley_joke).save_html(path)
        ...     path.read_text(encoding="utf-8")[:15]
        '<!DOCTYPE html>'
        """
        page = self._page()
        with atomic_write(path) as file:
            file.write(page)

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
        """Add a view that needs no kernel, and a picture for readers of a notebook that runs no scripts."""
        self._background.wait(_FIRST_ESTIMATE_SECONDS)
        picture = base64.b64encode(self._figure_bytes(format="png", dpi=_STORED_DPI)).decode()
        bundle = {**super()._repr_mimebundle_(**options), "text/plain": "Explorer", "image/png": picture}
        state, obstacle = self._view.state()
        if self.truth is not None and not obstacle:
            image = f'<img alt="The indices at the starting point" src="data:image/png;base64,{picture}">'
            bundle["text/html"] = f'<div style="margin:4px 0">{self._heading()}</div>{embedded_view(state, image)}'
        return bundle

    def _heading(self) -> str:
        if isinstance(self._study.model, FunctionModel):
            return ""
        return heading(self._study.model, self._model, self._study.law.names, beside_e="e" in self.sliders)

    def _page(self) -> str:
        instead = "Use save_figure() for a picture."
        if self.truth is None:
            raise PMEError(
                f"A page cannot run estimators, so it needs a closed form, which this model lacks. {instead}"
            )
        self._background.wait()
        state, obstacle = self._view.state(for_page=True)
        if obstacle:
            raise PMEError(f"A page cannot evaluate this result: {obstacle}. {instead}")
        with for_plain_page():
            law = "".join(f"<div>{html_text(line)}</div>" for line in self._study.law.description)
            title = shorten(self._model if isinstance(self._model, str) else listing(self._study.law.names))
            return whole_page(
                f"Shapley effects and PME of {title}", self._heading() + law, state, self.truth._repr_html_()
            )

    def _finished_estimates(self) -> dict[str, Result]:
        results = {} if self._estimates is None else self._estimates.results
        return {label: results[label] for label in self._menu.chosen if label in results}

    def _on_change(self, _change: object = None) -> None:
        """Start whatever estimates are now wanted. The browser has drawn the exact values by itself."""
        with self._lock:
            self._background.cancel()
            settings = (self.point, self.budget.value, self.seed.value)
            old = self._estimates
            if old is None or (old.problem.params, old.budget, old.seed) != settings:
                problem = Problem(
                    self._interruptible_model(), self._study.law, self.point, self._groups, self._vectorized
                )
                self._estimates = Estimates(problem, self.budget.value, self.seed.value)
            self._show_estimates()
            if self._menu.chosen:
                self._background.submit(self._work, self._on_end_of_work)

    def _on_change_of_view(self, change: Mapping[str, Any]) -> None:
        """Only the panel of errors needs other estimates. Any other choice lets a running estimate go on."""
        if (change["old"]["panel"] == "errors") != (change["new"]["panel"] == "errors"):
            self._on_change()
        else:
            with self._lock:
                self._show_estimates()

    def _work(self) -> None:
        estimates = self._estimates
        assert estimates is not None
        with_errors = self._view.view["panel"] == "errors"
        for _ in estimates.work(self._menu.chosen, with_errors, self._background.stop_if_superseded):
            self._background.report(self._show_estimates)

    def _on_end_of_work(self, outcome: Exception | None, _doubts: list[str]) -> None:
        if outcome is not None:
            self._message.say(describe(outcome), error=True)

    def _interruptible_model(self) -> ModelLike:
        """A user's function may be slow, so wrap it to stop at its next call once the estimate is out of date."""
        model = self._study.model  # as the study calls it, since the wrapper hides what kind of object it was
        if not isinstance(model, FunctionModel):
            return self._model

        def run_unless_superseded(x: np.ndarray) -> object:
            self._background.stop_if_superseded()
            return model(x)

        return run_unless_superseded

    def _show_estimates(self) -> None:
        estimates, view, labels = self._estimates, self._view, list(self._menu.chosen)
        assert estimates is not None
        if self.truth is None and (outputs := max(map(view_labels, estimates.results.values()), default=[], key=len)):
            view.study = view.study | {"outputs": outputs}
        output = view.view["output"]
        shown = [
            {"label": self._menu.titles[label], **estimates.content(label, self._study.players.names, output)}
            for label in labels
        ]
        # Labels alone belong to no point. So a drag sends nothing after its first step.
        point = list(self.point.values()) if estimates.results or estimates.failures else []
        view.estimates = {"point": point, "output": output, "estimators": shown}

        failed = {
            self._menu.titles[label]: estimates.failures[label] for label in labels if label in estimates.failures
        }
        self._message.show_errors(f"{title}: {describe(error)}" for title, error in failed.items())
        doubts = [doubt for label in labels for doubt in estimates.doubts.get(label, ())]
        self._doubts.show_doubts([*self._model_doubts, *doubts])

    def _exported_files(self) -> dict[str, bytes | PMEError]:
        files: dict[str, bytes | PMEError] = {"pme.tex": self.to_latex().encode()}
        files |= {f"pme.{suffix}": self._figure_bytes(format=suffix) for suffix in ("png", "pdf")}
        try:
            return files | {"pme.html": self._page().encode()}
        except PMEError as error:
            return files | {"pme.html": error}

    def _figure_bytes(self, **options: Any) -> bytes:
        file = io.BytesIO()
        self.save_figure(file, **options)
        return file.getvalue()


def _formulas_panel(truth: Result | None, html: str, obstacle: str) -> widgets.Accordion:
    """A folding panel. It starts open if it holds short formulas, which say more than the table of numbers does."""
    title = "Why there are no formulas" if truth is None else "Formulas"
    if obstacle:
        html += f"<div>{html_text(f'The kernel evaluates this result, since {obstacle}.')}</div>"
    panel = widgets.Accordion([widgets.HTMLMath(html, layout={"overflow": "auto"})], titles=[title])
    starts_open = truth is not None and bool(truth.parameters) and len(html) < _LONG_FORMULAS
    panel.selected_index = 0 if starts_open else None
    return panel
