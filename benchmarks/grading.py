"""Grade a class from a Canvas zip on two workers: python benchmarks/grading.py [STUDENTS]."""

import csv
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import nbformat
from _measure import python_seconds, report

SCRIPTS, NAME = Path(__file__).parents[1] / "assignments", "1-foundations"
STUDENTS = int(sys.argv[1]) if sys.argv[1:] else 100

with tempfile.TemporaryDirectory() as folder:
    course, export = Path(folder, "course"), Path(folder, "submissions.zip")
    python_seconds(SCRIPTS / "build.py", course, "--seed", 31)
    model, work = (
        nbformat.read(course / step / NAME / f"{NAME}.ipynb", 4) for step in ("source", "release")
    )
    for cell, answer in zip(work.cells, model.cells, strict=True):
        if cell.metadata.get("nbgrader", {}).get("solution"):
            cell.source = answer.source
    right = nbformat.writes(work)
    with zipfile.ZipFile(export, "w") as archive:
        for n in range(STUDENTS):  # every fourth makes a mistake that costs four points
            text = right if n % 4 else right.replace("y - X @ (w", "y - fitted @ (w")
            archive.writestr(f"student_{1000 + n}_{50000 + n}_homework.ipynb", text)

    command = [SCRIPTS / "grade.py", course, "--submissions", export, "--workers", 2]
    start = time.perf_counter()
    used = python_seconds(*command)
    waited = time.perf_counter() - start
    again = python_seconds(*command)
    with open(course / "grades-1.csv", encoding="utf-8-sig") as sheet:
        scores = [float(row["automatic"]) for row in csv.DictReader(sheet)]
    assert scores == [14 if n % 4 else 10 for n in range(STUDENTS)]
    assert len(list(course.glob("feedback/*/*/*.html"))) == STUDENTS
    script = Path(folder, "plain.py")
    script.write_text("\n".join(cell.source for cell in model.cells if cell.cell_type == "code"))
    plain = python_seconds(script)

report("Grading one notebook over running its code as a script", used / STUDENTS / plain)
report(f"Processor minutes for {STUDENTS} students", used / 60)
report("Minutes on the clock, with two workers", waited / 60, "under 20 for 100")
report("Processor seconds for a second run with nothing new", again)
