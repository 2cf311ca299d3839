import numpy as np
import pandas as pd
import pytest

from simeqlib import studies
from simeqlib.__main__ import main
from simeqlib.studies import verdicts, wang_2017


def replicate(out, study, *options):
    return main(["replicate", study, "--out", str(out), "--workers", "1", *options])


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
    assert list(cells) == list(studies.load(study)) and "matches" in capsys.readouterr().out
    assert (tmp_path / "new" / f"{study}_cells.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_size_resumes_to_the_same_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(wang_2017, "_sizes", lambda _: (2, 1, 30, 5, 3))
    first = studies.replicate("wang_2017", tmp_path, size="paper", tables=["C.1"])
    lost, *kept = sorted(tmp_path.rglob("chunk-*.npz"))
    lost.unlink()
    written = [path.stat().st_mtime_ns for path in kept]
    assert studies.replicate("wang_2017", tmp_path, size="paper", tables=["C.1"]).equals(first)
    assert lost.exists() and written == [path.stat().st_mtime_ns for path in kept] != []


def test_bad_requests_are_refused_before_anything_is_written(tmp_path, capsys):
    assert replicate(tmp_path / "out", "wang_2017", "--tables", "A1") == 2
    assert "Did you mean 'A.1'" in capsys.readouterr().err
    assert replicate(tmp_path / "out", "wang_2017", "--seed", "-1") == 2
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").write_text("mine")
    assert replicate(tmp_path / "file", "wang_2017") == 2
    assert (tmp_path / "file").read_text() == "mine"


def test_the_five_verdicts():
    values = ["1.0", "1.1", "1.11", "9", "", "9", "9"]
    flags = ["", "", "", "inconsistent: see its total", "", "", ""]
    cells = pd.DataFrame({"key": list("abcdefg"), "value": values, "flag": flags})
    ours = cells[["key"]].assign(ours=1.0, low=0.94, high=1.06)
    ours = ours.assign(exempt=[""] * 5 + ["no mean", ""], calibrated=[""] * 6 + ["fits X"])
    assert verdicts.judge(cells, ours)["verdict"].tolist() == [
        *["matches", "matches", "differs", "misprint"],  # 1.1 may have been 1.05
        *["not comparable", "not comparable", "calibrated"],
    ]
    with pytest.raises(RuntimeError, match="No result"):
        verdicts.judge(cells, ours[1:])


def test_the_band_over_draws_spans_the_draws_and_not_their_noise():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(40, 2000))
    noisy = truth + rng.normal(size=truth.shape)
    _, low, high = verdicts.over_draws(noisy, np.ones_like(noisy), 1, 10**9)
    allowance = 2 * 3 / np.sqrt(40)
    assert abs(np.mean(high - low - allowance) / np.ptp(truth, axis=0).mean() - 1) < 0.05
