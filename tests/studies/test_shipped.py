"""The shipped results are what the code produces, and they support the page of corrections."""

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
from simeqlib.studies.settings import Settings


@pytest.mark.parametrize("study", studies.NAMES)
def test_every_printed_cell_has_a_verdict_that_follows_from_its_band(study):
    cells, printed = studies.load(study), verdicts.published(study)
    assert list(cells)[: printed.shape[1] + 5] == [
        *printed,
        "ours",
        "low",
        "high",
        "verdict",
        "reason",
    ]
    assert_allclose(cells["value"], pd.to_numeric(printed["value"].replace("", np.nan)))
    judged = cells[cells["verdict"].isin(["matches", "differs", "misprint"])]
    assert (judged.eval("low <= value <= high") == (judged["verdict"] == "matches")).all()
    assert set(cells["verdict"]) <= set(verdicts.VERDICTS) and (cells["reason"] != "").all()


def test_phillips_xu_reruns_to_the_shipped_numbers():
    run = Settings().simulate(
        "2-main", phillips_xu_2016.design(2), ["2sls", "fuller1"], 20_000, chunk_size=2000
    )
    found = run.summary(["bias", "variance", "variance_ratio"]).query("parameter == 'beta'")
    shipped = studies.load("phillips_xu_2016").query(
        "table == '2' and parameter == 'beta' and variance in ['', 'asymptotic']"
    )
    shipped = shipped.set_index(["estimator", "statistic"])["ours"]
    found = found.replace({"variance": "var", "variance_ratio": "ratio"})
    keys = list(zip(found["estimator"], found["statistic"], strict=True))
    assert_allclose(found["value"], shipped[keys], rtol=1e-6)


def test_phillips_liu_evans_reruns_to_the_shipped_numbers():
    surface = studies.load("phillips_liu_evans_2021", "surface")
    for point in surface.iloc[[3, 300, 700]].itertuples():
        model = phillips_liu_evans_2021.design(point.model, point.skew1, point.skew2)
        key = f"{point.model}-surface{point.skew1:+}{point.skew2:+}"
        found = phillips_liu_evans_2021._cell(Settings(), model, key, point.replications)[0]
        assert_allclose(
            [found, sq.theory.skewed_mse(model)[0]], [point.mse, point.approx_mse], 1e-5
        )


def test_wang_reruns_to_the_shipped_numbers():
    found = wang_2017._one_draw(Settings(), 50, 4, "program", 7, {"2sls", "c2sls", "boot2sls"})
    shipped = studies.load("wang_2017", "draws").query(
        "covariance == 'program' and draw == 7 and T == 50 and L == 4"
    )
    both = shipped.merge(found, on=["parameter", "estimator", "statistic"])
    assert len(both) == 9
    assert_allclose(both["value_x"], both["value_y"], rtol=1e-6)


def test_gao_lahiri_reruns_to_the_shipped_numbers():
    printed = verdicts.published("gao_lahiri", ["1"])
    classical = printed[printed["estimator"].isin(["2sls", "bmom", "fuller1"])]
    found = gao_lahiri._design(Settings(), classical)
    shipped = studies.load("gao_lahiri").query("table == '1'")
    both = shipped.merge(found, on=["estimator", "statistic"]).dropna(subset="ours_y")
    assert len(both) == 32
    assert_allclose(both["ours_x"], both["ours_y"], rtol=1e-6)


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
        rates = sq.mcmc.sample_posterior(
            sample, draws=300, sampler=sampler, burn=100, rng=0
        ).acceptance
        assert (abs(rates.mean() - value) < 4 * rates.std() / np.sqrt(200)) == near


def test_tau_squared_is_a_precision():
    sample = gao_lahiri.design(50, 0.6, 4, 0.1, 100, rng=0)
    value = printed("gao_lahiri", 3, "estimator == 'geweke_median' and statistic == 'mean'")
    for precision, near in [(0.01, True), (100, False)]:
        beta = sq.mcmc.sample_posterior(sample, sq.Geweke(precision), 300, burn=100, rng=0).beta
        medians = np.median(beta, axis=2)
        assert (abs(medians.mean() - value) < 4 * medians.std() / np.sqrt(100)) == near
