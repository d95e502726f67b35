import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from pme_nb import PMEError, TooLarge, from_data
from pme_nb.cli import main
from pme_nb.support import limits

RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 3))
Y = X @ [1, 2, 0.5] + RNG.normal(size=40)
TABLE = pd.DataFrame(X, columns=["x1", "x2", "x3"]).assign(y=Y)
CSV = TABLE.to_csv(index=False).encode()


def indices(data, target="y", **options):
    return from_data(data, target, method="linear", resamples=0, **options).to_frame()


def assert_as_in_memory(data, target="y"):
    pd.testing.assert_frame_equal(indices(data, target), indices(TABLE))


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written(tmp_path, content):
    path = tmp_path / "table.csv"  # whatever it holds
    path.write_bytes(content)
    return path


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda content: zipped({"a/t.csv": content, "__MACOSX/._t": b""}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_text(tmp_path, pack):
    assert_as_in_memory(written(tmp_path, pack(CSV)))
    with pytest.raises(PMEError, match="damaged or cut short"):
        indices(written(tmp_path, pack(CSV)[:-40]))


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "TABLE_MEGABYTES", 1)
    with pytest.raises(TooLarge, match="unpacked content is past the limit of 1 MB"):
        indices(written(tmp_path, pack(b"x,y\n" + b"1,2\n" * 300_000)))


def test_archives_that_are_no_single_table(tmp_path):
    with pytest.raises(PMEError, match=r"holds a\.csv, b\.csv"):
        indices(written(tmp_path, zipped({"a.csv": CSV, "b.csv": CSV})))
    TABLE.to_csv(tmp_path / "t.csv")
    with tarfile.open(tmp_path / "t.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "t.csv")
    with pytest.raises(PMEError, match="tar archive"):
        indices(tmp_path / "t.tar.gz")


def test_parquet(tmp_path, monkeypatch):
    TABLE.to_parquet(tmp_path / "t")
    assert_as_in_memory(tmp_path / "t")
    with pytest.raises(PMEError, match="Parquet file is damaged"):
        indices(written(tmp_path, (tmp_path / "t").read_bytes()[:-9]))
    pd.DataFrame({"y": np.zeros(13_000_000, dtype=bool)}).to_parquet(tmp_path / "large")
    with pytest.raises(TooLarge):
        indices(tmp_path / "large")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(PMEError, match="pip install pyarrow"):
        indices(tmp_path / "t")


def test_a_missing_zstandard_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "zstandard", None)
    with pytest.raises(PMEError, match="pip install zstandard"):
        indices(written(tmp_path, b"\x28\xb5\x2f\xfd" + bytes(20)))


@pytest.mark.parametrize("version", [114, 118])
def test_stata_with_value_labels(tmp_path, version):
    table = TABLE.assign(soil=pd.Categorical(["clay", "sand", "rock", "clay"] * 10), scale=np.arange(40) % 5)
    table.to_stata(tmp_path / "t", write_index=False, version=version, value_labels={"scale": {0: "low", 4: "high"}})
    pd.testing.assert_frame_equal(indices(tmp_path / "t"), indices(table))


def test_npy(tmp_path):
    np.save(tmp_path / "plain.npy", TABLE.to_numpy())
    np.save(tmp_path / "named.npy", TABLE.to_records(index=False))
    np.save(tmp_path / "objects.npy", TABLE.to_numpy(dtype=object))
    assert_as_in_memory(tmp_path / "plain.npy", "x4")
    assert_as_in_memory(tmp_path / "named.npy")
    with pytest.raises(PMEError, match="Python objects"):
        indices(tmp_path / "objects.npy", "x4")


@pytest.mark.parametrize(
    ("suffix", "save"),
    [
        (".txt", np.savetxt),
        (".txt.gz", np.savetxt),
        (".csv", lambda path, array: np.savetxt(path, array, delimiter=",", header="written by the solver of the lab")),
        (".npy", np.save),
    ],
)
def test_a_pair_of_files_without_headers(tmp_path, suffix, save):
    x, y = tmp_path / f"X{suffix}", tmp_path / f"Y{suffix}"
    save(x, X)
    save(y, Y)
    for data, target in [(x, y), (str(x), str(y)), (x, Y), (X, y)]:
        assert_as_in_memory(data, target)
    save(y, np.column_stack([Y, X[:, 0]]))
    assert list(from_data(x, y, method="linear", resamples=0).outputs) == [0, 1]
    save(y, Y[1:])
    with pytest.raises(PMEError, match="the table has 40 rows"):
        indices(x, y)


def test_a_pair_of_files_with_headers(tmp_path, capsys):
    TABLE.drop(columns="y").to_csv(tmp_path / "X.csv", index=False)
    TABLE["y"].to_csv(tmp_path / "Y.csv", index=False)
    assert_as_in_memory(tmp_path / "X.csv", tmp_path / "Y.csv")
    assert (
        main(["data", str(tmp_path / "X.csv"), "--target", str(tmp_path / "Y.csv"), "--m", "linear", "--exclude", "x3"])
        == 0
    )
    assert "x3" not in capsys.readouterr().out


def test_a_column_comes_before_a_file_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("y", X[:, 0])
    assert_as_in_memory(written(tmp_path, CSV))


def test_a_ragged_file_without_a_header_names_its_line(tmp_path):
    with pytest.raises(PMEError, match="must hold 2 numbers, but one is '5'"):
        indices(written(tmp_path, b"1 2\n3 4\n5\n"), Y[:3])
