"""The checks that run among a chapter's cells catch what they are meant to."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]

EXPLORER = """```{{code-cell}}
from simeqlib.teaching import Control, explore, figure

def draw(T, rng):
    {}
    return figure()[0]

explore(draw, "Empty axes.", T=Control("Size", [0, 1, 2], 1, page=[1]))
```
"""

SOUND = [EXPLORER.format("x = 2"), "```{code-cell}\nx = 1\n```", "It is {eval}`x`."]
FAULTY = [
    EXPLORER.format("assert T != 0, 'at the left end'"),
    EXPLORER.format("if T == 2: import warnings; warnings.warn('at the right end')"),
    EXPLORER.format("assert rng == 0, 'with a new seed'"),
    "```{code-cell}\nx = 2\n```",
]


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """Run two small chapters as `make test` does, and give the failures' messages for each."""
    folder = tmp_path_factory.mktemp("chapters")
    shutil.copy(ROOT / "conftest.py", folder)
    header = (ROOT / "book" / "welcome.md").read_text("utf-8").partition("\n# ")[0]
    for name, parts in {"sound": SOUND, "faulty": SOUND + FAULTY}.items():
        (folder / f"{name}.md").write_text("\n\n".join([header, *parts]), "utf-8")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", folder]
    options = ["-p", "no:cacheprovider", f"--confcutdir={folder}", "--junitxml=report.xml"]
    process = subprocess.run(command + options, cwd=folder, capture_output=True, text=True)
    assert process.returncode == pytest.ExitCode.TESTS_FAILED, process.stdout + process.stderr
    cells = ElementTree.parse(folder / "report.xml").findall(".//testcase")
    messages = {}
    for cell in cells:
        chapter = "sound" if "sound" in cell.get("classname") else "faulty"
        messages.setdefault(chapter, []).extend(failure.text for failure in cell.iter("failure"))
    return messages


def test_a_sound_chapter_passes(failures):
    assert failures["sound"] == []


def test_each_fault_fails_one_check(failures):
    causes = ["at the left end", "at the right end", "with a new seed", "a later cell changes x"]
    for message, cause in zip(failures["faulty"], causes, strict=True):
        assert cause in message.strip().splitlines()[-1]
