"""Outputs files that were cut, and outputs that repeat the inputs under other spellings."""

import numpy as np
import pandas as pd
import pytest

from pme_nb import Gaussian, PMEError, read_outputs, write_design
from pme_nb.io import designs
from pme_nb.io.design_outputs import match_outputs
from pme_nb.io.output_tables import to_tables
from pme_nb.models.attempts import FailurePolicy
from pme_nb.support.doubts import Doubt

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "d.csv"
    write_design(path, Gaussian(["a", "b"], corr=0.5), budget=256, seed=0)
    return path


@pytest.fixture(scope="module")
def done(design):
    rows = pd.read_csv(design)
    return rows.assign(y=rows["a"] + 2 * rows["b"])


def matched(design, text, *more, encoding="utf-8"):
    path = design.with_name("outputs.csv")
    path.write_text(text, encoding=encoding)
    runs, notes = match_outputs(designs.read(design), to_tables([path, *more], None), "y", FailurePolicy())
    return runs.outputs.values[:, 0], notes


def text_of(done, outputs, delimiter=","):
    lines = [f"{run_id}{delimiter}{y}" for run_id, y in zip(done["run_id"], outputs, strict=True)]
    return "\n".join([f"run_id{delimiter}y", *lines])


@pytest.mark.parametrize(
    ("style", "scale", "harmless"),
    [("{!r}", 1, 4), ("{!r}", 1e-9, 0), ("{:.4f}", 1, 0), ("{:.6e}", 1, 0), ("{:12.5E}", 1e12, 0), ("{:.10g}", 1, 3)],
)
@pytest.mark.slow
def test_a_cut_anywhere_in_the_last_line_is_refused(design, done, style, scale, harmless):
    """A format that drops trailing zeros cannot show the loss of its last few digits."""
    text = text_of(done, [style.format(y * scale) for y in done["y"]])
    for end in range(text.rindex("\n") + 2, len(text) - harmless):
        with pytest.raises(PMEError, match=f"1 of .* missing.*{done['run_id'].iloc[-1]}"):
            matched(design, text[:end])


@pytest.mark.parametrize(("delimiter", "mark", "encoding"), [(";", ",", "utf-8"), ("\t", ".", "utf-16")])
def test_a_rerun_replaces_the_row_that_was_cut(design, done, delimiter, mark, encoding):
    text = text_of(done, [repr(y).replace(".", mark) for y in done["y"]], delimiter)[:-12]
    with pytest.raises(PMEError, match=r"outputs.csv ends without a line break.*it was cut"):
        matched(design, text, encoding=encoding)
    y, [note] = matched(design, text, done[-1:], encoding=encoding)
    assert np.array_equal(y, done["y"])
    assert "left out" in note
    assert not isinstance(note, Doubt)


def test_a_cut_shows_in_the_columns_that_follow(design, done):
    text = done[["run_id", "y", "a"]].round({"y": 2}).to_csv(index=False, lineterminator="\n")
    with pytest.raises(PMEError, match="fewer cells"):
        matched(design, text[: text.rindex(",") - 1])
    # A cut after the output does no harm.
    matched(design, text[: text.rindex(",") + 3])
    assert read_outputs(design, design.with_name("outputs.csv")).evaluations == len(done)


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [
        repr,
        "{:.15g}".format,
        "{:g}".format,
        "{:.3f}".format,
        "{:.4e}".format,
        lambda y: f"{round(y, 2):g}",
        lambda y: repr(max(y, 0.0)),
        lambda y: repr(min(y, 1.5)),
        lambda y: repr(y * 1e-4),
        lambda y: str(round(30 * y)),
        lambda y: str(int(y > 0)),
    ],
)
def test_whole_files_need_no_final_line_break(design, done, write):
    for seed in range(10):
        shuffled = done.sample(frac=1, random_state=seed)
        y, notes = matched(design, text_of(shuffled, map(write, shuffled["y"])))
        assert y.tolist() == [float(write(value)) for value in done["y"]]
        assert notes == []


def test_a_lost_exponent_is_a_doubt(design, done):
    outputs = [*(repr(y * 1e-4) for y in done["y"][:-1]), "3.1415926535897931"]
    _, [note] = matched(design, text_of(done, outputs))
    assert isinstance(note, Doubt)
    assert matched(design, text_of(done, outputs) + "\n")[1] == []


@pytest.mark.parametrize(
    "names", [{"run_id": "id"}, {"run_id": " Run_ID "}, {"a": "A", "b": "B"}, {"a": " a", "b": "b "}]
)
def test_repeated_inputs_are_checked_under_any_spelling(design, done, names):
    expected = read_outputs(design, done).to_frame()
    mixed = done[::-1].assign(run_id=done["run_id"].to_numpy())
    assert read_outputs(design, done.rename(columns=names)).to_frame().equals(expected)
    for outputs in (mixed, mixed.drop(columns="b"), mixed.set_index("run_id").rename_axis("ID")):
        with pytest.raises(PMEError, match="other inputs than the design"):
            read_outputs(design, outputs.rename(columns=names), column="y")


def test_an_output_may_be_named_like_an_input(design, done, tmp_path):
    expected = read_outputs(design, done).to_frame()
    for columns in (["run_id", "y"], ["run_id", "a", "b", "y"], ["run_id", "b", "y"]):
        assert read_outputs(design, done[columns].rename(columns={"y": "A"})).to_frame().equals(expected)

    write_design(tmp_path / "d.csv", Gaussian(["x", "y"], corr=0.5), budget=256, seed=0)
    rows = pd.read_csv(tmp_path / "d.csv", index_col="run_id")
    assert read_outputs(tmp_path / "d.csv", rows["x"] ** 2).exogenous == ("y",)
