"""Grade the submissions that have no grade yet, and write feedback and a grade sheet.

This runs students' code with your permissions. Submissions, marks and earlier sheets are kept.
"""

import argparse
import contextlib
import csv
import io
import multiprocessing
import os
import re
import shutil
import sys
import warnings
from pathlib import Path

import nbformat
import psutil
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.apps import NbGraderAPI
from traitlets.config import PyFileConfigLoader

HEADER = ["student", "assignment", "status", "automatic", "automatic_max", "written", "written_max"]


def _api(course: Path) -> NbGraderAPI:
    config = PyFileConfigLoader("nbgrader_config.py", str(course)).load_config()
    config.CourseDirectory.root = str(course)
    config.Exchange.root = str(course)  # no exchange is used, but nbgrader wants it to exist
    return NbGraderAPI(config=config, log_level="CRITICAL")


def collect(folder: Path, course: Path, assignments: list[str]) -> list[str]:
    """Copy STUDENT/.../ASSIGNMENT.ipynb into the course, and say what could not be copied."""
    problems = []
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_dir() or any(part.startswith(".") for part in parts):
            continue
        target = course / "submitted" / parts[0] / path.stem / path.name
        if len(parts) < 2 or path.suffix != ".ipynb" or path.stem not in assignments:
            problems.append(f"{path}: not graded; expected STUDENT/ASSIGNMENT.ipynb")
        elif not re.fullmatch(r"\w[\w .@'-]*", parts[0]):
            problems.append(f"{path}: not graded; name the folder with letters, digits and . @ ' -")
        elif not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        elif target.read_bytes() != path.read_bytes():
            problems.append(f"{path}: differs from the submission on file, which was kept")
    return problems


def _autograde(course: Path, student: str, assignment: str) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    done = _api(course).autograde(assignment, student, force=False, create=True)
    sys.exit(0 if done["success"] else 1)


def autograde(course: Path, student: str, assignment: str, limit: float) -> str:
    """Grade one submission in a process of its own, so that nothing it does can stop the rest."""
    name = Path(student, assignment, f"{assignment}.ipynb")
    if (course / "autograded" / name).exists():
        return "graded"
    try:
        nbformat.read(course / "submitted" / name, as_version=4)
    except Exception:  # a damaged file can fail in almost any way
        return "unreadable"
    worker = multiprocessing.Process(target=_autograde, args=(course, student, assignment))
    worker.start()
    worker.join(limit)
    if worker.is_alive():
        for process in [
            *psutil.Process(worker.pid).children(recursive=True),
            psutil.Process(worker.pid),
        ]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        worker.join()
        shutil.rmtree(course / "autograded" / name.parent, ignore_errors=True)  # half written
        return "timed out"
    return "graded" if (course / "autograded" / name).exists() else "crashed"


def marks(course: Path, student: str, assignment: str) -> list[object]:
    """Automatic and written points, each with its maximum. Unmarked writing is left blank."""
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "simeqlib") as book:
        try:
            found = book.find_submission(assignment, student)
        except MissingEntry:
            return []
        written = "" if found.needs_manual_grade else found.written_score
        return [found.code_score, found.max_code_score, written, found.max_written_score]


def write_sheet(course: Path, rows: list[list[object]]) -> Path:
    """Write a new numbered sheet unless the latest one already says the same."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([HEADER, *rows])
    numbers = [path.stem[7:] for path in course.glob("grades-*.csv")]
    last = max((int(number) for number in numbers if number.isdecimal()), default=0)
    sheet, content = course / f"grades-{last}.csv", text.getvalue().encode()
    if not sheet.exists() or sheet.read_bytes() != content:
        sheet = course / f"grades-{last + 1}.csv"
        sheet.write_bytes(content)
    return sheet


def grade(course: Path, submissions: Path, limit: float) -> None:
    if not (course / "release").is_dir():
        sys.exit(f"{course} is not a course. Run 'make assignments' first.")
    if not submissions.is_dir():
        sys.exit(f"There is no folder {submissions}.")
    assignments = sorted(path.name for path in (course / "release").iterdir())
    problems = collect(submissions, course, assignments)
    rows: list[list[object]] = []
    for path in sorted((course / "submitted").glob("*/*/*.ipynb")):
        student, assignment = path.parts[-3:-1]
        if path.stem != assignment or assignment not in assignments or not re.match(r"\w", student):
            continue
        status = autograde(course, student, assignment, limit)
        points = marks(course, student, assignment) if status == "graded" else []
        if points and not _api(course).generate_feedback(assignment, student)["success"]:
            problems.append(f"{path}: graded, but no feedback could be made")
        rows.append([student, assignment, status, *(points or [""] * 4)])
        print(f"{student}, {assignment}: {status}", flush=True)
    print(*problems, f"The grade sheet is {write_sheet(course, rows)}.", sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("course", type=Path)
    parser.add_argument("--submissions", type=Path, help="by default, the course's submitted/")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one notebook")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", module="nbgrader")  # about its own use of its database
    folder = options.course.resolve()
    grade(folder, options.submissions or folder / "submitted", options.limit)
