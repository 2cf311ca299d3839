"""Programs written against a release keep working, and the runs that it saved keep opening."""

import json
import re
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

HERE = Path(__file__).parent
RELEASES = [HERE / "3e74e7e", HERE / "993892d"]
RUNS = [table.with_suffix("") for release in RELEASES for table in sorted(release.glob("*.csv"))]
today = runpy.run_path(str(HERE / "record.py"))

# A later release may caution where this one was silent.
pytestmark = pytest.mark.filterwarnings("ignore::simeqlib.SimeqWarning")


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def released(request):
    return lambda name: json.loads((request.param / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def numbers_today():
    return today["numbers"]()


def accepts(new, old):
    """Whether every call that fitted the `old` arguments means the same with the `new` ones."""
    positional = [a for a in old if a[1] == "POSITIONAL_OR_KEYWORD"]
    by_name = {name: default for name, _, default in new}
    added = [a for a in new if a[0] not in [name for name, *_ in old] and "VAR" not in a[1]]
    return (
        new[: len(positional)] == positional
        and all(by_name.get(name) == default for name, _, default in old)
        and all(default != "required" for *_, default in added)
    )


def test_every_name_and_argument_survives(released):
    now, then = today["names"](), released("names")
    assert [name for name in then if name not in now] == []
    assert [name for name, old in then.items() if old and not accepts(now[name], old)] == []


def test_the_guard_notices_a_break(released):
    old = released("names")["simeqlib.fit"]
    assert accepts([*old, ["new", "KEYWORD_ONLY", "None"]], old)
    for new in (old[:-1], [old[1], old[0], *old[2:]], [*old, ["new", "KEYWORD_ONLY", "required"]]):
        assert not accepts(new, old)


def test_results_keep_their_attributes(released):
    now = today["attributes"]()
    for kind, names in released("attributes").items():
        assert set(names) <= set(now[kind])


def test_commands_keep_their_flags(released):
    now, root = today["flags"](), HERE.parents[1]
    for flag, (default, count, choices) in released("flags").items():
        assert now[flag][:2] == [default, count] and set(choices) <= set(now[flag][2])
    makefile = (root / "Makefile").read_text()
    targets = {"book", "test", "lab", "assignments", "grade", "lint", "benchmarks", "clean"}
    assert targets <= set(re.findall(r"^(\w+):", makefile, re.MULTILINE))
    variables = {"PYTHON", "VENV", "COURSE", "SEED", "SUBMISSIONS", "BOOK_OPTIONS", "LAB_OPTIONS"}
    assert variables <= set(re.findall(r"\$\((\w+)\)", makefile))
    for script, options in [("build", ["--seed"]), ("grade", ["--submissions", "--limit"])]:
        source = (root / "assignments" / f"{script}.py").read_text()
        assert all(f'"{option}"' in source for option in options)


def test_a_short_program_gives_the_same_numbers(released, numbers_today):
    for key, values in released("numbers").items():
        assert_allclose(numbers_today[key], values, rtol=1e-6, err_msg=key)


@pytest.mark.parametrize("saved", RUNS, ids=lambda saved: f"{saved.parent.name}/{saved.name}")
def test_a_saved_run_opens_and_resumes(saved, tmp_path):
    name = saved.name
    expected = pd.read_csv(saved.with_suffix(".csv")).drop(columns="note")

    def check(run):
        pd.testing.assert_frame_equal(run.summary().drop(columns="note"), expected, rtol=1e-6)

    check(sq.load_run(saved))
    folder = shutil.copytree(saved, tmp_path / name)
    (folder / "chunk-000001.npz").unlink()
    first = (folder / "chunk-000000.npz").stat().st_mtime_ns
    check(today["run"](name, folder))
    check(sq.load_run(folder))
    assert (folder / "chunk-000000.npz").stat().st_mtime_ns == first
