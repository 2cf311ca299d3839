"""Grade an export's new submissions, and write feedback, a grade sheet and a file to upload.

This runs students' code with your permissions. Submissions, marks and earlier sheets are kept.
"""

import argparse
import contextlib
import os
import re
import signal
import sys
import time
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from grading import Refusal, engine, feedback, intake, rows, sheets
from grading.engine import Failure, Pair
from grading.exports import read_export
from grading.folder import Course, Person, ignore_in_git, locked, write
from grading.notebooks import Template, parse, recognise
from grading.roster import Roster, read_roster


def keep_roster(root: Path, data: bytes | None) -> list[Roster]:
    """Store a new roster, and read all that the course has been given, oldest first."""
    stored = [path.read_bytes() for path in sorted((root / "rosters").glob("[0-9]*.csv"))]
    if data is not None and [data] != stored[-1:]:
        numbers = [int(path.stem) for path in (root / "rosters").glob("[0-9]" * 4 + ".csv")]
        write(root / "rosters" / f"{max(numbers, default=0) + 1:04}.csv", data)
        stored.append(data)
    return [read_roster(text, "in rosters/") for text in stored]


def run_notebooks(
    course: Course, templates: dict[str, Template], limit: float, workers: int
) -> dict[Pair, Failure]:
    """Run whatever has no marks yet, with a line of progress for each."""
    failures: dict[Pair, Failure] = {}
    todo = []
    with engine.gradebook(course) as book:
        for pair in on_file(course):
            if engine.executed(course, *pair) and engine.marks(book, *pair):
                continue
            _, assignment = pair
            notebook = parse(course.notebook("submitted", *pair).read_bytes())
            if notebook is None:
                failures[pair] = "unreadable", "the file is damaged, or is not a notebook"
                continue
            kinds = recognise(notebook, templates)
            if kinds and assignment not in kinds:
                failures[pair] = "no notebook", f"it is {kinds[0]}, not {assignment}"
            else:
                todo.append(pair)
    start = time.monotonic()
    with contextlib.closing(engine.autograde(course, todo, templates, limit, workers)) as results:
        for count, (pair, failure) in enumerate(results, 1):
            if failure:
                failures[pair] = failure
            seconds_each = (time.monotonic() - start) / count
            minutes = seconds_each * (len(todo) - count) / 60
            outcome = failure[0] if failure else "ran"
            print(f"[{count}/{len(todo)}, {minutes:.0f} min left] {', '.join(pair)}: {outcome}")
    return failures


def on_file(course: Course) -> list[Pair]:
    return [pair for pair in course.handed_in() if course.notebook("submitted", *pair).exists()]


def report(
    course: Course,
    templates: dict[str, Template],
    rosters: list[Roster],
    failures: dict[Pair, Failure],
) -> None:
    with engine.gradebook(course) as book:
        marks = {
            pair: engine.marks(book, *pair) for pair in on_file(course) if pair not in failures
        }
    all_rows = rows.submissions(course, templates, marks, failures)
    summary = []
    for name in sorted({row.assignment for row in all_rows} & set(templates)):
        roster = rows.match_roster(all_rows, name, rosters)
        if rosters and not roster:
            summary.append(f"No roster has anyone who handed in {name}, so none was used for it.")
        its_rows = [row for row in all_rows if row.assignment == name]
        points = sum(task.points for task in templates[name].tasks)
        path, written = sheets.write_upload(course.root, name, its_rows, points, roster)
        for row in its_rows:
            if row.total is not None and not any(row is other for other in written):
                row.reasons.append("not in the upload, for want of the platform's id")
        statuses = Counter(row.status for row in its_rows)
        counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
        summary.append(f"{name}: {counts}. {len(written)} finished total(s) are in {path}.")
    sheet = sheets.write_sheet(course.root, sheets.table(all_rows, templates))
    for row in all_rows:
        if row.status != "graded":
            who = row.student or row.person.name or (row.entry.id if row.entry else "?")
            print(f"{who}, {row.assignment or '?'}: {row.status}: {'; '.join(row.reasons)}")
    for pair in feedback.refresh(course, marks):
        print(f"{', '.join(pair)}: graded, but no feedback could be made")
    print(*summary, f"The grade sheet is {sheet}. For Excel, open the .xlsx beside it.", sep="\n")


def grade(
    root: Path,
    submissions: Path | None,
    limit: float,
    roster: Path | None = None,
    accept: Sequence[str] = (),
    due: str | None = None,
    workers: int = 1,
) -> None:
    if not (root / "release").is_dir():
        raise Refusal(f"{root} is not a course. Run 'make assignments' first.")
    # Read all that could be refused before writing anything.
    if roster and not roster.is_file():
        raise Refusal(f"There is no roster {roster}.")
    roster_data = roster.read_bytes() if roster else None
    if roster_data is not None:
        read_roster(roster_data, str(roster))
    files = []
    if submissions and submissions.resolve() != root / "submitted":
        if root.is_relative_to(submissions.resolve()):
            raise Refusal(f"{submissions} holds the course itself. Name the export alone.")
        files = [file for file in read_export(submissions) if file.data != roster_data]
        if not files:
            raise Refusal(f"{submissions} holds no files.")

    with locked(root):
        course = Course(root)
        ignore_in_git(root)
        templates = {a: Template(course.notebook("release", "", a)) for a in course.assignments}
        rosters = keep_roster(root, roster_data)

        def enrolled(name: str) -> bool:
            return any(roster.find(Person(name)) for roster in rosters[-1:])

        (root / "submitted").mkdir(exist_ok=True)
        loose = intake.adopt(course, read_export(root / "submitted", bounded=False))
        intake.receive(course, loose, templates, enrolled)
        names = intake.receive(course, files, templates, enrolled)
        if due and len(names) != 1:
            raise Refusal("A due time needs SUBMISSIONS that are mostly of one assignment.")
        if due:
            course.due.update(dict.fromkeys(names, due))
        course.save()
        with engine.gradebook(course) as book:
            intake.accept(course, book, accept)
            intake.choose(course, book, templates)
        course.save()
        failures = run_notebooks(course, templates, limit, workers)
        report(course, templates, rosters, failures)


def deadline(text: str) -> str:
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d", text):
        raise argparse.ArgumentTypeError("write it as 2026-10-01 23:59")
    return f"{datetime.fromisoformat(text):%Y-%m-%d %H:%M}:59"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("course", type=Path)
    parser.add_argument("--submissions", type=Path, help="a zip or folder; by default, submitted/")
    parser.add_argument("--roster", type=Path, help="a CSV list of the class")
    parser.add_argument("--accept", default="", help="students or notebooks' codes, with commas")
    parser.add_argument("--due", type=deadline, help="such as '2026-10-01 23:59', for Blackboard")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one notebook")
    parser.add_argument("--workers", type=int, default=min(4, os.cpu_count() or 1))
    options = parser.parse_args()
    if options.workers < 1 or not options.limit > 0:
        parser.error("--workers and --limit must be positive")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the kernels stop too
    sys.stdout.reconfigure(line_buffering=True, errors="replace")  # type: ignore[union-attr]
    try:
        grade(
            options.course.resolve(),
            options.submissions,
            options.limit,
            options.roster,
            [word.strip() for word in options.accept.split(",") if word.strip()],
            options.due,
            options.workers,
        )
    except Refusal as why:
        sys.exit(str(why))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command will go on from here.")
