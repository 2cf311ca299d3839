"""Chapter 12's takeaways, on designs that the page does not show."""

import numpy as np
import pytest
from scipy import signal, stats

import simeqlib as sq

canonical = sq.StaticModel.canonical


def room(count):
    return 4 * np.sqrt(0.05 * 0.95 / count)


def rejects(sample, test, value=1.0):
    return sq.robust_test(sample, value, test)[1] < 0.05


def errors(sample, method):
    return sq.Estimator(method)(sample).params[:, 0] - 1


@pytest.mark.parametrize("law", [None, sq.errors.StudentT(5)])
@pytest.mark.parametrize(("k2", "mu2", "rho"), [(1, 0, 0.99), (3, 2, -0.9), (12, 40, 0.2)])
def test_ar_and_clr_keep_their_size_at_any_strength(k2, mu2, rho, law):
    sample = canonical(240, k2, mu2, rho, errors=law).simulate(2000, rng=9)
    for test in ("ar", "clr"):
        assert abs(rejects(sample, test).mean() - 0.05) < room(2000)


def test_with_few_rows_an_instrument_ar_is_exact_and_clr_is_not():
    sample = canonical(24, 16, 5, -0.5).simulate(4000, rng=9)
    assert abs(rejects(sample, "ar").mean() - 0.05) < room(4000)
    with pytest.warns(sq.SimeqWarning, match="many instruments"):
        assert rejects(sample, "clr").mean() > 0.05 + 2 * room(4000)


def test_normal_independent_errors_are_not_enough_for_ar():
    scales = abs(canonical(200, 1, 50, 0.5).instruments[:, 0]) ** 2
    sample = canonical(200, 1, 50, 0.5, errors=sq.errors.Heteroskedastic(scales)).simulate(
        3000, rng=9
    )
    assert rejects(sample, "ar").mean() > 0.05 + 2 * room(3000)


@pytest.mark.parametrize(("k2", "mu2", "rho"), [(3, 15, -0.5), (15, 40, 0.1)])
def test_clr_has_more_power_on_average(k2, mu2, rho):
    sample = canonical(300, k2, mu2, rho).simulate(600, rng=9)
    values = [0, 0.5, 1.5, 2]
    gain = np.mean([1.0 * rejects(sample, "clr", v) - rejects(sample, "ar", v) for v in values], 0)
    assert gain.mean() > 4 * gain.std() / np.sqrt(600)


def test_ar_accepts_an_enormous_beta_exactly_when_the_first_stage_is_insignificant():
    sample = canonical(30, 5, 8, -0.7).simulate(500, rng=9)
    y2, Z = sample.endog[..., 0].T, sample.instruments
    fitted = Z @ np.linalg.lstsq(Z, y2)[0]
    F = (fitted**2).sum(axis=0) / 5 / (((y2 - fitted) ** 2).sum(axis=0) / 25)
    significant = stats.f.sf(F, 5, 25) < 0.05
    assert 0.1 < significant.mean() < 0.9
    assert all((rejects(sample, "ar", value) == significant).all() for value in (-1e6, 1e6))


@pytest.mark.parametrize(("T", "law"), [(8, None), (500, sq.errors.StudentT(6))])
def test_the_error_of_2sls_is_staiger_and_stocks_ratio(T, law):
    xi, noise = np.random.default_rng(9).normal(size=(2, 50_000, 2))
    pi_hat = np.array([np.sqrt(3), 0]) - 0.6 * xi + 0.8 * noise
    ratio = (pi_hat * xi).sum(axis=1) / (pi_hat**2).sum(axis=1)
    found = errors(canonical(T, 2, 3, -0.6, errors=law).simulate(3000, rng=10), "2sls")
    assert stats.ks_2samp(ratio, found).pvalue > 0.001


@pytest.mark.parametrize(("phi", "holds"), [(0.3, True), (1.0, False)])
def test_a_lag_as_instrument_needs_a_stable_series(phi, holds):
    v, unrelated = np.random.default_rng(9).normal(size=(2, 2000, 300))
    path = signal.lfilter([1], [1, -phi], v)
    y2, lag, u = path[:, 1:], path[:, :-1], (-0.8 * v + 0.6 * unrelated)[:, 1:]
    sample = sq.Sample(y2 + u, y2[..., None], np.ones((299, 1)), lag[..., None])
    excess = rejects(sample, "ar").mean() - 0.05
    assert abs(excess) < room(2000) if holds else excess > 0.1


def test_liml_is_the_lowest_point_and_a_true_model_is_seldom_rejected_everywhere():
    sample = canonical(60, 6, 40, -0.5).simulate(3000, rng=9)
    liml = sq.Estimator("liml")(sample).params
    lowest = sq.robust_test(sample, liml)[0]
    assert all((sq.robust_test(sample, liml + step)[0] > lowest).all() for step in (-0.01, 0.01))
    assert 0.005 < rejects(sample, "ar", liml).mean() < 0.05
