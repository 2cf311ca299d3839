"""Tell which assignment a notebook is, put back what marking needs, and say what is in doubt."""

import copy
import json
import re
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode, v4

INSTALLS = re.compile(r"^([ \t]*)((?:[%!].*\b|)(?:pip3?|conda|mamba) +(?:un)?install\b.*)", re.M)
STUB = "raise NotImplementedError"

Doubts = dict[str, str]  # for each task that a person must mark, the reason


def parse(data: bytes) -> NotebookNode | None:
    """The cells' text, with nothing else that an editor or a student might have put there."""
    try:
        cells = []
        for raw in json.loads(data)["cells"]:
            new = v4.new_code_cell if raw["cell_type"] == "code" else v4.new_markdown_cell
            cell = new("".join(raw["source"]).encode(errors="replace").decode())
            metadata = raw.get("metadata") or {}
            if label := metadata.get("nbgrader", {}).get("grade_id"):
                cell.metadata["nbgrader"] = {"grade_id": str(label)}
            if raw.get("attachments") and cell.cell_type == "markdown":
                cell["attachments"] = nbformat.from_dict(raw["attachments"])
            cells.append(cell)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return nbformat.from_dict({"cells": cells})


def label(cell: NotebookNode) -> str:
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")


def has(cell: NotebookNode, role: str) -> bool:
    return bool(cell.metadata.get("nbgrader", {}).get(role))


def _same_text(a: NotebookNode, b: NotebookNode) -> bool:
    return a.source.split() == b.source.split()


def _defined(cell: NotebookNode) -> set[str]:
    matches = re.findall(r"^(?:def +(\w+)|(\w+) *=[^=])|^\s*(\w+)\[.*\] *=[^=]", cell.source, re.M)
    return {"".join(names) for names in matches}


@dataclass(frozen=True)
class Task:
    name: str
    number: int
    points: float
    answer: NotebookNode
    written: bool


class Template:
    """An assignment as the students received it."""

    def __init__(self, path: Path) -> None:
        self.notebook = nbformat.read(path, 4)
        self.cells = {label(cell): cell for cell in self.notebook.cells if label(cell)}
        self.tasks: list[Task] = []
        answer = None
        for name, cell in self.cells.items():
            if has(cell, "solution"):
                answer = cell  # the tests below it mark this cell
            if not (has(cell, "grade") or has(cell, "task")):
                continue
            points = float(cell.metadata.nbgrader.points)
            if points:
                written = has(cell, "solution") or has(cell, "task")
                self.tasks.append(Task(name, len(self.tasks) + 1, points, answer or cell, written))

    def answered(self, notebook: NotebookNode) -> int:
        stubs = {name: cell for name, cell in self.cells.items() if has(cell, "solution")}
        return sum(label(c) in stubs and not _same_text(c, stubs[label(c)]) for c in notebook.cells)

    def resembles(self, notebook: NotebookNode) -> bool:
        """For a notebook that has lost its labels: has it the title, or most of the functions?"""
        text = "\n".join(cell.source for cell in notebook.cells)
        stubs = "\n".join(task.answer.source for task in self.tasks)
        functions = re.findall(r"^def \w+\(", stubs, re.M)
        title = self.notebook.cells[0].source.partition("\n")[0]
        present = sum(function in text for function in functions)
        return title in text.splitlines() or 2 * present > len(functions)


def recognise(notebook: NotebookNode, templates: dict[str, Template]) -> list[str]:
    """The assignments that a notebook holds: one, unless a student has joined several."""
    labels = {label(cell) for cell in notebook.cells}
    shares = {}
    for name, template in templates.items():
        others = [other.cells for other in templates.values() if other is not template]
        distinctive = set(template.cells).difference(*others)
        shares[name] = len(distinctive & labels) / max(len(distinctive), 1)
    best = max(shares.values())
    if best > 0:
        return [name for name, share in shares.items() if share >= min(best, 0.5)]
    return [name for name, template in templates.items() if template.resembles(notebook)]


def doubts_before(notebook: NotebookNode, template: Template) -> Doubts:
    doubts = {}
    for task in template.tasks:
        if has(template.cells[task.name], "task"):  # nbgrader's kind that has no answer cell
            continue
        copies = [cell for cell in notebook.cells if label(cell) == label(task.answer)]
        if not copies:
            doubts[task.name] = "the answer cell is missing"
        elif len(copies) > 1:
            doubts[task.name] = "the answer cell is duplicated"
        elif task.written and (_same_text(copies[0], task.answer) or not copies[0].source.strip()):
            doubts[task.name] = "the answer cell is blank, so look for the answer elsewhere"
    return doubts


def doubts_after(executed: NotebookNode, template: Template) -> Doubts:
    """The failed tests that may not be the fault of the answer."""
    cells = {label(cell): cell for cell in executed.cells}
    added = [cell for cell in executed.cells if not label(cell)]
    absent = [
        error.evalue
        for cell in executed.cells
        for error in errors(cell)
        if error.ename in ("ModuleNotFoundError", "FileNotFoundError")
    ]
    doubts = {}
    for task in template.tasks:
        if task.written or not errors(cells[task.name]):
            continue
        answer, names = cells[label(task.answer)], _defined(task.answer)
        defined_elsewhere = any(names & _defined(cell) for cell in added)
        unanswered = STUB in answer.source or not names & _defined(answer)
        if defined_elsewhere and unanswered:
            doubts[task.name] = "the answer seems to be in another cell"
        elif absent and STUB not in answer.source:
            doubts[task.name] = f"the notebook needs something that is not here ({absent[0][:80]})"
    return doubts


def errors(cell: NotebookNode) -> list[NotebookNode]:
    return [output for output in cell.get("outputs", []) if output.output_type == "error"]


def _answer_cell(cell: NotebookNode, original: NotebookNode) -> NotebookNode:
    """The template's cell, with what the student put in it."""
    kept = copy.deepcopy(original)
    if original.cell_type == "code" or not _same_text(cell, original):
        kept.source = cell.source
    else:  # nbgrader would give an unchanged cell nought, and nobody would look
        kept.source = "*Nothing was written in this cell.*"
    if "attachments" in cell and kept.cell_type == "markdown":
        kept["attachments"] = cell.attachments
    return kept


def _position_after(cells: list[NotebookNode], name: str) -> int:
    """The place after the cell with this label, and after any cells added below it."""
    position = [label(cell) for cell in cells].index(name) + 1
    while position < len(cells) and not label(cells[position]):
        position += 1
    return position


def repair(notebook: NotebookNode, template: Template) -> NotebookNode:
    """The student's cells in their order, with each of the template's labelled cells once."""
    cells = []
    placed: set[str] = set()
    tests = [task for task in template.tasks if not task.written and has(task.answer, "solution")]
    answer_of = {task.name: label(task.answer) for task in tests}
    present = set(map(label, notebook.cells))
    for cell in copy.deepcopy(notebook.cells):
        name, original = label(cell), template.cells.get(label(cell))
        cell.metadata.clear()
        if cell.cell_type == "code":  # an install would change the library for the whole class
            cell.source = INSTALLS.sub(r"\1pass  # not run in marking: \2", cell.source)
        if original is None or (has(original, "solution") and name in placed):
            cells.append(cell)
        elif has(original, "solution"):
            cells.append(_answer_cell(cell, original))
            placed.add(name)
        else:
            if not _same_text(cell, original) and "BEGIN HIDDEN TESTS" not in cell.source:
                cells.append(cell)  # not every editor locks cells, and this may hold an import
            above_its_answer = name in answer_of and answer_of[name] not in placed
            if name not in placed and not above_its_answer:
                cells.append(copy.deepcopy(original))
                placed.add(name)

    for name, original in template.cells.items():
        if name in placed:
            continue
        cell, position = copy.deepcopy(original), len(cells)
        if has(cell, "solution"):
            notice = "This cell was missing from the notebook."
            cell.source = f"# {notice}" if cell.cell_type == "code" else f"*{notice}*"
        elif name not in answer_of:
            position = 0
        elif answer_of[name] in present:
            position = _position_after(cells, answer_of[name])
        cells.insert(position, cell)
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    return v4.new_notebook(cells=cells, metadata=copy.deepcopy(template.notebook.metadata))
