"""One row for each submission and each absent student, with a score or a reason."""

import re
from dataclasses import dataclass, field

from grading import engine, intake, notebooks
from grading.engine import Failure, Mark, Pair
from grading.folder import Course, Person, Received
from grading.notebooks import Template
from grading.roster import Entry, Roster


@dataclass
class Row:
    student: str
    assignment: str
    status: str
    person: Person
    reasons: list[str] = field(default_factory=list)
    scores: list[float | None] = field(default_factory=list)  # one for each task
    late: bool | None = None
    time: str = ""
    file: str = ""
    entry: Entry | None = None

    @property
    def total(self) -> float | None:
        return add(self.scores) if self.status == "graded" else None


def add(scores: list[float | None]) -> float | None:
    """The sum, or None while any score is missing."""
    known = [score for score in scores if score is not None]
    if not scores or len(known) < len(scores):
        return None
    return round(sum(known), 6)


def _some(texts: list[str]) -> str:
    listed = ", ".join(texts[:5])
    return f"{listed} and {len(texts) - 5} more" if len(texts) > 5 else listed


def _score(course: Course, row: Row, template: Template, marks: dict[str, Mark]) -> None:
    """Fill in the marks, leaving out those in doubt until somebody has given them by hand."""
    executed = engine.executed(course, row.student, row.assignment)
    assert executed is not None
    withhold = "doubts" in executed.metadata
    # Marks that were given without these checks stand, and the doubts are only mentioned.
    doubts = executed.metadata.doubts if withhold else notebooks.doubts_before(executed, template)
    open_doubts: dict[str, list[str]] = {}
    for task in template.tasks:
        mark = marks.get(task.name, Mark(None, False, None))
        in_doubt = task.name in doubts and not mark.by_hand
        if in_doubt:
            open_doubts.setdefault(doubts[task.name], []).append(str(task.number))
        row.scores.append(None if in_doubt and withhold else mark.score)
    row.reasons += [f"task {', '.join(tasks)}: {why}" for why, tasks in open_doubts.items()]
    if open_doubts and withhold:
        row.status = "check"
    elif None in row.scores:
        unmarked = [str(n) for n, score in enumerate(row.scores, 1) if score is None]
        row.reasons.append(f"task {', '.join(unmarked)}: not yet marked")
    raised = {error.ename for cell in executed.cells for error in notebooks.errors(cell)}
    if raised & {"CellTimeoutError", "KeyboardInterrupt"}:
        row.reasons.append("a cell ran out of time")


def _describe(course: Course, row: Row, files: list[Received]) -> None:
    """Add what the files say: when it came, what awaits a choice, and what else there was."""
    digest = course.chosen.get(f"{row.student}/{row.assignment}")
    on_file = [file for file in files if file.digest == digest and not file.problem]
    waiting = intake.waiting(course, files)
    options = _some([f"{file.code} ({file.name})" for file in waiting])
    others = [f"{file.name} ({file.copy}) {file.problem}" for file in files if file.problem]
    if on_file:
        row.file = on_file[0].copy
        if waiting:
            row.status = "resubmitted"
            row.reasons.insert(0, f"accept {options}, or {on_file[0].code} to keep the first")
        passed = {f.code for f in files if f.settled and not f.problem and f.digest != digest}
        if passed:
            row.reasons.append(f"other attempts, not graded: {_some(sorted(passed))}")
        if others:
            row.reasons.append(f"also handed in: {_some(others)}")
    elif waiting:
        row.status, row.reasons = "several files", [f"accept one of {options}"]
    else:
        row.status, row.reasons = "no notebook", [_some(others)]
    # A copy that the instructor has mended has no time of its own.
    dated = [file for file in on_file if file.time or file.late is not None] or files
    row.time = min((file.time for file in dated if file.time), default="")
    verdicts = [intake.is_late(course, file) for file in dated]
    verdicts = [late for late in verdicts if late is not None]
    row.late = all(verdicts) if verdicts else None


def submissions(
    course: Course,
    templates: dict[str, Template],
    marks: dict[Pair, dict[str, Mark]],
    failures: dict[Pair, Failure],
) -> list[Row]:
    rows, groups = [], course.handed_in()
    for pair, files in groups.items():
        student, assignment = pair
        row = Row(student, assignment, "graded", course.students[student])
        if pair in marks:
            _score(course, row, templates[assignment], marks[pair])
        elif pair in failures:
            row.status, reason = failures[pair]
            row.reasons = [reason]
        _describe(course, row, files)
        rows.append(row)
    for file in course.files:
        if not file.student and not file.settled:
            reason = f"whose is {file.path}? Hand it in as STUDENT/notebook.ipynb"
            rows.append(
                Row("", file.assignment, "no student", Person(""), [reason], file=file.copy)
            )
    return rows


def match_roster(rows: list[Row], assignment: str, rosters: list[Roster]) -> Roster | None:
    """Use the newest roster that knows anyone who handed this in, and add rows for the absent."""
    present = [row for row in rows if row.assignment == assignment and row.student]
    for roster in reversed(rosters):
        if any(roster.find(row.person) for row in present):
            break
    else:
        return None
    candidates = [(row, roster.find(row.person)) for row in present]
    claims: dict[int, list[Row]] = {}
    for row, entries in candidates:
        for entry in entries:
            claims.setdefault(entry.line, []).append(row)
    for row, entries in candidates:
        if not entries:
            row.reasons.append("not on the roster")
            continue
        # A row that could be several people's yields to one that is surely this person's.
        rivals = [other for other, theirs in candidates if other is not row and theirs == entries]
        if len(entries) == 1 and not rivals:
            row.entry = entries[0]
            if roster.platform == "moodle" and "Submitted" in row.entry.get("status"):
                row.late = bool(re.search(r"\blate\b", row.entry.get("status")))
        else:
            lines = ", ".join(str(entry.line) for entry in entries)
            shared = "".join(f", and so does {rival.student}" for rival in rivals)
            row.reasons.insert(0, f"the name fits roster line {lines}{shared}")
            if row.status in ("graded", "check"):
                row.status = "whose?"

    relevant = [row for row in rows if row.assignment in (assignment, "")]
    strays = sum(not row.student or not row.assignment for row in relevant)
    strays += sum(not entries for _, entries in candidates)
    matched = {row.entry.line for row in present if row.entry}
    for entry in roster.entries:
        if entry.line not in matched:
            row = Row("", assignment, "nothing", Person(entry.name), entry=entry)
            if entry.line in claims:
                row.status = "whose?"
                row.reasons = [f"may be {_some([r.student for r in claims[entry.line]])}"]
            else:
                unless = f", unless it is among the {strays} unplaced row(s)" if strays else ""
                row.reasons = [f"handed in nothing{unless}"]
            rows.append(row)
    return roster
