import io
import json
import os
import subprocess
import sys

import pytest

from pme_nb.cli import lab
from pme_nb.cli.commands import main


@pytest.mark.slow
def test_tables(capsys):
    assert main(["tables"]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("Example 1", "1 - rho**2/2", "Table 3", "2/(alpha**2 - 2*alpha + 4)"))
    assert "\n5. " in printed and "\n6. " not in printed and "refuted" not in printed
    assert main(["tables", "--verdicts"]) == 0
    assert "80 proved, 10 refuted" in capsys.readouterr().out


def test_exact(capsys):
    command = ["exact", "x1 + beta*x2 + x3", "--inputs", "x1,x2,x3", "--corr", "x2,x3=rho"]
    assert main([*command, "--at", "beta=2", "--at", "rho=1"]) == 0
    assert "9/20" in capsys.readouterr().out
    assert main([*command, "--at", "rho=2"]) == 2
    assert "outside the valid range" in capsys.readouterr().err


def test_lab_never_overwrites_an_edit(tmp_path):
    first, *others = lab.copy_notebooks(tmp_path)
    first.write_text("mine")
    for other in others:
        other.unlink()
    assert all(path.exists() for path in lab.copy_notebooks(tmp_path))
    assert first.read_text() == "mine"


@pytest.mark.slow
def test_import_is_light():
    heavy = ("numba", "matplotlib", "ipywidgets", "sklearn")
    code = f"import sys, pme_nb; print([m for m in {heavy} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    ("command", "stream_name"),
    [
        (["exact", "é + 2*ж", "--inputs", "é,ж"], "stdout"),
        (["exact", "é + 2*ж", "--inputs", "é,ж", "--latex"], "stdout"),
        (["data", "runs.csv", "--target", "y", "--method", "linear"], "stdout"),
        (["data", "runs.csv", "--target", "unknown"], "stderr"),
    ],
)
def test_a_file_gets_utf8_in_any_locale(command, stream_name, encoding, tmp_path, monkeypatch):
    rows = [f"{i % 7}.5,{i % 5}.5,{i % 7 + i % 5 + i % 3}" for i in range(60)]
    (tmp_path / "runs.csv").write_text("\n".join(["é,ж,y", *rows]), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, stream_name, stream)
    main(command)
    assert {"é", "ж"} <= set(stream.buffer.getvalue().decode("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("command", [["exact", "a + b", "--inputs", "a,b"], ["--help"]])
def test_a_closed_pipe_is_quiet(command):
    reader, writer = os.pipe()
    os.close(reader)
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    run = subprocess.run(
        [sys.executable, "-m", "pme_nb", *command], stdout=writer, stderr=subprocess.PIPE, env=buffered
    )
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_exact_with_several_formulas(capsys):
    assert main(["exact", "mass = x1 + 2*x2", "(x2 >= 0)", "--inputs", "x1,x2"]) == 0
    summed, mass, event = capsys.readouterr().out.split("\n\n")
    assert "sum over 2 outputs" in summed
    assert "4/21" in summed
    assert "'mass'" in mass
    assert "Variance: 1/4" in event
    assert main(["exact", "a=x1", "a=x2", "--inputs", "x1,x2"]) == 2
    assert "Two formulas are named a" in capsys.readouterr().err


def test_data_with_several_targets_and_a_missing_code(tmp_path, capsys):
    rows = [(i % 7 + 0.5, i % 5 + 0.25) for i in range(70)]
    lines = [f"{a},{b},{a + b / 100},{b + a / 100}" for a, b in rows]
    (tmp_path / "runs.csv").write_text("\n".join(["a,b,y,z", *lines, "1.5,2.25,-999,2"]))
    options = ["--target", "y", "--target", "z", "--missing", "-999", "--method", "linear", "--json"]
    assert main(["data", str(tmp_path / "runs.csv"), *options]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["evaluations"] == 70
    assert document["pme"]["a"] == pytest.approx(2 / 3, abs=1e-3)  # the variances of a and b are as 4 to 2
    assert document["outputs"]["z"]["pme"]["b"] == pytest.approx(1, abs=1e-3)
