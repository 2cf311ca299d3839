"""The instructor's two commands, run as an instructor would run them."""

import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbgrader.api import Gradebook

FOLDER = Path(__file__).parents[2] / "assignments"
NAMES = [path.stem for path in sorted(FOLDER.glob("[0-9]-*.md"))]
# For each assignment: the task, a fragment of its solution, and a typical mistake in its place.
MISTAKES = {
    "1-foundations": [
        ("fuller", "Z.shape[1]", "Z2.shape[1]"),
        ("robust", "y - X @", "y - fitted @"),
    ],
    "2-static": [("mikhail", "k2 - 1", "k2"), ("theorem", "(q, q) / sigma2", "(q, q)")],
    "3-non-normal": [("gamma", "np.sign(skewness) * ", ""), ("term", "2 * m", "m")],
    "4-dynamic": [
        ("invert", "(T * estimate + 1) / (T - 3)", "estimate + (1 + 3 * estimate) / T"),
        ("rule", ', endogenous=["unemp"]', ""),
    ],
    "5-systems": [
        ("reduced", "inverse.T @ Sigma @ inverse", "inverse @ Sigma @ inverse.T"),
        (
            "pvalue",
            "2 * min(np.mean(draws < t), np.mean(draws > t))",
            "np.mean(abs(draws) > abs(t))",
        ),
    ],
    "6-weak-instruments": [
        ("walk", "log_density(candidate) - log_density(x)", "0"),
        ("bounded", "[~unbounded]", ""),
    ],
}


def run(script, *arguments, check=True):
    command = [sys.executable, FOLDER / script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stderr
    return done


def read(course, step, name):
    return nbformat.read(course / step / name / f"{name}.ipynb", 4)


def hand_in(folder, student, name, notebook):
    (folder / student).mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / student / f"{name}.ipynb")


def answer(notebook, task):
    return next(
        c
        for c in notebook.cells
        if c.metadata.get("nbgrader", {}).get("grade_id") == f"{task}-answer"
    )


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("term") / "my course"
    run("build.py", folder, "--seed", 17)
    return folder


@pytest.fixture(scope="module")
def sheet(course):
    inbox = course.parent / "inbox"
    for name in NAMES:
        wrong = read(course, "source", name)
        for task, right, mistake in MISTAKES[name]:
            assert right in answer(wrong, task).source
            answer(wrong, task).source = answer(wrong, task).source.replace(right, mistake)
        hand_in(inbox, "right", name, read(course, "source", name))
        hand_in(inbox, "wrong", name, wrong)
        hand_in(inbox, "blank", name, read(course, "release", name))
    (inbox / "a corrupt").mkdir()
    (inbox / "a corrupt" / f"{NAMES[0]}.ipynb").write_text('{"cells": [')
    (inbox / "right" / "homework.ipynb").write_text("{}")
    assert "homework.ipynb: not graded" in run("grade.py", course, "--submissions", inbox).stdout
    return pd.read_csv(course / "grades-1.csv", index_col=["student", "assignment"])


def test_student_copies_hold_no_solutions_or_hidden_tests(course):
    assert len(NAMES) == 6
    for name in NAMES:
        student = "\n".join(cell.source for cell in read(course, "release", name).cells)
        assert "SEED = 17" in student and "NotImplementedError" in student
        for cell in read(course, "source", name).cells:
            secret = cell.source.partition("### BEGIN")[2].splitlines()[1:-1]
            if cell.cell_type == "markdown" and cell.metadata.get("nbgrader", {}).get("solution"):
                secret = cell.source.splitlines()
            assert not [line for line in secret if len(line) > 30 and line.strip() in student]


def test_the_solution_earns_every_point_and_a_blank_none(course, sheet):
    assert (sheet.loc["right", "automatic"] == sheet.loc["right", "automatic_max"]).all()
    assert (sheet.loc["right", "automatic_max"] + sheet.loc["right", "written_max"] == 20).all()
    assert sheet.loc["blank", "automatic"].tolist() == [0] * 6
    assert len(list((course / "feedback").rglob("*.html"))) == 18


def test_typical_mistakes_lose_the_right_points(course, sheet):
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "simeqlib") as book:
        for name, mistakes in MISTAKES.items():
            grades = book.find_submission_notebook(name, name, "wrong").grades
            lost = {g.name for g in grades if g.cell_type == "code" and g.score < g.max_score}
            assert lost == {task for task, _, _ in mistakes}


def test_a_corrupt_submission_is_reported(sheet):
    assert sheet.loc[("a corrupt", NAMES[0]), "status"] == "unreadable"


def test_endless_code_stops_nobody_else_and_nothing_is_overwritten(tmp_path):
    course, inbox, name = tmp_path / "course", tmp_path / "inbox", NAMES[1]
    run("build.py", course, "--seed", 18)
    config = course / "nbgrader_config.py"
    config.write_text(config.read_text().replace("= 60", "= 10"))
    deaf = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
    for student, prefix in [("deaf", deaf), ("endless", "")]:
        notebook = read(course, "source", name)
        answer(notebook, "mikhail").source = prefix + "import time\nwhile True:\n    time.sleep(1)"
        hand_in(inbox, student, name, notebook)
    run("grade.py", course, "--submissions", inbox, "--limit", 35)
    first = pd.read_csv(course / "grades-1.csv", index_col="student")
    assert first.loc["deaf", "status"] in ("timed out", "crashed")
    assert first.loc["endless", "automatic"] == first.loc["endless", "automatic_max"] - 3

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "simeqlib") as book:
        for task in ("read-tails", "read-gap"):
            grade = book.find_grade(task, name, name, "endless")
            grade.manual_score, grade.needs_manual_grade = 2, False
        book.db.commit()
    for student in ("deaf", "endless"):
        hand_in(inbox, student, name, read(course, "release", name))
    kept = snapshot(course / "submitted") | snapshot(course / "release")
    assert "made with seed 18" in run("build.py", course, "--seed", 19, check=False).stderr
    run("build.py", course)
    again = run("grade.py", course, "--submissions", inbox, "--limit", 1)
    assert "differs from the submission on file" in again.stdout
    assert kept == snapshot(course / "submitted") | snapshot(course / "release")
    assert pd.read_csv(course / "grades-1.csv", index_col="student").equals(first)
    second = pd.read_csv(course / "grades-2.csv", index_col="student").loc["endless"]
    assert (second["automatic"], second["written"]) == (first.loc["endless", "automatic"], 4)


def test_a_foreign_folder_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert "not a course" in run("build.py", tmp_path, check=False).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
