"""Write the rows as a grade sheet, and as the file that a platform imports."""

import csv
import io
import re
from pathlib import Path

import xlsxwriter

from grading.folder import write
from grading.notebooks import Template
from grading.roster import Roster, plain
from grading.rows import Row, add

Cell = str | float | None
HEADER = ["student", "assignment", "status", "automatic", "automatic_max", "written", "written_max"]
HEADER += ["total", "total_max", "name", "id", "late", "handed_in", "reason", "file"]
# The columns by which each platform knows a student, and the one that holds the id.
UPLOADS = {
    "canvas": (["Student", "ID", "SIS User ID", "SIS Login ID", "Section"], "ID"),
    "moodle": (["Identifier", "Full name", "Last modified (grade)"], "Identifier"),
    "blackboard": (["Last Name", "First Name", "Username"], "Username"),
    "": (["name", "id"], "id"),
}


def table(rows: list[Row], templates: dict[str, Template]) -> list[list[Cell]]:
    most = max(len(template.tasks) for template in templates.values())
    lines: list[list[Cell]] = [[*HEADER, *(f"task_{n + 1}" for n in range(most))]]
    for row in sorted(rows, key=lambda row: (row.assignment, not row.student, row.student)):
        tasks = templates[row.assignment].tasks if row.scores else []
        line: list[Cell] = [row.student, row.assignment, row.status]
        for written in (False, True):
            kind = [task for task in tasks if task.written == written]
            line += [add([row.scores[t.number - 1] for t in kind]), add([t.points for t in kind])]
        line += [row.total, add([task.points for task in tasks])]
        listed_name, listed_id = (row.entry.name, row.entry.id) if row.entry else ("", "")
        line += [listed_name or row.person.name, row.person.id or listed_id]
        line += [{True: "yes", False: "no", None: ""}[row.late], row.time]
        line += ["; ".join(row.reasons), row.file, *row.scores]
        lines.append(line + [None] * (len(lines[0]) - len(line)))
    return lines


def _printable(text: str) -> str:
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def _csv(lines: list[list[Cell]]) -> bytes:
    def safe(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        text = _printable(cell)
        looks_like_a_formula = re.match(r"\s*[=+@-].", text)
        return f"'{text}" if looks_like_a_formula else text

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(safe, line) for line in lines)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def _workbook(lines: list[list[Cell]]) -> bytes:
    """An .xlsx file. Unlike CSV, it can say that 007 is text, and that =1+1 is no formula."""
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Grades")
        sheet.set_column(0, len(lines[0]) - 1, 15)
        for row, line in enumerate(lines):
            for column, cell in enumerate(line):
                if cell and isinstance(cell, str):
                    sheet.write_string(row, column, _printable(cell))
                elif isinstance(cell, int | float):
                    sheet.write_number(row, column, cell)
    return packed.getvalue()


def write_sheet(root: Path, lines: list[list[Cell]]) -> Path:
    """Write a new numbered sheet unless the latest one already says the same."""
    numbers = [path.stem.removeprefix("grades-") for path in root.glob("grades-*.*")]
    last = max((int(number) for number in numbers if number.isdecimal()), default=0)
    sheet, content = root / f"grades-{last}.csv", _csv(lines)
    if not sheet.exists() or sheet.read_bytes() != content:
        sheet = root / f"grades-{last + 1}.csv"
        write(sheet, content)
    if not sheet.with_suffix(".xlsx").exists():
        write(sheet.with_suffix(".xlsx"), _workbook(lines))
    return sheet


def _marks_heading(assignment: str, platform: str, roster: Roster | None) -> str:
    """The platform's own heading for the assignment, if its roster has just one that fits."""
    if platform == "moodle":
        return "Grade"
    headings = roster.entries[0].cells if roster else {}
    fitting = [heading for heading in headings if plain(assignment) in plain(heading)]
    return fitting[0] if len(fitting) == 1 else assignment


def write_upload(
    root: Path, assignment: str, rows: list[Row], points: float, roster: Roster | None
) -> tuple[Path, list[Row]]:
    """Write the finished totals, since a blank could erase a mark. Also returns their rows."""
    if roster and roster.platform:
        platform = roster.platform
    else:
        platforms = [row.person.platform for row in rows if row.person.platform]
        platform = max(platforms, key=platforms.count, default="")
    columns, key = UPLOADS[platform]
    platform_roster = roster if roster and roster.platform == platform else None
    lines: list[list[Cell]] = [[*columns, _marks_heading(assignment, platform, platform_roster)]]
    if platform == "canvas":
        lines.append(["Points Possible", "", "", "", "", points])
    written = []
    for row in rows:
        if platform_roster and row.entry and platform:
            cells = {column: row.entry.get(plain(column)) for column in columns}
        elif not platform:
            cells = {"name": row.person.name, key: row.entry.id if row.entry else ""}
        elif row.person.platform == platform and not platform_roster:
            if platform == "moodle":
                cells = {"Full name": row.person.name, key: f"Participant {row.person.id}"}
            else:
                cells = {columns[0]: row.person.name, key: row.person.id}
        else:
            continue
        if row.total is not None:
            lines.append([*(cells.get(column, "") for column in columns), row.total])
            written.append(row)
    path = root / "upload" / f"{assignment}.csv"
    write(path, _csv(lines))
    return path, written
