"""Each task's tests, against right answers in other shapes and against wrong ones."""

import re
import tomllib
from pathlib import Path

import pytest
from grading import checks

import simeqlib as sq

ANSWERS = tomllib.loads(Path(__file__).with_name("answers.toml").read_text("utf-8"))
ROOT = Path(__file__).parents[2]
NAMES = sorted(path.stem for path in (ROOT / "assignments").glob("[0-9]*.md"))
pytestmark = pytest.mark.filterwarnings("error")  # a model solution must run quietly


@pytest.fixture
def _each_system_fitted_once(monkeypatch):
    """Every answer to one task, and its test, would fit the same eighty systems."""
    fits, fit_system = {}, sq.fit_system

    def remembered(equations, data, *others):
        key = repr((equations, list(data), others)), data.to_numpy().tobytes()
        if key not in fits:
            fits[key] = fit_system(equations, data, *others)
        return fits[key]

    monkeypatch.setattr(sq, "fit_system", remembered)


@pytest.mark.usefixtures("_each_system_fitted_once")
@pytest.mark.parametrize("name", NAMES)
def test_right_answers_pass_and_wrong_ones_fail(source, name):
    labelled = [c for c in source(name, 2026).cells if "nbgrader" in c.metadata]
    assert sum(cell.metadata.nbgrader.get("points", 0) for cell in labelled) == 20
    code = {c.metadata.nbgrader.grade_id: c.source for c in labelled if c.cell_type == "code"}
    assert {f"{task}-answer" for task in ANSWERS[name]} == {key for key in code if "-answer" in key}
    variables = {}
    exec(code["setup"], variables)
    start = dict(variables)

    def passes(task, old="", new=""):
        answer = code[f"{task}-answer"]
        assert old in answer
        variables.update(start)
        exec(answer.replace(old, new) if old else f"{answer}\n{new}", variables)
        try:
            exec(code[task], variables)
        except (AssertionError, ValueError):  # the second if it cannot take the hidden input
            return False
        return True

    for task, edits in ANSWERS[name].items():
        assert passes(task), task
        assert edits["right"] and edits["wrong"]
        assert [edit for edit in edits["right"] if not passes(task, *edit)] == []
        assert [edit for edit in edits["wrong"] if passes(task, *edit)] == []


def test_a_student_s_decorated_function_above_the_setup_does_no_harm():
    notebook = {}
    exec("def twice(f):\n    return lambda x: 2 * f(x)\ndouble = twice(abs)", notebook)
    notebook["seen"] = []
    checks._checker(notebook)(eval("lambda seen: seen.append(double(-3))"))
    assert notebook["seen"] == [6]


def test_each_cited_equation_is_in_the_book_and_is_the_one_meant():
    """A new equation renumbers those after it, so each is known here by a piece of its text."""
    meant = {
        "3.6": r"(L - 2)\,QC",
        "5.8": r"\text{Fuller(1):}",
        "6.4": r"(h_t - z_t^2)",
        "16.2": r"1.96 / \sqrt D",
        "16.4": r"\sum_{c=1}^G m_c^2",
        "16.5": r"\frac{T - k_1}{T}",
    }
    tasks, book = (
        "\n".join(path.read_text("utf-8") for path in (ROOT / folder).glob("[0-9]*.md"))
        for folder in ("assignments", "book")
    )
    prose = re.sub(r"(?ms)^```.*?^```|`[^`]+`|(\$\$?)[^$]+\1", "", tasks)
    assert set(re.findall(r"\((\d+\.\d+)\)", prose)) == set(meant)
    for number, piece in meant.items():
        (equation,) = (block for block in book.split("$$") if rf"\tag{{{number}}}" in block)
        assert piece in equation, number
