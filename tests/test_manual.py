"""The README's and the examples' code runs, and prints what it should."""

import logging
import re
import runpy

import pytest

import mwc_gpu as mwc
from tests.support import ROOT


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        (
            "auction",
            "revenue 145 from corner A, corner D, corridor\n  next best: 140 from everything",
        ),
        ("map_labels", "with 84.8% of the people: optimal"),
        ("thinning", "kept 2040 of 5000 points, at least 1.500 apart: optimal"),
        ("point_matching", "kept 60 matches, 60 of them true"),
        ("portfolio", "10.50%: optimal\nthe least worst correlation among 10 assets is 0.081"),
        ("column_generation", "fractional chromatic number 3.2448"),  # 29/10 + 10/29
    ],
)
def test_examples(name, printed, capsys):
    runpy.run_path(ROOT / "examples" / f"{name}.py")
    assert printed in capsys.readouterr().out


def test_the_readme_example(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.rpartition("# ")[2].strip()


@pytest.mark.parametrize("page", ["tutorial", "modelling"])
def test_the_code_of_a_page_prints_what_it_shows(page, capsys, tmp_path, monkeypatch):
    """Each block of Python runs in turn. A block of text right after it is its output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.getLogger("mwc_gpu"), "level", logging.NOTSET)
    text, names = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)
    assert len(blocks) > 3
    for code, shown in blocks:
        exec(code, names)
        assert capsys.readouterr().out == shown


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_between_pages():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
    links = [
        (page.parent / (path or page.name), anchor)
        for page in pages
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8"))
    ]
    assert links and [path for path, _ in links if not path.exists()] == []
    assert [link for link in links if link[1] and link[1] not in anchors(link[0])] == []


def test_the_citation_names_this_version():
    assert f"version: {mwc.__version__}\n" in (ROOT / "CITATION.cff").read_text()
