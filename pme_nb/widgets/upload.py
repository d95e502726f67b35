"""Upload a table, pick its columns, and see its indices."""

import io
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import ipywidgets as widgets
import pandas as pd
from matplotlib.figure import Figure

from pme_nb.api.from_data import from_data
from pme_nb.estimators.given_data.methods import METHODS
from pme_nb.io.files import check_size, read_bytes
from pme_nb.io.tables.cleaning import find_column, usable_columns
from pme_nb.io.tables.reading import known_suffixes, read_table
from pme_nb.io.tables.workbook import sheet_names
from pme_nb.results.result import Result
from pme_nb.support.doubts import Doubt
from pme_nb.support.errors import PMEError
from pme_nb.support.types import PathLike
from pme_nb.widgets.background import BackgroundRunner
from pme_nb.widgets.file_upload import ChunkedFileUpload
from pme_nb.widgets.parts import MAX_WIDTH, Message, describe, labelled, row

_DECIMAL_CHOICES = [("detect", ""), (".", "."), (",", ",")]

# At this resolution the figure has 1.5 pixels for each of the widget's, which keeps it sharp on a dense screen.
_FIGURE_INCHES = (8.6, 3.2)
_FIGURE_DPI = 150

# The analyses of all these widgets take turns. scikit-learn and SciPy enter `warnings.catch_warnings`, and two threads
# that overlap in it leave each other's filters in force for the whole process.
_ANALYSIS_LOCK = threading.Lock()


class Upload(widgets.VBox):
    """The widget that `explore_data` returns: a file, choices of its columns, and their indices.

    Parameters
    ----------
    path, target
        As for `explore_data`.

    Attributes
    ----------
    file : ipywidgets.FileUpload
        The button that uploads a table. Its ``value`` is empty from the choice of a file until all of it has arrived.
    sheet : ipywidgets.Dropdown
        The sheet of a workbook. Set the ``value`` of this or any control below to change it from code.
    decimal : ipywidgets.Dropdown
        The decimal mark: ".", ",", or "" to detect it.
    target : ipywidgets.Dropdown
        The output column.
    columns : ipywidgets.SelectMultiple
        The input columns. At first they are all the others that are usable.
    categorical : ipywidgets.SelectMultiple
        The columns whose values are codes of categories.
    method : ipywidgets.Dropdown
        The method of `from_data`.
    analyse : ipywidgets.Button
        Starts the analysis in the background, with the seed 0. From code, call its ``click()``.

    Examples
    --------
    >>> from pme_nb import explore_data
    >>> upload = explore_data()
    >>> upload.method.value
    'auto'
    >>> upload.analyse.disabled  # until there is a table
    True
    """

    def __init__(self, path: PathLike | None, target: str | None) -> None:
        self._lock = threading.RLock()
        self._background = BackgroundRunner(self._lock, _ANALYSIS_LOCK)
        self._content: bytes | None = None
        self._file_name = ""
        self._frame: pd.DataFrame | None = None
        self._notices: list[str] = []
        self._outcome: Result | Exception | None = None

        self.file = ChunkedFileUpload(
            accept=",".join(known_suffixes()),
            description="Upload a table",
            layout={"width": "180px", "margin": "2px 12px 2px 2px"},
        )
        self.sheet = labelled(widgets.Dropdown, "Sheet", width=200, disabled=True)
        self.decimal = labelled(widgets.Dropdown, "Decimal mark", width=200, options=_DECIMAL_CHOICES)
        self.target = labelled(widgets.Dropdown, "Output", width=220)
        self.columns = labelled(widgets.SelectMultiple, "Inputs", width=230, rows=6)
        self.categorical = labelled(widgets.SelectMultiple, "Categorical", width=260, rows=6)
        self.method = labelled(widgets.Dropdown, "Method", width=220, options=list(METHODS))
        self.analyse = widgets.Button(description="Analyse", button_style="primary", disabled=True)
        self._message = Message(min_height="26px")
        self._image = widgets.Image(format="png", layout={"width": "100%", "display": "none"}).add_class("pme-picture")
        self._table = widgets.HTML().add_class("pme-numbers")
        children = [
            row(self.file, self.sheet, self.decimal),
            row(widgets.VBox([self.target, self.method, self.analyse]), self.columns, self.categorical),
            self._message,
            self._image,
            self._table,
        ]
        super().__init__(children, layout={"max_width": MAX_WIDTH})

        self.file.observe(self._on_upload, "value")
        self.file.observe(self._on_transfer, ["progress", "error"])
        self.target.observe(self._offer_inputs, "value")
        for control in (self.sheet, self.decimal):
            control.observe(self._read_file, "value")
        for control in (self.columns, self.categorical, self.method):
            control.observe(self._clear_result, "value")
        self.analyse.on_click(self._on_analyse)

        self._message.say("Upload a CSV, TSV, xlsx, Parquet or Stata file with a row for each run.")
        self._initial_target: str | None = target
        if path is not None:
            content = read_bytes(path)
            with self._message.catching():
                self._open(content, Path(path).name)
        self._initial_target = None  # it says nothing about a file that is uploaded later

    @property
    def result(self) -> Result:
        """The `Result` on show. Reading it waits for a running analysis to finish.

        Raises
        ------
        PMEError
            If there is no analysis of the current choices. If the analysis failed, its own error is raised.
        """
        self._background.wait()
        outcome = self._outcome
        if outcome is None:
            raise PMEError("There is no result yet. Choose a table, and press Analyse.")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _on_upload(self, _change: object) -> None:
        with self._message.catching():
            for file in self.file.value:
                self._close_file()
                content = bytes(file["content"])
                check_size(len(content), file["name"])
                self._open(content, file["name"])

    def _on_transfer(self, change: Mapping[str, str]) -> None:
        """Once another file is chosen, the open one goes, whether or not the other arrives."""
        if change["new"]:
            if self._content is not None:
                self._close_file()
            self._message.say(change["new"], error=change["name"] == "error")

    def _close_file(self) -> None:
        self._content = None
        self._clear_table()
        for control in (self.sheet, self.target, self.columns, self.categorical):
            control.options = ()
        self.sheet.disabled = True

    def _open(self, content: bytes, file_name: str) -> None:
        sheets = sheet_names(content, self._initial_target)
        self.sheet.options = sheets
        self.sheet.disabled = len(sheets) < 2
        self.sheet.value = sheets[0] if sheets else None
        self._content = content
        self._file_name = file_name
        self._read_file()

    def _read_file(self, _change: object = None) -> None:
        """Read the open file with the chosen sheet and decimal mark, and offer its columns."""
        if self._content is None:
            return
        self._clear_table()
        with self._message.catching():
            frame, notices = read_table(
                self._content,
                self._file_name,
                target=self._initial_target,
                sheet=self.sheet.value,
                decimal=self.decimal.value or None,
            )
            names = list(frame.columns)
            self.target.options = names
            self._frame = frame
            self._notices = notices
            # The last column is chosen first, so that the widget stays usable if the initial target is unknown.
            self.target.value = names[-1]
            self.analyse.disabled = False
            self._offer_inputs()
            if self._initial_target is not None:
                self.target.value = find_column(self._initial_target, frame)
            summary = f"{self._file_name}: {len(frame):,} rows, {len(names)} columns."
            self._message.say(" ".join([summary, *notices]))

    def _offer_inputs(self, _change: object = None) -> None:
        """Offer all columns but the target as inputs, and select the usable ones."""
        self._clear_result()
        if self._frame is not None:
            others = [name for name in self._frame.columns if name != self.target.value]
            self.columns.options = others
            self.categorical.options = others
            self.columns.value = usable_columns(self._frame[others])

    def _clear_table(self) -> None:
        self._clear_result()
        self._frame = None
        self.analyse.disabled = True

    def _clear_result(self, _change: object = None) -> None:
        """A result is never shown under choices that it was not made with."""
        with self._lock:
            self._background.cancel()
            self._outcome = None
            self._table.value = ""
            self._image.layout.display = "none"
            self._message.say("")

    def _on_analyse(self, _button: widgets.Button) -> None:
        self._clear_result()
        self._message.say("Analysing… This can take half a minute.")
        # The job runs later and in another thread, so the choices are read here.
        frame = self._frame
        notices = self._notices
        target = self.target.value
        choices = {"columns": self.columns.value, "categorical": self.categorical.value, "method": self.method.value}

        def job() -> Result:
            result = from_data(frame, target, seed=0, progress=False, **choices)
            return replace(result, _effects=replace(result._effects, notes=(*notices, *result.notes)))

        self._background.submit(job, self._on_outcome)

    def _on_outcome(self, outcome: Result | Exception, doubts: list[str]) -> None:
        if isinstance(outcome, Exception):
            self._outcome = outcome
            self._message.say(describe(outcome), error=True)
            return
        with self._message.catching():
            picture = _bar_chart_png(outcome)
            self._table.value = outcome._repr_html_()
            self._outcome = outcome
            self._image.value = picture
            self._image.layout.display = None
            self._message.say("")
            self._message.warn([*(notice for notice in self._notices if isinstance(notice, Doubt)), *doubts])


def _bar_chart_png(result: Result) -> bytes:
    figure = Figure(_FIGURE_INCHES, layout="constrained")
    result.plot(figure.subplots())
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_FIGURE_DPI, facecolor="white")
    return file.getvalue()
