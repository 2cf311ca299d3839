"""A page for each student, with the marks and comments but not the hidden tests."""

import re

from nbconvert.preprocessors import CSSHTMLHeaderPreprocessor
from nbformat import NotebookNode, v4
from nbgrader.converters import GenerateFeedback
from nbgrader.preprocessors import GetGrades
from nbgrader.utils import capture_log

from grading import engine, notebooks
from grading.engine import Mark, Pair
from grading.folder import Course, digest_of

HIDDEN = re.compile(r"^[^\n]*BEGIN HIDDEN TESTS.*?END HIDDEN TESTS[^\n]*", re.S | re.M)


class _MarksWithoutTests(GetGrades):
    def preprocess_cell(
        self, cell: NotebookNode, resources: dict, index: int
    ) -> tuple[NotebookNode, dict]:
        if cell.cell_type == "code" and HIDDEN.search(cell.source):
            cell.source = HIDDEN.sub("# The hidden checks ran here.", cell.source)
            # A traceback would quote them.
            lines = [f"{e.ename}: {e.evalue or 'a check failed'}" for e in notebooks.errors(cell)]
            cell.outputs = [v4.new_output("stream", name="stderr", text=t[:300]) for t in lines]
        if cell.metadata.get("nbgrader", {}).get("points") == 0:
            cell.metadata.nbgrader.grade = False  # the setup, which would be listed as task 1
        return super().preprocess_cell(cell, resources, index)


def refresh(course: Course, marks: dict[Pair, dict[str, Mark]]) -> list[Pair]:
    """Write the pages that are missing or out of date. Returns those that could not be made."""
    pages = {pair: course.notebook("feedback", *pair).with_suffix(".html") for pair in marks}
    for pair, page in pages.items():
        state = digest_of(repr(sorted(marks[pair].items())).encode())[:16]
        key = "/".join(pair)
        if course.feedback.get(key) != state:
            page.unlink(missing_ok=True)
            course.feedback[key] = state
    incomplete = {assignment for (_, assignment), page in pages.items() if not page.exists()}
    for assignment in incomplete:
        # One converter for the whole class, since loading its template takes longer than a page.
        app = GenerateFeedback(**engine.settings(course, "*", assignment))
        app.coursedir.notebook_id = assignment
        app.preprocessors = [_MarksWithoutTests, CSSHTMLHeaderPreprocessor]
        capture_log(app)
    course.save()
    return [pair for pair, page in pages.items() if not page.exists()]
