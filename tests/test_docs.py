"""Every example in the README and the manual runs, and the manual keeps up with the code."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import pme_nb
from pme_nb.cli.commands import main
from pme_nb.support import limits

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    shutil.copy(ROOT / "notebooks" / "data" / "swiss.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, names)  # noqa: S102
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
            assert not runner.run(session, clear_globs=False).failed
            names = session.globs
        elif language == "sh":
            for command in re.findall(r"^pme-nb (?!lab)(.*)", code, re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0
    for link, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_table_of_limits_is_the_codes():
    rows = re.findall(
        r"^\|[^|]+\| ([\d,]+)[^|]*\| `(\w+)` \|", (ROOT / "docs" / "limits.md").read_text("utf-8"), re.MULTILINE
    )
    assert {name: int(value.replace(",", "")) for value, name in rows} == {
        n: v for n, v in vars(limits).items() if n.isupper()
    }


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    public = [*pme_nb.__all__, *pme_nb.cases.__all__, *(name for name in dir(pme_nb.Result) if name[0] != "_")]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", reference)] == []
