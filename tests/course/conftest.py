import csv
import fcntl
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "assignments"
sys.path.append(str(FOLDER))  # for `grading`; last, so that build.py hides no package


def script(name):
    spec = importlib.util.spec_from_file_location(f"course_{name}", FOLDER / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def source():
    """Gives the instructor's notebook of an assignment, for a seed."""
    build = script("build")
    return lambda name, seed: build.notebook(FOLDER / f"{name}.md", seed)


class Term:
    """A course folder, and the means to hand in work and read its sheet."""

    def __init__(self, root):
        self.root, self.inbox = root, root.parent / "inbox"

    def command(self, name, *arguments):
        return [sys.executable, FOLDER / f"{name}.py", self.root, *map(str, arguments)]

    def build(self, seed=None):
        script("build").build(self.root, seed)

    def grade(self, submissions=None, limit=600, **options):
        script("grade").grade(self.root, submissions, limit, **options)
        return self.sheet()

    def read(self, step, name="2-static"):
        return nbformat.read(self.root / step / name / f"{name}.ipynb", 4)

    def solved(self, name="2-static", signed=""):
        notebook = self.read("release", name)
        for cell, model in zip(notebook.cells, self.read("source", name).cells, strict=True):
            if cell.metadata.get("nbgrader", {}).get("solution"):
                cell.source = model.source
        notebook.cells[0].source += signed
        return notebook

    def hand_in(self, files, folder=None):
        for path, content in files.items():
            target = (folder or self.inbox) / path
            target.parent.mkdir(parents=True, exist_ok=True)
            text = nbformat.writes(content) if isinstance(content, dict) else content
            target.write_text(text, "utf-8")
        return folder or self.inbox

    def table(self, name):
        with open(self.root / name, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def sheet(self):
        return self.table(f"grades-{len(list(self.root.glob('grades-*.csv')))}.csv")

    def files(self, folder=""):
        return {p: p.read_bytes() for p in (self.root / folder).rglob("*") if p.is_file()}


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A new course, which all the processes of a parallel run share. Copy it to change it."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    term, marker = Term(folder / "built" / "my course"), folder / "built" / "done"
    with open(folder / "built.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not marker.exists():
            subprocess.run(term.command("build", "--seed", 17), check=True)
            marker.touch()
    return term


@pytest.fixture
def nowhere(tmp_path):
    return Term(tmp_path / "my course")


@pytest.fixture
def term(built, nowhere):
    shutil.copytree(built.root, nowhere.root)
    return nowhere
