"""Plant a fault in a small run of each study. Its column must pass before, and not after."""

from simeqlib.studies import verdicts
from simeqlib.studies.gao_lahiri import checks as gao
from simeqlib.studies.phillips_liu_evans_2021 import checks as liu_evans
from simeqlib.studies.phillips_xu_2016 import checks as xu
from simeqlib.studies.settings import Settings
from simeqlib.studies.wang_2017 import checks as wang


def small(monkeypatch, module, table, sizes):
    monkeypatch.setattr(module.experiment, "sizes", lambda _: sizes)
    return module.Study(Settings(tables=[table]))


def columns(study, trial=""):
    return study.judge(trial)[1].set_index("column")["verdict"]


def test_with_the_variance_correction_switched_off(monkeypatch):
    sizes = 20_000, 400, 5, 3, 100
    assert columns(small(monkeypatch, xu, "2", sizes))["corrected 2SLS"] == "matches"

    def uncorrected(fit, divisor=None):
        return fit.unscaled_cov * fit.rss[:, None, None] / fit.r.df_structural, None

    monkeypatch.setattr(xu.experiment, "corrected_cov", uncorrected)
    faulty = columns(small(monkeypatch, xu, "2", sizes))
    assert faulty["corrected 2SLS"] == faulty["corrected Fuller"] == "differs"
    assert faulty["classical"] == "matches"


def test_with_the_sign_of_the_bias_flipped(monkeypatch):
    cells = verdicts.published("wang_2017", ["A.1"]).query("T == '100' and L == '4'")
    monkeypatch.setattr(verdicts, "published", lambda *_: cells)
    sizes = {"program": 120, "stated": 1}, wang.experiment.Sizes(60, 0, 0, 2)
    study, column = small(monkeypatch, wang, "A.1", sizes), "2sls bias, T = 100, L = 4"
    assert columns(study)[column] != "differs"
    study.pieces["program"]["100/4/2sls/mc_bias"][:, 0] *= -1
    assert columns(study)[column] == "differs"


def test_with_one_priors_posterior_swapped_for_anothers(monkeypatch):
    monkeypatch.setattr(gao.experiment, "mode", gao.experiment.histogram_mode)  # not tested here
    study = small(monkeypatch, gao, "4", (1, 200, 4, 16, 1000))
    assert columns(study)["posterior medians"] == "matches"
    for trial in (name for name, kind in study.TRIALS.items() if kind == "fault"):
        faulty = columns(study, trial)
        assert (faulty["posterior medians"], faulty["classical"]) == ("differs", "matches")


def test_with_the_skewness_switched_off_or_reversed(monkeypatch):
    monkeypatch.setattr(liu_evans.experiment, "LAWS", {})  # only the claims use them
    study = small(monkeypatch, liu_evans, "1", (60_000, 0))
    assert columns(study)["simulated MSE"] != "differs"
    for trial in study.TRIALS:
        assert columns(study, trial)["simulated MSE"] == "differs"
