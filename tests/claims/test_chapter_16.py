"""Chapter 16's claims, on designs that the page does not show."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simeqlib as sq
from simeqlib import errors

SAMPLES = 2000


def coverage(z, error_model, test):
    model = sq.StaticModel(
        beta=1,
        gamma=0,
        pi=[0, 0.5],
        cov=[[1, 0.8], [0.8, 1]],
        exog=np.ones(len(z)),
        instruments=z[:, None],
        errors=error_model,
    )
    pvalues = test(model.simulate(SAMPLES, rng=0), 1.0)[1]
    return np.mean(pvalues > 0.05)


def near(share, expected):
    return abs(share - expected) < 4 * np.sqrt(expected * (1 - expected) / SAMPLES)


def predicted(D):
    return 2 * stats.norm.cdf(1.96 / np.sqrt(D)) - 1


@pytest.mark.parametrize(("n", "r"), [(2, 0.9), (5, 0.3), (12, 0.1)])
def test_moultons_factor_predicts_the_classical_coverage(n, r):
    school = np.repeat(np.arange(60), n)
    z = np.random.default_rng(0).exponential(size=60)[school]
    covered = coverage(z, errors.Clustered(school, r), sq.WeakIVTest())
    assert near(covered, predicted(1 + (n - 1) * r))


def test_clustered_errors_do_no_harm_if_the_instrument_is_drawn_for_each_pupil():
    school = np.repeat(np.arange(100), 5)
    z = np.random.default_rng(0).normal(size=500)
    assert near(coverage(z, errors.Clustered(school, 0.5), sq.WeakIVTest()), 0.95)


def test_clustering_by_class_is_not_enough_if_the_school_gets_the_offer():
    school, classroom = np.arange(480) // 8, np.arange(480) // 2
    z = np.random.default_rng(0).normal(size=60)[school]
    by_class, by_school = (
        coverage(z, errors.Clustered(school, 0.5), sq.WeakIVTest(cov="cluster", clusters=labels))
        for labels in (classroom, school)
    )
    assert near(by_class, predicted(4.5 / 1.5)) and near(by_school, 0.95)


def test_quiet_observations_with_extreme_instruments_make_the_classical_set_too_long():
    z = np.random.default_rng(0).normal(size=200)
    assert coverage(z, errors.Heteroskedastic(1 / (1 + z**2)), sq.WeakIVTest()) > 0.99


@pytest.mark.filterwarnings("ignore::simeqlib.SimeqWarning")
def test_the_library_agrees_with_the_four_schools_by_hand():
    residuals = np.array([3.0, 2, 1, 0, 0, -1, -1, -1, -1, 0, -1, -1])
    z, school = np.repeat([1.0, -1], 6), np.arange(12) // 3
    y2 = z + np.random.default_rng(0).normal(size=12)
    sample = sq.Sample(residuals, y2, np.empty((12, 0)), z[:, None])
    test = sq.WeakIVTest(cov="cluster", clusters=school, resamples=9999)
    statistic, pvalue = test(sample, 0.0, rng=0)
    totals = np.array(list(itertools.product([1, -1], repeat=4))) @ [6, -1, 3, 2]
    assert np.isclose(statistic, 2) and np.mean(abs(totals) >= 10) == 0.25
    assert abs(pvalue - 0.25) < 4 * np.sqrt(0.25 * 0.75 / 9999)


def test_the_nine_states_with_a_ruling_carry_the_prison_instruments():
    prison = sq.datasets.load("prison")
    Z = prison[["final1", "final2"]]
    for effect in ("state", "year"):
        Z = Z - Z.groupby(prison[effect]).transform("mean")
    by_state = pd.Series((Z**2).sum(axis=1)).groupby(prison["state"]).sum()
    assert by_state.nlargest(9).sum() > 0.98 * by_state.sum()


def test_yogos_test_cannot_reject_from_23_lags():
    yogo, euler = sq.datasets.load("yogo"), "dc ~ [rrf ~ z1 + z2 + z3 + z4]"
    sq.fit(euler, yogo, cov="hac", bandwidth=22).test(0.0)
    with pytest.warns(sq.SimeqWarning, match="cannot reject"):
        sq.fit(euler, yogo, cov="hac", bandwidth=23).test(0.0)


def test_a_long_bandwidth_costs_power_but_leaves_some():
    error_model = errors.Autocorrelated(0.3)
    z = error_model.shocks(np.random.default_rng(1), (1, 200), None).T
    u, v = error_model.shocks(np.random.default_rng(2), (2 * SAMPLES, 200), None).reshape(
        2, -1, 200
    )
    sample = sq.Sample(u, 0.5 * z[:, 0] + v, np.ones(200), z)
    short, long = (
        np.mean(sq.WeakIVTest(cov="hac", bandwidth=lags)(sample, 0.5)[1] < 0.05) for lags in (4, 30)
    )
    assert 0.3 < long < short - 0.1
