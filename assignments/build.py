"""Turn the assignments into an nbgrader course. Nothing already in the course is changed."""

import argparse
import re
import secrets
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat

SOURCES = sorted(Path(__file__).parent.glob("[0-9]-*.md"))
CONFIG = """c = get_config()
c.CourseDirectory.course_id = "simeqlib"
c.Execute.timeout = 60  # seconds for one cell; a cell that overruns is interrupted
"""


def notebook(source: Path, seed: int) -> nbformat.NotebookNode:
    """The instructor's version, with the cohort's seed."""
    found = jupytext.read(source)
    found.metadata.pop("jupytext", None)
    for cell in found.cells:
        cell.source = re.sub(r"^SEED = 0\b", f"SEED = {seed}", cell.source, flags=re.MULTILINE)
    return found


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
    seed, new = cohort_seed(course, wanted), []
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
        done = subprocess.run(command, cwd=course, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
    print(f"Seed {seed}. {len(new)} new assignment(s); student copies are in {course / 'release'}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("course", type=Path)
    parser.add_argument("--seed", type=int, help="the cohort's; by default a random one")
    options = parser.parse_args()
    if options.seed is not None and not 0 <= options.seed < 2**32:
        parser.error("the seed must be between 0 and 4294967295")
    build(options.course, options.seed)
