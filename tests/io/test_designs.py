import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pme_nb import Discrete, Gaussian, Joint, PMEError, estimate, read_outputs, write_design

LAW = Gaussian(["a", "b", "c"], corr={("a", "c"): 0.5})


def run(path, **options):
    count = write_design(path, LAW, **{"budget": 1_024, "seed": 0, **options})
    rows = pd.read_csv(path, dtype=str).map(float).astype({"run_id": int})
    assert len(rows) == count
    return rows.assign(y=rows["a"] * rows["b"] + rows["a"])


@pytest.mark.parametrize("method", ["pick-freeze", "double-mc", "orderings"])
def test_shuffled_parts_give_the_same_result_as_estimate(tmp_path, method):
    options = {"method": method, "groups": {"g": ["b", "c"]}}
    done = run(tmp_path / "d.csv", **options).sample(frac=1, random_state=0)
    done[:600].to_csv(tmp_path / "part.csv", sep=";", decimal=",", index=False)
    result = read_outputs(tmp_path / "d.csv", [tmp_path / "part.csv", done[590:].set_index("run_id")["y"]])
    assert result.to_frame().equals(estimate("a*b + a", LAW, budget=1_024, seed=0, **options).to_frame())
    assert "10 duplicated rows" in result.notes[0]


@pytest.mark.slow
def test_a_later_process_needs_only_the_files(tmp_path):
    run(tmp_path / "d.csv")[["run_id", "y"]].to_csv(tmp_path / "y.csv", index=False)
    code = "import pme_nb; print(pme_nb.read_outputs('d.csv', 'y.csv').exogenous)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "('c',)"


def test_faulty_outputs_are_reported_by_id(tmp_path):
    done, other = run(tmp_path / "d.csv"), run(tmp_path / "e.csv", seed=1)
    fifth = done["run_id"][5]
    for outputs, message in (
        (done.drop(5), f"1 of 1,024 runs are missing.*{fifth}"),
        (done.assign(y=done["y"].mask(done.index == 5)), f"no finite output.*{fifth}"),
        ([done, done[5:6].assign(y=0.0)], f"duplicated with different outputs: {fifth}"),
        (other, "another design"),
        (done[::-1].assign(run_id=done["run_id"].to_numpy()), "other inputs than the design"),
        (done.assign(z=1), "column="),
        (done.drop(columns="run_id"), "run_id"),
        (done["y"].to_numpy(), "matched by run_id"),
    ):
        with pytest.raises(PMEError, match=message):
            read_outputs(tmp_path / "d.csv", outputs)
    with pytest.raises(PMEError, match="overwrite=True"):
        run(tmp_path / "d.csv", seed=2)


def test_parts_with_failed_runs_or_none(tmp_path):
    done = run(tmp_path / "d.csv")[["run_id", "y"]].round(3)
    done[:9].assign(y=None).to_csv(tmp_path / "failed.csv", index=False)
    done[:0].to_csv(tmp_path / "empty.csv", index=False)
    done.to_csv(tmp_path / "all.tsv", sep="\t", index=False, float_format="%.3f")
    result = read_outputs(tmp_path / "d.csv", [tmp_path / name for name in ("failed.csv", "empty.csv", "all.tsv")])
    assert result.to_frame().equals(read_outputs(tmp_path / "d.csv", done).to_frame())


def test_several_outputs_in_every_form(tmp_path):
    done = run(tmp_path / "d.csv").eval("z = b + c").set_index("run_id")
    done.to_csv(tmp_path / "y.csv")
    both = done[["y", "z"]]
    expected = read_outputs(tmp_path / "d.csv", tmp_path / "y.csv", column=["y", "z"])
    assert list(expected.outputs) == ["y", "z"]
    assert expected.outputs["z"].shapley.tolist() == pytest.approx(read_outputs(tmp_path / "d.csv", done["z"]).shapley)
    for outputs, labels in (
        (both, ["y", "z"]),
        ([both[:500], both[["z", "y"]][400:]], ["y", "z"]),
        (both.set_axis([0.5, 2.0], axis="columns"), [0.5, 2.0]),
        (dict(zip(both.index, both.to_numpy(), strict=True)), [0, 1]),
        (both.to_dict("index"), ["y", "z"]),
        (both.to_dict("series"), ["y", "z"]),
        (both.reset_index().to_dict("list"), ["y", "z"]),
    ):
        result = read_outputs(tmp_path / "d.csv", outputs)
        assert list(result.outputs) == labels
        np.testing.assert_allclose(result.to_frame(), expected.to_frame(), atol=1e-12)
    for outputs, column, message in (
        (tmp_path / "y.csv", None, "several with a list"),
        (both, ["y", "y"], "each output once"),
        ([both[:500], done["y"][500:]], None, "One part"),
        ([both, both[:1].assign(z=0.0)], None, "different outputs"),
    ):
        with pytest.raises(PMEError, match=message):
            read_outputs(tmp_path / "d.csv", outputs, column=column)


def test_failed_runs_may_be_skipped(tmp_path):
    done = run(tmp_path / "d.csv", budget=4_096)
    failed = done.index[done["b"] > 1.3]
    given = done[["run_id", "y"]].astype({"y": object})
    given.loc[failed[:5], "y"] = "crashed"
    given.loc[failed[5:15], "y"] = -999
    given.drop(failed[15:]).to_csv(tmp_path / "y.csv", index=False)
    with pytest.raises(PMEError, match=f'{len(failed)} of 4,096 runs are missing.*on_failure="skip"'):
        read_outputs(tmp_path / "d.csv", tmp_path / "y.csv", missing=-999)
    with pytest.warns(UserWarning, match=r"cluster where b > 1\.[23]"):
        result = read_outputs(tmp_path / "d.csv", tmp_path / "y.csv", missing=-999, on_failure="skip")
    assert result.diagnostics["failed"] == len(failed)
    assert f"5 gave NaN, 10 gave a missing code, {len(failed) - 15} had no row" in result.notes[0]

    (tmp_path / "d.csv").unlink()
    blind = read_outputs(tmp_path / "d.csv", tmp_path / "y.csv", missing=["-999", "crashed"], on_failure="skip")
    assert blind.to_frame().equals(result.to_frame())
    assert "not tested" in blind.notes[1]


def test_labels_and_integers_are_written_and_checked(tmp_path):
    labels = {"=clay": 0.3, "None": 0.3, "sand, wet": 0.4}
    law = Joint(Gaussian(["a"]), Discrete("soil", labels), Discrete("n", {1: 0.5, 4: 0.5}))
    write_design(tmp_path / "d.csv", law, budget=512, seed=0)
    rows = pd.read_csv(tmp_path / "d.csv", dtype={"n": str}, keep_default_na=False)
    assert (set(rows["soil"]), set(rows["n"])) == ({"'=clay", "None", "sand, wet"}, {"1", "4"})
    done = rows.assign(y=rows["a"] + (rows["soil"] == "None"))
    done.to_csv(tmp_path / "y.csv", index=False)
    assert read_outputs(tmp_path / "d.csv", tmp_path / "y.csv").exogenous == ("n",)
    for soil in (done["soil"].sort_values().to_numpy(), "peat"):
        with pytest.raises(PMEError, match="other inputs than the design"):
            read_outputs(tmp_path / "d.csv", done.assign(soil=soil))
