"""The book's sources and settings."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_every_correction_names_a_test_that_exists():
    page = (ROOT / "book" / "corrections.md").read_text()
    named = re.findall(r"\*\*Test:\*\* `(\w+)`", page)
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(named) == page.count("\n### ") > 0
    assert [name for name in named if f"def {name}(" not in tests] == []


@pytest.mark.parametrize(
    ("setting", "variables", "expected"),
    [
        ("https://github.com/example/set", {}, "example/set/main"),
        ("", {"GITHUB_REPOSITORY": "example/found", "GITHUB_REF_NAME": "v2"}, "example/found/v2"),
    ],
)
def test_the_binder_button_follows_the_setting_or_the_workflow(
    tmp_path, setting, variables, expected
):
    config = (ROOT / "_config.yml").read_text()
    config = re.sub(r"  url: .*", f'  url: "{setting}"', config)
    (tmp_path / "_config.yml").write_text(config)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (tmp_path / "book").mkdir()
    for name in ("_ext", "_static", "references.bib"):
        (tmp_path / "book" / name).symlink_to(ROOT / "book" / name)
    header = (ROOT / "book" / "welcome.md").read_text().partition("\n# ")[0]
    (tmp_path / "book" / "page.md").write_text(f"{header}\n# Page\n")
    clean = {key: value for key, value in os.environ.items() if not key.startswith("GITHUB_")}
    command = [Path(sys.executable).with_name("jupyter-book"), "build", tmp_path]
    subprocess.run(command, env=clean | variables, check=True, capture_output=True)
    page = (tmp_path / "_build" / "html" / "book" / "page.html").read_text()
    assert f"mybinder.org/v2/gh/{expected}?urlpath=lab/tree/book/page.md" in page
