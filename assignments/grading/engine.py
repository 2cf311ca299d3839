"""Everything that is asked of nbgrader: running notebooks, and reading and retiring their marks."""

import contextlib
import json
import multiprocessing
import os
import shutil
import time
import warnings
from collections.abc import Generator
from dataclasses import asdict, dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import nbformat
import psutil
from nbconvert.exporters import NotebookExporter
from nbformat import NotebookNode
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.converters import Autograde
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import Execute, NbGraderPreprocessor
from nbgrader.utils import capture_log, rmtree
from traitlets import import_item
from traitlets.config import Config, PyFileConfigLoader

from grading import notebooks
from grading.folder import Course, write
from grading.notebooks import Template

Pair = tuple[str, str]  # a student and an assignment
Failure = tuple[str, str]  # a status and its reason


@dataclass(frozen=True)
class Mark:
    score: float | None  # None until somebody marks it
    by_hand: bool
    comment: str | None


def settings(course: Course, student: str, assignment: str) -> dict[str, Any]:
    """The arguments of an nbgrader converter, with the course's own configuration."""
    warnings.filterwarnings("ignore", module="nbgrader")  # about its own use of its database
    config: Config = PyFileConfigLoader("nbgrader_config.py", str(course.root)).load_config()
    config.CourseDirectory.root = str(course.root)
    folder = CourseDirectory(config=config, student_id=student, assignment_id=assignment)
    folder.db_url = _database(course)
    return {"coursedir": folder, "config": config}


def _database(course: Course) -> str:
    return f"sqlite:///{course.root / 'gradebook.db'}?timeout=60"  # workers wait for each other


def gradebook(course: Course) -> Gradebook:
    return Gradebook(_database(course), "simeqlib")


def marks(book: Gradebook, student: str, assignment: str) -> dict[str, Mark]:
    try:
        submission = book.find_submission_notebook(assignment, assignment, student)
    except MissingEntry:
        return {}
    comments = {comment.name: comment.comment for comment in submission.comments}
    by_cell = {name: Mark(None, False, comment) for name, comment in comments.items()}
    for grade in submission.grades:
        score = None if grade.needs_manual_grade else grade.score
        by_cell[grade.name] = Mark(score, grade.manual_score is not None, comments.get(grade.name))
    return by_cell


def executed(course: Course, student: str, assignment: str) -> NotebookNode | None:
    """The graded notebook. nbgrader first puts an unexecuted one there, which does not count."""
    try:
        notebook = json.loads(course.notebook("autograded", student, assignment).read_bytes())
    except (OSError, ValueError):
        return None
    ran = any(cell.get("execution_count") for cell in notebook["cells"])
    return nbformat.v4.to_notebook(notebook) if ran else None


def retire(course: Course, book: Gradebook, student: str, assignment: str) -> None:
    """Move a submission and its marks to earlier/, so that none is carried to the next."""
    steps = ("autograded", "feedback", "submitted")
    folders = [course.root / step / student / assignment for step in steps]
    old_marks = {name: asdict(mark) for name, mark in marks(book, student, assignment).items()}
    if not old_marks and not any(folder.exists() for folder in folders):
        return
    shelf = course.root / "earlier" / student / assignment
    numbers = [int(path.name) for path in shelf.glob("*") if path.name.isdecimal()]
    shelf /= str(max(numbers, default=0) + 1)
    write(shelf / "marks.json", json.dumps(old_marks, indent=1).encode())
    if old_marks:
        book.remove_submission(assignment, student)
    for step, folder in zip(steps, folders, strict=True):
        if folder.exists():
            shutil.move(folder, shelf / step)


class _Review(NbGraderPreprocessor):
    """Between running a notebook and scoring it."""

    template: Template

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        tasks = {task.name for task in self.template.tasks if not task.written}
        for cell in nb.cells:
            name = notebooks.label(cell)
            if name in tasks and cell.cell_type == "code":
                # nbgrader fails a test that prints a warning, and reads a number as a score.
                cell.outputs = notebooks.errors(cell) + [
                    output for output in cell.outputs if output.get("name") == "stdout"
                ]
            elif name == "setup" and (failed := notebooks.errors(cell)):
                raise RuntimeError(f"the setup cell failed: {failed[0].ename} {failed[0].evalue}")
        nb.metadata.doubts = notebooks.doubts_after(nb, self.template) | nb.metadata.doubts
        return nb, resources


def _exporter(submitted: Path, repaired: NotebookNode) -> type[NotebookExporter]:
    """One that reads the repaired notebook, so that the submitted one can stay as it came."""

    class Exporter(NotebookExporter):
        def from_filename(self, filename: str, resources: Any = None, **options: Any) -> Any:
            if submitted.samefile(filename):
                return self.from_notebook_node(repaired, resources, **options)
            return super().from_filename(filename, resources, **options)

    return Exporter


def _runs_the_notebook(step: Any) -> bool:
    """A course's configuration may give a step as a dotted name, a class or an instance."""
    if isinstance(step, str):
        step = import_item(step)
    return issubclass(step, Execute) if isinstance(step, type) else isinstance(step, Execute)


def _work(course: Course, pair: Pair, template: Template, report: Connection) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with open(os.devnull, "w") as nowhere:  # the kernel's own output would bury the progress
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    _, assignment = pair
    submitted = course.notebook("submitted", *pair)
    handed_in = notebooks.parse(submitted.read_bytes())
    assert handed_in is not None
    repaired = notebooks.repair(handed_in, template)
    repaired.metadata.doubts = notebooks.doubts_before(handed_in, template)

    app = Autograde(**settings(course, *pair), force=True)
    app.coursedir.notebook_id = assignment
    app.exporter_class = _exporter(submitted, repaired)
    review = _Review()
    review.template = template
    steps = []
    for step in app.autograde_preprocessors:
        steps.append(step)
        if _runs_the_notebook(step):
            steps.append(review)
    if review not in steps:
        report.send("nbgrader_config.py leaves Execute out of Autograde's steps")
        return
    app.autograde_preprocessors = steps

    log = capture_log(app).get("log", "")
    causes = [line for line in log.splitlines() if "Error: " in line]
    report.send(causes[-1].partition("Error: ")[2][:200] if causes else "")


def _stop(worker: multiprocessing.Process) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(worker.pid)
        for process in [*parent.children(recursive=True), parent]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
    worker.join()


def _discard(course: Course, pair: Pair) -> None:
    folder = course.notebook("autograded", *pair).parent
    if folder.exists():
        rmtree(str(folder))


def _cause_of_crash(report: Connection) -> str:
    cause = ""
    with contextlib.suppress(EOFError):
        if report.poll():
            cause = report.recv()
    return cause or "it brought down the grader"


def autograde(
    course: Course, pairs: list[Pair], templates: dict[str, Template], limit: float, workers: int
) -> Generator[tuple[Pair, Failure | None], None, None]:
    """Grade each in a process of its own, so that nothing that it does can stop the rest."""
    queue = list(reversed(pairs))
    running: dict[Pair, tuple[multiprocessing.Process, Connection, float]] = {}
    try:
        while queue or running:
            while queue and len(running) < workers:
                pair = queue.pop()
                _discard(course, pair)
                ours, theirs = multiprocessing.Pipe(duplex=False)
                arguments = (course, pair, templates[pair[1]], theirs)
                worker = multiprocessing.Process(target=_work, args=arguments)
                worker.start()
                running[pair] = worker, ours, time.monotonic() + limit
            wait([worker.sentinel for worker, _, _ in running.values()], timeout=0.5)
            for pair, (worker, ours, deadline) in list(running.items()):
                if not worker.is_alive():
                    failure = "crashed", _cause_of_crash(ours)
                elif time.monotonic() > deadline:
                    _stop(worker)
                    failure = "timed out", f"it was stopped after {limit:g} seconds"
                else:
                    continue
                del running[pair]
                if executed(course, *pair):
                    yield pair, None
                else:
                    _discard(course, pair)
                    yield pair, failure
    finally:
        for worker, _, _ in running.values():
            _stop(worker)
