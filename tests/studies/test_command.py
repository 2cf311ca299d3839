import itertools
import json
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import simeqlib as sq
from simeqlib import studies
from simeqlib.__main__ import main
from simeqlib.studies import figures, verdicts, wang_2017
from simeqlib.studies.phillips_liu_evans_2021 import experiment, surfaces
from simeqlib.studies.phillips_xu_2016 import checks
from simeqlib.studies.settings import Settings


def replicate(out, study, *options):
    return main(["replicate", study, "--out", str(out), "--workers", "1", *options])


@pytest.fixture
def _no_figures(monkeypatch):
    monkeypatch.setattr(figures, "save", lambda *_: None)


@pytest.fixture
def _one_claim_rendered(monkeypatch):
    """Every figure is made, but rendering is slow, and the book renders the claims' too."""
    savefig, claims = Figure.savefig, itertools.count()

    def some(figure, path):
        if "_claim_" not in path.name or not next(claims):
            savefig(figure, path)

    monkeypatch.setattr(Figure, "savefig", some)


@pytest.mark.usefixtures("_one_claim_rendered")
@pytest.mark.parametrize(
    ("study", "table"),
    [
        ("phillips_xu_2016", "8"),
        ("phillips_liu_evans_2021", "1"),
        ("wang_2017", "C.1"),
        ("gao_lahiri", "1"),
    ],
)
def test_each_study_writes_its_cells_and_a_figure(tmp_path, capsys, study, table):
    assert replicate(tmp_path / "new", study, "--size", "small", "--tables", table) == 0
    cells = pd.read_csv(tmp_path / "new" / f"{study}.csv")
    assert len(cells) == len(verdicts.published(study, [table]))
    assert list(cells) == list(studies.load(study)) and "inconclusive" in capsys.readouterr().out
    for part in ("columns", "trials", "claims"):
        assert list(pd.read_csv(tmp_path / "new" / f"{study}_{part}.csv")) == list(
            studies.load(study, part)
        )
    assert (tmp_path / "new" / f"{study}_cells.png").read_bytes().startswith(b"\x89PNG")


def test_a_stopped_run_resumes_to_the_same_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(surfaces, "_POINTS", list(itertools.product([-5.0, 0.0, 5.0], repeat=2)))
    options = "phillips_liu_evans_2021", "--size", "small", "--tables", "3"
    assert replicate(tmp_path / "whole", *options) == 0
    assert (tmp_path / "whole" / f"{options[0]}_surface.png").exists()
    simulate, out = experiment.simulate, tmp_path / "stopped"

    def stopping(*job):  # at a moment when a killed process would leave five pieces too
        if len(list(out.rglob("*.npz"))) == 5:
            raise KeyboardInterrupt
        return simulate(*job)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(experiment, "simulate", stopping)
        replicate(out, *options)
    damaged, *kept = sorted(out.rglob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    written = [path.stat().st_mtime_ns for path in kept]
    monkeypatch.setattr(figures, "save", lambda *_: None)
    assert replicate(out, *options) == 0
    assert len(kept) == 4 and written == [path.stat().st_mtime_ns for path in kept]
    for file in (tmp_path / "whole").glob("*.csv"):
        assert file.read_bytes() == (out / file.name).read_bytes()


def test_saved_pieces_serve_only_the_same_seed_job_and_code(tmp_path):
    def pieces(seed=0, size=3, scale=1):
        ran = []

        def simulate(settings, key, size):
            ran.append(key)
            return {"x": scale * settings.rng(key).normal(size=size)}

        settings = Settings(seed=seed, workers=1, checkpoint=tmp_path)
        pieces = settings.map(simulate, [("a", size), ("b", size)], probe=("probe", 2))
        assert pieces[1]["x"].tolist() == (scale * settings.rng("b").normal(size=size)).tolist()
        return len(ran) - 1

    assert [pieces(), pieces(), pieces(seed=1), pieces(size=4), pieces()] == [2, 0, 2, 2, 0]
    assert pieces(scale=2) == 2


@pytest.mark.usefixtures("_no_figures")
def test_a_run_saved_by_the_first_release_is_left_whole(tmp_path):
    folder = tmp_path / "checkpoints" / "wang_2017" / "50-2-0-program-ols"
    equation = wang_2017.design(50, 2).reduced_equation(0)
    saved = sq.simulate(equation, "ols", 20, rng=0, checkpoint=folder)
    studies.replicate("wang_2017", tmp_path, size="small", tables=["C.2"])
    assert sq.load_run(folder).summary().equals(saved.summary())


@pytest.mark.usefixtures("_no_figures")
def test_a_table_may_be_named_alone_and_a_seed_may_be_numpy_s(tmp_path, monkeypatch):
    monkeypatch.setattr(checks.Study, "__init__", checks.Comparison.__init__)  # no simulation
    monkeypatch.setattr(checks.Study, "parts", lambda study: {"cells": study.cells})
    cells = studies.replicate("phillips_xu_2016", tmp_path, tables="12", rng=np.int64(3))
    assert set(cells["table"]) == {"12"}
    assert json.loads((tmp_path / "phillips_xu_2016.json").read_text())["seed"] == 3


def test_the_module_runs_as_a_program(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", "replicate", "wang_2017", "--seed=-1", "--out=never"])
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(main.__code__.co_filename, run_name="__main__")


def test_bad_requests_are_refused_before_anything_is_written(tmp_path, capsys):
    assert replicate(tmp_path / "out", "wang_2017", "--tables", "A1") == 2
    assert "Did you mean 'A.1'" in capsys.readouterr().err
    assert replicate(tmp_path / "out", "wang_2017", "--seed", "-1") == 2
    assert replicate(tmp_path / "out", "wang_2017", "--workers", "0") == 2
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").write_text("mine")
    assert replicate(tmp_path / "file", "wang_2017") == 2
    assert (tmp_path / "file").read_text() == "mine"
