"""The book's sources."""

import re
from pathlib import Path

import jupytext

ROOT = Path(__file__).parents[2]


def test_every_correction_names_a_test_that_exists():
    page = (ROOT / "book" / "corrections.md").read_text()
    named = re.findall(r"\*\*Test:\*\* `(\w+)`", page)
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(named) == page.count("\n### ") > 0
    assert [name for name in named if f"def {name}(" not in tests] == []


def test_code_that_a_page_shows_fits_its_width():
    cells = [cell for path in ROOT.glob("book/[01]*.md") for cell in jupytext.read(path).cells]
    shown = [
        line
        for cell in cells
        if cell.cell_type == "code" and cell.metadata.get("tags", []) in ([], ["solution"])
        for line in cell.source.splitlines()
    ]
    assert len(shown) > 1000 and [line for line in shown if len(line) > 84] == []
