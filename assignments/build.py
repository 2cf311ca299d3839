"""Turn the assignments into an nbgrader course. Nothing already in the course is changed."""

import argparse
import inspect
import re
import secrets
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
from grading import checks
from grading.folder import ignore_in_git

sys.path.append(str(Path(__file__).resolve().parents[1] / "book" / "_ext"))
from simeq_wheel import WHEEL, write_wheel  # noqa: E402

SOURCES = sorted(Path(__file__).parent.glob("[0-9]-*.md"))
CONFIG = """c = get_config()
c.CourseDirectory.course_id = "simeqlib"
c.Execute.timeout = 60  # seconds for one cell; a cell that overruns is interrupted
# For Formgrader's own feedback button. Outputs go too, since a traceback quotes the hidden tests.
c.GenerateFeedback.preprocessors = [
    "nbgrader.preprocessors.GetGrades",
    "nbgrader.preprocessors.ClearHiddenTests",
    "nbgrader.preprocessors.ClearOutput",
    "nbconvert.preprocessors.CSSHTMLHeaderPreprocessor",
]
"""
INSTRUCTIONS = f"""

**Before you start,** save the library's `.whl` file, which came with this notebook, beside it. In
Colab, upload it. Then run this once, in a new cell:
`%pip install "./{WHEEL}[teaching]"`

Allow about two hours. Work in this file. Replace each `raise NotImplementedError()` with your code,
and each "YOUR ANSWER HERE" with your answer. You may add cells, but do not delete, copy or split
the ones that are here. Where a task says *implement*, use NumPy and SciPy, but not `simeqlib` or
another econometrics package. The visible checks are a start, and marking adds hidden ones on other
inputs. Before you hand in, restart the kernel and run every cell; none may take over a minute."""
CHECKS = f"""
### BEGIN HIDDEN TESTS
{inspect.getsource(checks._checker)}

_check = _checker(globals())
### END HIDDEN TESTS"""


def notebook(source: Path, seed: int) -> nbformat.NotebookNode:
    """The instructor's version, with the cohort's seed."""
    version = jupytext.read(source)
    version.metadata.pop("jupytext", None)
    version.cells[0].source += INSTRUCTIONS
    for cell in version.cells:
        if cell.metadata.get("nbgrader", {}).get("grade_id") == "setup":
            cell.source += CHECKS
            cell.metadata.nbgrader.update(grade=True, points=0)  # only a test may hide its code
        cell.source = re.sub(r"^SEED = 0\b", f"SEED = {seed}", cell.source, flags=re.MULTILINE)
    return version


def cohort_seed(course: Path, wanted: int | None) -> int:
    """The seed of an existing course, or of a new one that this starts."""
    record = course / "seed.txt"
    if record.exists():
        seed = int(record.read_text())
        if wanted not in (None, seed):
            sys.exit(f"{course} was made with seed {seed}. For a new cohort, name a new COURSE.")
        return seed
    if course.exists() and (not course.is_dir() or any(course.iterdir())):
        sys.exit(f"{course} is not empty and is not a course made here. Name a new COURSE.")
    seed = secrets.randbelow(10**6) if wanted is None else wanted
    (course / "submitted").mkdir(parents=True)
    (course / "nbgrader_config.py").write_text(CONFIG)
    record.write_text(f"{seed}\n")
    return seed


def build(course: Path, wanted: int | None) -> None:
    seed = cohort_seed(course, wanted)
    new = []
    ignore_in_git(course)
    for source in SOURCES:
        target = course / "source" / source.stem / f"{source.stem}.ipynb"
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook(source, seed), target)
        if not (course / "release" / source.stem).exists():
            new.append(source.stem)
    # nbgrader leaves an assignment alone once it has been released.
    if new:
        command = [sys.executable, "-m", "nbgrader", "generate_assignment", "*"]
        process = subprocess.run(command, cwd=course, capture_output=True, text=True)
        if process.returncode:
            sys.exit(process.stderr)
    if not (course / "release" / WHEEL).exists():
        write_wheel(course / "release")
    print(f"Seed {seed}. {len(new)} new assignment(s); student copies are in {course / 'release'}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("course", type=Path)
    parser.add_argument("--seed", type=int, help="the cohort's; by default a random one")
    options = parser.parse_args()
    if options.seed is not None and not 0 <= options.seed < 2**32:
        parser.error("the seed must be between 0 and 4294967295")
    build(options.course, options.seed)
