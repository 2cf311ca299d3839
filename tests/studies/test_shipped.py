"""The shipped results are what the code produces, and they support the page of corrections."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib import studies
from simeqlib.studies import (
    gao_lahiri,
    phillips_liu_evans_2021,
    phillips_xu_2016,
    verdicts,
    wang_2017,
)
from simeqlib.studies.gao_lahiri import experiment as gao
from simeqlib.studies.phillips_liu_evans_2021 import experiment as liu_evans
from simeqlib.studies.phillips_xu_2016 import experiment as xu
from simeqlib.studies.phillips_xu_2016.power import rejections
from simeqlib.studies.settings import SEED, Settings
from simeqlib.studies.wang_2017 import experiment as wang

RELEASED_COLUMNS = {
    "phillips_xu_2016": ["variant", "variant_margin"],
    "phillips_liu_evans_2021": [],
    "wang_2017": ["stated", "replications_per_draw"],
    "gao_lahiri": ["data_sets", "correct"],
}


@pytest.mark.parametrize("study", studies.NAMES)
def test_every_printed_cell_has_a_verdict_that_follows_from_its_band_and_rival(study):
    cells, printed = studies.load(study), verdicts.published(study)
    first = [*printed, "ours", "low", "high", "verdict", "reason", *RELEASED_COLUMNS[study]]
    assert list(cells)[: len(first)] == first
    assert_allclose(cells["value"], pd.to_numeric(printed["value"].replace("", np.nan)))
    judged = cells[~cells["verdict"].isin(["calibrated", "not comparable"])]
    outside = judged["verdict"].isin(["differs", "misprint"])
    assert (judged.eval("low <= value <= high") != outside).all()
    assert cells.query("verdict == 'matches'").eval("rival < low or rival > high").all()
    unsure = cells.query("verdict == 'inconclusive' and not reason.str.contains('extreme')")
    assert unsure.eval("low <= rival <= high").all()
    assert judged.loc[~judged["statistic"].str.startswith("sigma"), "rival"].notna().all()
    assert set(cells["verdict"]) <= set(verdicts.VERDICTS) and (cells["reason"] != "").all()


@pytest.mark.parametrize("study", studies.NAMES)
def test_the_shipped_results_are_a_whole_default_run(study):
    record = studies.provenance(study)
    assert (record["seed"], record["size"], record["tables"]) == (SEED, "default", "all")


def test_the_results_are_read_as_utf_8_whatever_the_locale(monkeypatch):
    monkeypatch.setattr(io, "text_encoding", lambda encoding, *_: encoding or "cp1252")  # Windows
    assert "Absolute error, ρ > 0 over ρ < 0" in set(
        studies.load("gao_lahiri", "claims")["measure"]
    )


def test_phillips_xu_reruns_to_the_shipped_numbers():
    n, rng = xu.sizes(Settings())[0], Settings().rng("2-analytic")
    estimates = xu._beta(phillips_xu_2016.design(2), n, [], 0, rng)
    shipped = studies.load("phillips_xu_2016").query("table == '2' and parameter == 'beta'")
    shipped = shipped.set_index(["estimator", "variance", "statistic"])["ours"].to_dict()
    for method, kind in [("2sls", "over T-K"), ("fuller1", "over T")]:
        means = [estimates[f"{method}/{key}"].mean(dtype=float) for key in ("error", kind)]
        assert_allclose(
            means, [shipped[method, "", "bias"], shipped[method, "corrected", "mean"]], 1e-5
        )


def test_phillips_liu_evans_reruns_to_the_shipped_numbers():
    surface = studies.load("phillips_liu_evans_2021", "surface")
    for point in surface.iloc[[3, 300, 700]].itertuples():
        skews = float(point.skew1), float(point.skew2)
        mse = liu_evans.simulate(Settings(), point.model, skews, point.replications)["mse"][0]
        approximate = sq.theory.skewed_mse(phillips_liu_evans_2021.design(point.model, *skews))[0]
        assert_allclose([mse, approximate], [point.mse, point.approx_mse], 1e-5)


def test_wang_reruns_to_the_shipped_numbers():
    designs = [(50, 4, ("2sls", "c2sls", "boot2sls"))]
    piece = wang.simulate(Settings(), "program", 7, designs, wang.sizes(Settings())[1])
    shipped = studies.load("wang_2017", "draws").query(
        "covariance == 'program' and draw == 7 and T == 50 and L == 4"
    )
    shipped = shipped[shipped["estimator"].isin(designs[0][2])]
    keys = "50/4/" + shipped["estimator"] + "/" + shipped["statistic"]
    assert len(keys) == 9
    assert_allclose([piece[key][0, 0] for key in keys], shipped["value"], rtol=1e-6)


def test_gao_lahiri_reruns_to_the_shipped_numbers(monkeypatch):
    monkeypatch.setattr(gao, "mode", lambda draws: draws[:, 0])  # slow, and not compared
    sizes, design = gao.sizes(Settings()), ((100, 0.2, 4, 0.1), (gao.Chain("kvd", 200, 1000),))
    pieces = [gao.simulate(Settings(), *design, i, sizes.each, 0, 0) for i in range(sizes.batches)]
    shipped = studies.load("gao_lahiri").query("table == '9' and statistic.str.endswith('mean')")
    shipped = shipped.set_index("estimator")["ours"]
    names = ["2sls", "bmom", "fuller1", "kvd", "kvd_median"]
    assert_allclose(
        [np.mean([piece[name] for piece in pieces]) for name in names], shipped[names], rtol=1e-5
    )


def test_the_gain_in_power_mostly_vanishes_at_a_true_size():
    """On fresh samples, with the library's default correction."""
    for table in (2, 8):
        model = phillips_xu_2016.design(table)
        recipes = {cov: sq.Estimator("fuller1", cov) for cov in ("classical", "corrected")}
        with warnings.catch_warnings(action="ignore", category=sq.SimeqWarning):  # some fall back
            run = sq.simulate(model, recipes, 20_000, rng=0, keep_draws=True)
        error, T = run.draws["classical"][:, 0] - model.beta, len(model.exog)
        gains = {}
        for tail in ("left", "right"):
            before, after = (
                rejections(error, run.std_errors[c][:, 0] ** 2, tail, T) for c in recipes
            )
            gains[tail] = np.subtract(after, before)[:, 1:].mean(axis=1)
        assert gains["left"][1] < 0 < gains["left"][0]
        assert 0 < gains["right"][1] < gains["right"][0]


def printed(study, table, query):
    return studies.load(study).query(f"table == '{table}' and {query}")["value"].item()


def test_the_printed_bootstrap_variances_are_centred_on_the_mean():
    recipes = {
        c: sq.Estimator("2sls", "bootstrap", resamples=19, centre=c) for c in ("mean", "estimate")
    }
    run = sq.simulate(phillips_xu_2016.design(3), recipes, 6000, rng=0).summary("variance_ratio")
    query = "estimator == '2sls' and parameter == 'beta' and variance == 'bootstrap'"
    query += " and statistic == 'ratio'"
    run = run.query("parameter == 'beta'").set_index("estimator")
    z = abs(run["value"] - printed("phillips_xu_2016", 3, query)) / run["se"]
    assert z["mean"] < 4 < 10 < z["estimate"]


def test_model_bs_third_moments_contradict_its_labels():
    cells = studies.load("phillips_liu_evans_2021").query("statistic == 'sigma111' and skew1 != 0")
    agree = np.sign(cells["value"]) == np.sign(cells["skew1"])
    assert agree.tolist() == (cells["model"] == "A").tolist() and len(cells) == 12


def test_the_thesis_tables_follow_its_program_and_not_its_text():
    query = "T == 100 and L == 4 and parameter == 'beta21' and statistic == 'mc_bias'"
    for covariance, inside in [("program", True), ("stated", False)]:
        models = [wang_2017.design(100, 4, covariance, rng=seed).equation(0) for seed in range(12)]
        biases = [sq.simulate(m, "2sls", 400, rng=0).summary("bias")["value"][0] for m in models]
        assert (min(biases) < printed("wang_2017", "A.1", query) < max(biases)) == inside


def test_the_printed_acceptance_rate_is_the_free_running_samplers():
    sample = gao_lahiri.design(50, 0.6, 9, 0.1, 200, rng=0)
    value = printed("gao_lahiri", 4, "estimator == 'cp' and statistic == 'acceptance_mean'")
    for sampler, near in [("free-running", True), ("restart", False)]:
        with pytest.warns(sq.SimeqWarning):  # such short chains have a rate, but do not converge
            chains = sq.mcmc.sample_posterior(sample, draws=300, sampler=sampler, burn=100, rng=0)
        rates = chains.acceptance
        assert (abs(rates.mean() - value) < 4 * rates.std() / np.sqrt(200)) == near


def test_tau_squared_is_a_precision():
    sample = gao_lahiri.design(50, 0.6, 4, 0.1, 100, rng=0)
    value = printed("gao_lahiri", 3, "estimator == 'geweke_median' and statistic == 'mean'")
    for precision, near in [(0.01, True), (100, False)]:
        with warnings.catch_warnings(action="ignore", category=sq.SimeqWarning):  # short chains
            beta = sq.mcmc.sample_posterior(sample, sq.Geweke(precision), 300, burn=100, rng=0).beta
        medians = np.median(beta, axis=2)
        assert (abs(medians.mean() - value) < 4 * medians.std() / np.sqrt(100)) == near
