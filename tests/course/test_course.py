"""Making a course and grading it, with real kernels."""

import copy
import json
import re
import signal
import subprocess
import zipfile
from pathlib import Path

import nbformat
import pytest
from grading import notebooks
from nbgrader.api import Gradebook

NAME = "2-static"
WRITTEN = {"read-tails": 2, "read-gap": 3}


def cell(notebook, name):
    return next(c for c in notebook.cells if notebooks.label(c) == name)


def by_student(sheet):
    return {row["student"]: row for row in sheet}


def mark(term, student, scores):
    """What Formgrader does."""
    with Gradebook(f"sqlite:///{term.root / 'gradebook.db'}", "simeqlib") as book:
        for task, score in scores.items():
            grade = book.find_grade(task, NAME, NAME, student)
            grade.manual_score, grade.needs_manual_grade = score, False
        book.db.commit()


def test_students_get_a_wheel_and_no_solutions_or_hidden_tests(built):
    names = sorted(path.name for path in (built.root / "source").iterdir())
    (wheel,) = (built.root / "release").glob("*.whl")
    assert len(names) == 7
    assert all(name.startswith("simeqlib") for name in zipfile.ZipFile(wheel).namelist())
    for name in names:
        student = "\n".join(cell.source for cell in built.read("release", name).cells)
        assert "SEED = 17" in student and wheel.name in student
        assert "source folder" not in student and "_check" not in student
        for model in built.read("source", name).cells:
            secret = model.source.partition("### BEGIN")[2].splitlines()[1:-1]
            if model.cell_type == "markdown" and notebooks.has(model, "solution"):
                secret = model.source.splitlines()
            assert not [line for line in secret if len(line) > 30 and line.strip() in student]


def test_building_again_changes_nothing_and_git_sees_nothing(term):
    before = term.files()
    with pytest.raises(SystemExit, match="made with seed 17"):
        term.build(19)
    term.build()
    assert term.files() == before
    subprocess.run(["git", "init", "-q"], cwd=term.root.parent, check=True)
    assert not subprocess.check_output(["git", "status", "-suall"], cwd=term.root.parent)


def test_a_foreign_folder_is_refused(nowhere):
    nowhere.hand_in({"notes.txt": "mine"}, nowhere.root)
    with pytest.raises(SystemExit, match="not a course"):
        nowhere.build()
    assert [path.name for path in nowhere.files()] == ["notes.txt"]


@pytest.mark.parametrize("home", [True, False])
def test_binder_loses_the_solutions_and_a_checkout_does_not(nowhere, home):
    files = {"book/lab-settings.json": "{}", "assignments/1.md": "", "tests/course/a.toml": ""}
    folder = nowhere.hand_in(files | {"bin/jupytext-config": "#!/bin/sh\n"})
    (folder / "bin/jupytext-config").chmod(0o755)
    variables = {
        "HOME": str(folder if home else nowhere.root),
        "PATH": f"{folder}/bin:/usr/bin:/bin",
    }
    script = Path(__file__).parents[2] / "postBuild"
    subprocess.run(["bash", script], cwd=folder, env=variables, check=True)
    assert (folder / "assignments").exists() == (folder / "tests/course").exists() == (not home)


def test_a_class_from_export_to_upload(term, capsys):
    new_code, new_text = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    # Right, but with a test deleted, an import in the setup, a warning and an install.
    right = term.solved()
    right.cells.remove(cell(right, "theorem"))
    cell(right, "setup").source += "\nimport warnings"
    answer = cell(right, "mikhail-answer")
    answer.source = answer.source.replace("    L =", "    warnings.warn('hm')\n    L =")
    right.cells.insert(0, new_code("%pip install ./absent.whl"))
    # Wrong, with the test told to skip, and with a function that prints its caller.
    wrong = term.solved()
    cell(wrong, "mikhail-answer").source = cell(wrong, "mikhail-answer").source.replace("- 1", "")
    cell(wrong, "mikhail").metadata.tags = ["skip-execution"]
    cell(wrong, "paired-answer").source += (
        "\nimport traceback\nf = mse_gap\ndef mse_gap(a, b):\n"
        "    print(*traceback.format_stack())\n    return f(a, b)"
    )
    # A duplicate, an answer below its test, an absent package, and writing in a new cell.
    muddled, blank = term.solved(), term.read("release")
    muddled.cells.append(copy.deepcopy(cell(muddled, "mikhail-answer")) | {"id": "again"})
    muddled.cells += [new_code(cell(muddled, "theorem-answer").source), new_text("My answer.")]
    for name in ("theorem-answer", "read-gap"):
        cell(muddled, name).source = cell(blank, name).source
    cell(muddled, "paired-answer").source = (
        "import absent\n" + cell(muddled, "paired-answer").source
    )
    sources = [c.source for c in term.solved().cells if c.cell_type == "code"]
    pasted = nbformat.v4.new_notebook(cells=[new_code(text) for text in sources])
    work = {"ana_LATE_1": right, "bo_2": wrong, "cy_3": muddled, "di_4": pasted}
    term.hand_in({f"{who}_900_hw.ipynb": nbformat.from_dict(nb) for who, nb in work.items()})
    roster = term.root.parent / "class.csv"
    lines = [f"{who},{n},0{n},,A," for n, who in enumerate(["Ana", "Bo", "Cy", "Di", "Ed"], 1)]
    roster.write_text(
        "\n".join(["Student,ID,SIS User ID,SIS Login ID,Section,2-static (7)", *lines])
    )

    # Stop it after the first notebook. The second run must do only the others.
    options = ["--submissions", term.inbox, "--roster", roster, "--workers", 1]
    with subprocess.Popen(term.command("grade", *options), stdout=subprocess.PIPE) as first:
        assert b"[1/4" in first.stdout.readline()
        first.send_signal(signal.SIGTERM)
    term.hand_in({f"bo_2/{NAME}/{NAME}.ipynb": blank}, term.root / "autograded")  # half done
    assert len(term.files("rosters")) == 1
    rows = by_student(term.grade(term.inbox, roster=roster, workers=2))
    assert "[3/3" in capsys.readouterr().out
    outcomes = {who: (row["status"], row["automatic"], row["total"]) for who, row in rows.items()}
    assert outcomes == {
        "ana_1": ("graded", "14.0", ""),
        "bo_2": ("graded", "11.0", ""),
        "cy_3": ("check", "", ""),
        "di_4": ("check", "", ""),
        "": ("nothing", "", ""),
    }
    assert [rows["cy_3"][f"task_{n}"] for n in range(1, 7)] == ["", "", "", "4.0", "", ""]
    for why in ("duplicated", "in another cell", "'absent'", "task 6: the answer cell is blank"):
        assert why in rows["cy_3"]["reason"]
    assert "task 1, 2, 3, 4, 5, 6: the answer cell is missing" in rows["di_4"]["reason"]
    page = (term.root / "feedback/bo_2" / NAME / f"{NAME}.html").read_text("utf-8")
    assert "wrong values on a hidden input" in page and "Score: 11.0" in page
    assert not [
        word for word in ("mikhail_bias", "_checker", "own(", "10_000, 4000") if word in page
    ]

    mark(term, "ana_1", WRITTEN)
    mark(term, "bo_2", WRITTEN)
    mark(term, "di_4", WRITTEN | {"mikhail": 3, "theorem": 4, "paired": 3, "tails": 0})
    term.hand_in({"bo_2_901_hw.ipynb": term.solved()})
    rows, kept = by_student(term.grade(term.inbox)), term.files("submitted/bo_2")
    assert (rows["bo_2"]["status"], rows["bo_2"]["written"]) == ("resubmitted", "5.0")
    upload = [list(row.values()) for row in term.table(f"upload/{NAME}.csv")]
    assert upload[1:] == [["Ana", "1", "01", "", "A", "19.0"], ["Di", "4", "04", "", "A", "15.0"]]
    assert term.table(f"upload/{NAME}.csv")[0]["2-static (7)"] == "20.0"
    assert "Score: 19.0" in (term.root / "feedback/ana_1" / NAME / f"{NAME}.html").read_text(
        "utf-8"
    )

    row = by_student(term.grade(term.inbox, accept=["bo_2"]))["bo_2"]
    assert (row["status"], row["automatic"], row["written"]) == ("graded", "14.0", "")
    earlier = term.root / "earlier/bo_2" / NAME / "1"
    assert [(earlier / "submitted" / f"{NAME}.ipynb").read_bytes()] == list(kept.values())
    assert json.loads((earlier / "marks.json").read_text())["read-gap"]["score"] == 3


def test_endless_code_costs_only_its_task_and_stops_nobody_else(term):
    config = term.root / "nbgrader_config.py"
    # Only the endless cell has a short limit, so a slow machine cannot time out the others.
    config.write_text(
        config.read_text() + "c.Execute.timeout_func = lambda c: 2 if 'sleep' in c.source else 99\n"
    )
    work = {
        "endless": "import time\nwhile True:\n    time.sleep(1)",
        "fatal": "import os\nos._exit(1)",
    }
    for student, code in work.items():
        notebook = term.solved()
        cell(notebook, "mikhail-answer").source = code
        term.hand_in({f"{student}/x.ipynb": notebook})
    rows = by_student(term.grade(term.inbox))
    assert rows["endless"]["automatic"] == "11.0" and "out of time" in rows["endless"]["reason"]
    assert rows["fatal"]["status"] == "crashed" and "died" in rows["fatal"]["reason"]
    rows = by_student(term.grade(limit=0.01))
    assert (rows["fatal"]["status"], rows["endless"]["automatic"]) == ("timed out", "11.0")


def test_a_course_may_put_steps_of_its_own_before_the_notebook_is_run(term):
    steps = ["ClearOutput", "Execute", "SaveAutoGrades"]
    names = [f"nbgrader.preprocessors.{step}" for step in steps]
    config = term.root / "nbgrader_config.py"
    usual = config.read_text()
    notebook = term.solved()
    # nbgrader alone would fail the test that prints this, so the marks show when we stepped in.
    answer = cell(notebook, "mikhail-answer")
    name = re.search(r"def (\w+)", answer.source)[1]
    answer.source += (
        f"\ndef {name}(*arguments, quiet={name}):"
        "\n    print('careful', file=__import__('sys').stderr)"
        "\n    return quiet(*arguments)"
    )
    term.hand_in({"ana/x.ipynb": notebook})

    config.write_text(f"{usual}c.Autograde.autograde_preprocessors = {names[:1]}\n")
    row = by_student(term.grade(term.inbox))["ana"]
    assert row["status"] == "crashed" and "leaves Execute out" in row["reason"]
    config.write_text(f"{usual}c.Autograde.autograde_preprocessors = {names}\n")
    assert by_student(term.grade())["ana"]["automatic"] == "14.0"


def test_a_course_of_format_1_goes_on_with_its_marks(nowhere):
    term = nowhere
    zipfile.ZipFile(Path(__file__).with_name("course-format-1.zip")).extractall(term.root)
    old, before = by_student(term.sheet()), term.files()
    assert [row["written"] for row in old.values()] == ["", "4.5"]
    moodle = "Bo Li_4006831_assignsubmission_file"
    for student in old:  # the export that it was graded from
        text = (term.root / "submitted" / student / NAME / f"{NAME}.ipynb").read_text("utf-8")
        term.hand_in({f"{student}/{NAME}.ipynb": text})
    rows = by_student(term.grade(term.inbox))
    assert set(rows) == {*old, "waiting"} and rows["waiting"]["automatic"] == "14.0"
    assert all(row.items() <= rows[student].items() for student, row in old.items())
    assert (rows["José Müller"]["total"], rows[moodle]["id"]) == ("18.5", "4006831")
    after = term.files()
    assert [path.name for path in before if after[path] != before[path]] == ["gradebook.db"]
    page = (term.root / "feedback/José Müller" / NAME / f"{NAME}.html").read_text("utf-8")
    assert "Say why." in page and "mikhail_bias" not in page
    assert "*" in (term.root / ".gitignore").read_text().splitlines()
