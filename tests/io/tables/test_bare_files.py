import numpy as np
import pandas as pd
import pytest

from pme_nb import PMEError, from_data
from pme_nb.cli import main

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 3)).round(4)
Y = (X @ [1, 2, 0.5] + RNG.normal(size=60) / 2).round(4)


def indices(*given, **options):
    return from_data(*given, method="linear", resamples=0, **options).to_frame()


@pytest.fixture(autouse=True)
def folder_with_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("X.txt", X)


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize("delimiter", [";", "\t", " "])
@pytest.mark.parametrize("header", [False, ["y"]])
def test_decimal_commas(delimiter, decimal, header):
    pd.DataFrame(X).to_csv("X.csv", sep=delimiter, decimal=",", header=False, index=False)
    pd.DataFrame(Y).to_csv("Y.csv", sep=delimiter, decimal=",", header=header, index=False)
    pd.testing.assert_frame_equal(indices("X.csv", "Y.csv", decimal=decimal), indices(X, Y))


def test_a_comma_that_may_part_two_columns():
    y = (Y + 20).round(1)
    pd.DataFrame(y).to_csv("Y.csv", sep=";", decimal=",", header=False, index=False)
    with pytest.raises(PMEError, match=r"Y.csv: .* Give the decimal mark"):
        indices("X.txt", "Y.csv")
    assert len(from_data("X.txt", "Y.csv", method="linear", decimal=".").outputs) == 2
    np.savetxt("X.txt", (100 * X).round(), fmt="%d")
    pd.testing.assert_frame_equal(indices("X.txt", "Y.csv", decimal=","), indices((100 * X).round(), y))


@pytest.mark.parametrize("layout", [{"header": False, "index": False}, {"index": False}, {}])
def test_a_file_of_words_or_of_pandas(layout):
    for y, expected in ((np.where(Y > 0, "Yes", "No"), Y > 0), (Y, Y)):
        pd.Series(y, name="y").to_csv("Y.csv", **layout)
        pd.testing.assert_frame_equal(indices("X.txt", "Y.csv"), indices(X, expected))


def test_a_missing_file_of_outputs_is_named():
    with pytest.raises(PMEError, match=r"There is no nope\.txt"):
        indices("X.txt", "nope.txt")


def test_big_endian_numbers():
    x, y = X.astype(">f8"), Y.astype(">f8")
    np.save("X.npy", x)
    columns = {f"x{i + 1}": column for i, column in enumerate(x.T)}
    for table in (x, "X.npy", columns, pd.DataFrame(columns), np.rec.fromarrays(x.T, names=list(columns))):
        pd.testing.assert_frame_equal(indices(table, y), indices(X, Y))


def test_exclude_may_be_repeated(capsys):
    np.savetxt("Y.txt", Y)
    main(["data", "X.txt", "--target", "Y.txt", "--method", "linear", "--exclude", "x1", "--exclude", "x2"])
    printed = capsys.readouterr().out
    assert "\nx3" in printed and "\nx1" not in printed and "\nx2" not in printed
