import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pme_nb import PMEError, from_data
from pme_nb.cli.commands import main
from pme_nb.io.tables import reading
from pme_nb.io.tables.rows import FileRows, Row

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"débit": RNG.normal(3_000, 900, 30).round(2), "slope": RNG.normal(size=30).round(4)})
TABLE["Yield"] = (TABLE["débit"] / 900 + TABLE["slope"] + RNG.normal(size=30)).round(4)
CSV = TABLE.to_csv(index=False, lineterminator="\n")
EUROPEAN = CSV.replace(",", ";").replace(".", ",")


def analyse(data, target="Yield", **options):
    return from_data(data, target, method="linear", resamples=0, **options)


def saved(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / "t.csv"


FORMS = {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")},
    "semicolons and decimal commas": EUROPEAN,
    "grouped digits": re.sub(r"(?m)^(\d)(\d{3})", r"\1.\2", EUROPEAN),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CSV),
    "tabs": CSV.replace(",", "\t"),
    "blanks": CSV.replace(",", "   "),
    "declared delimiter": "sep=|\n" + CSV.replace(",", "|"),
    "old line ends": CSV.replace("\n", "\r"),
    "title": "Runs of May, June, and July\n\n" + EUROPEAN,
    "padded title": "Runs,,\nExported,2024,\n,,\n" + CSV,
    "empty rows": CSV.replace("\n", "\n,,\n\n"),
    "padded names": CSV.replace("slope,Yield", ' slope\u00a0, "Yield "'),
    "decomposed accents": CSV.replace("é", "e\u0301"),
    "typographic minus": CSV.replace("-", "−"),
    "full-width digits": CSV.replace("1", "１"),
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "row numbers": TABLE.to_csv(),
    "R row names": TABLE.rename(lambda n: f"run{n}").to_csv(index_label=False),
    "unlabelled sums": CSV + "\n" + ",".join(map(str, TABLE.sum())) + "\n",
    "statistics": pd.concat([TABLE.rename(lambda n: f"run{n}"), TABLE.agg(["mean", "std", "min", "max"])]).to_csv()
    + "a\nb\nc\n",
    "metadata": "Project,Pump,Smith\n\n" + CSV,
    "NumPy's header": "# " + CSV.replace(",", " "),
    "R row numbers": TABLE.rename(lambda n: n + 1).to_csv(index_label=False),
    "sparse comments": TABLE.assign(comment=["odd", "redo"] + [None] * 28).to_csv(index=False),
    "footnote": CSV + "\nSource: our lab\n",
    "repeated header": CSV.replace("\n", "\ndébit,slope,Yield\n", 5),
    "totals": TABLE.rename(lambda n: f"run{n}").to_csv(index_label="name") + "Total,90000,1,100\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it(tmp_path, form):
    pd.testing.assert_frame_equal(analyse(saved(tmp_path, FORMS[form]), "yield").to_frame(), analyse(TABLE).to_frame())


def test_a_cyrillic_code_page(tmp_path):
    path = saved(tmp_path, CSV.replace("débit", "Расход воды").replace("slope", "Уклон реки").encode("cp1251"))
    assert list(analyse(path).pme.index) == ["Расход воды", "Уклон реки"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, header in (("other", ["a", "b", "c"]), ("runs", list(TABLE.columns))):
        sheet = book.create_sheet(title)
        for row in (["A title"], [], [None, *header], *([None, a, str(b), c] for a, b, c in TABLE.values)):
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    pd.testing.assert_frame_equal(analyse(tmp_path / "t.xlsx").to_frame(), analyse(TABLE).to_frame())
    assert list(analyse(tmp_path / "t.xlsx", "c", sheet="other").pme.index) == ["a", "b"]
    with pytest.raises(PMEError, match="Several sheets"):
        analyse(tmp_path / "t.xlsx", "d")
    for row in range(4, 34):
        book["runs"].cell(row, 3, "=B4*2")
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(PMEError, match="no stored values"):
        analyse(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "1,oops,2\n", "slope is numeric, but 'oops' in line 32"),
        (CSV + "1,inf,2\n", "'inf' in line 32 is not finite"),
        (CSV + "1,2,5,3\n", "Line 32 has 4 cells"),
        (CSV.replace("slope", "débit"), "Duplicate names: débit"),
        (CSV.replace("slope", "yield").replace("Yield", "YIELD"), "could be any of"),
        (CSV.replace("Yield", "Yeld"), "Did you mean 'Yeld'"),
        (CSV.replace("\n", '\n"', 1), "never closed"),
        (CSV.split("\n", 1)[1], "No row of column names"),
        (re.sub(r"(?m)^([\d.]+)", r"\1 kg", CSV), "not a plain number"),
        ("a;Yield\n1,234;1\n2,345;2\n3,456;4\n", "could be 1234 or 1.234"),
        ("a,Yield\n", "no rows"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_the_cause_is_named(tmp_path, content, message):
    with pytest.raises(PMEError, match=message):
        analyse(saved(tmp_path, content))


def test_what_is_left_out_is_named_or_counted():
    extra = {
        "run_id": RNG.permutation(30) + 100,
        "name": [f"n{i}" for i in range(30)],
        "fixed": 1.0,
        "day": ["2024-01-02", "2024-01-03"] * 15,
    }
    frame = TABLE.assign(**extra)
    frame.loc[[3, 7], "slope"] = np.nan
    result = analyse(frame)
    assert result.to_frame().equals(analyse(TABLE.drop([3, 7])).to_frame())
    for words in ("identifier columns: run_id, name", "constant columns: fixed", "date columns: day", "2 of 30 rows"):
        assert any(words in note for note in result.notes)
    assert list(analyse(frame, columns=["run_id", "débit"]).pme.index) == ["run_id", "débit"]


def test_unusual_inputs_are_kept():
    extra = {
        "factor": ["+", "-"] * 15,
        "Reynolds number": RNG.permutation(30) * 997,
        "wait": pd.to_timedelta(RNG.random(30), "s"),
    }
    result = analyse(TABLE.assign(**extra, region=["NA", "EU", "AS"] * 10), categorical=["region"])
    assert (result.evaluations, list(result.pme.index[2:])) == (30, [*extra, "region"])


def test_a_target_left_among_the_inputs_is_pointed_out():
    with pytest.warns(UserWarning, match="Yield rises exactly with the target"):
        assert "Yield rises exactly with the target" in analyse(TABLE, TABLE["Yield"].to_numpy()).notes[0]
    assert "Yield" not in analyse(TABLE, TABLE[["Yield"]]).pme


def test_the_command(tmp_path, capsys):
    assert main(["data", str(saved(tmp_path, EUROPEAN)), "--target", "yield", "--method", "linear", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["pme"] == pytest.approx(analyse(TABLE).pme.to_dict())
    assert main(["data", str(tmp_path / "absent.csv"), "--target", "y"]) == 2
    assert "Cannot read" in capsys.readouterr().err


def test_a_format_needs_only_an_entry_in_the_table(tmp_path, monkeypatch):
    def read_json(content, options):
        return FileRows([Row(line, cells) for line, cells in enumerate(json.loads(content), 1)], ["Read as JSON."])

    json_format = reading._Format(lambda content: content.startswith(b"[["), read_json, (".json",))
    monkeypatch.setattr(reading, "_FORMATS", (json_format, *reading._FORMATS))
    result = analyse(saved(tmp_path, json.dumps([["A title"], list(TABLE.columns), *TABLE.to_numpy().tolist()])))
    pd.testing.assert_frame_equal(result.to_frame(), analyse(TABLE).to_frame())
    assert "Read as JSON." in result.notes
    assert " ".join(reading.known_suffixes()) == ".bz2 .csv .dta .gz .json .npy .parquet .tsv .txt .xlsx .xz .zip .zst"


@pytest.mark.parametrize(
    "units", ["m3/s,-,t/ha", "[m3/s],,[%]", ",,t/ha", "m3 s-1,1,1/s", "m3/s,-,t/ha\nflow,of the field,at harvest"]
)
@pytest.mark.parametrize("title", ["", "Trials of 2024\n"])
def test_a_row_of_units_is_left_out(tmp_path, units, title):
    header, body = CSV.split("\n", 1)
    (tmp_path / "t.csv").write_text(f"{title}{header}\n{units}\n{body}", encoding="utf-8")
    result = analyse(tmp_path / "t.csv")
    assert result.notes[0].startswith(f"Left out as units or descriptions: line {3 if title else 2} ('")
    pd.testing.assert_series_equal(result.pme, analyse(TABLE).pme)


def test_a_first_run_with_a_stray_word_is_no_row_of_units(tmp_path):
    rows = "".join(f"{'ab'[i % 2]},{'cde'[i % 3]},{i * i % 7}\n" for i in range(30))
    (tmp_path / "t.csv").write_text(f"soil,crop,Yield\na,c,lost\n{rows}")
    with pytest.raises(PMEError, match="'lost' in line 2"):
        analyse(tmp_path / "t.csv")


@pytest.mark.parametrize("first", ["<0.1,,<0.01", "12 mm,40 km2,9.1 t"])
def test_a_first_run_of_measurements_is_no_row_of_units(tmp_path, first):
    header, body = CSV.split("\n", 1)
    (tmp_path / "t.csv").write_text(f"{header}\n{first}\n{body}", encoding="utf-8")
    with pytest.raises(PMEError, match="in line 2 is not a plain number"):
        analyse(tmp_path / "t.csv")


def with_rows_under_each_ten(path, statistics):
    parts = []
    for year, group in TABLE.assign(site=[f"s{i}" for i in range(30)]).groupby(np.arange(30) // 10):
        parts.append(group)
        for label, statistic in statistics.items():
            parts.append(group[TABLE.columns].agg([statistic]).round(2).assign(site=label.format(2020 + year)))
    pd.concat(parts[: -len(statistics)])[["site", *TABLE.columns]].to_csv(path, index=False)
    return path


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "statistics", [{"Subtotal": "sum"}, {"{} Total": "sum"}, {"Mean {}": "mean"}, {"Sum": "sum", "Average": "mean"}]
)
def test_subtotals_are_left_out(tmp_path, statistics):
    result = analyse(with_rows_under_each_ten(tmp_path / "t.csv", statistics))
    assert result.notes[0].startswith("Left out as sums or means of the rows above: line 12, ")
    pd.testing.assert_series_equal(result.pme, analyse(TABLE).pme)


def test_another_statistic_amid_the_rows_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="counted as data: line 12, 23"):
        assert analyse(with_rows_under_each_ten(tmp_path / "t.csv", {"Max": "max"})).evaluations == 32


@pytest.mark.filterwarnings("error::UserWarning")
def test_levels_that_are_named_like_statistics_are_data(tmp_path):
    TABLE.assign(load=["min", "max", "mean"] * 9 + ["min"] * 3).to_csv(tmp_path / "t.csv", index=False)
    assert analyse(tmp_path / "t.csv").evaluations == 30


def test_a_level_named_total_loses_no_row_to_chance(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).integers(3, size=(900, 2)), columns=["x", "Yield"])
    table.assign(cover=["none", "partial", "total"] * 300).to_csv(tmp_path / "t.csv", index=False)
    assert analyse(tmp_path / "t.csv").evaluations == 900
