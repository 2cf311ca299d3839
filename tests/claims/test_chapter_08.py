"""Chapter 8's takeaways, on designs that the page does not show."""

import numpy as np
import pytest
from scipy import signal, stats

import simeqlib as sq
from simeqlib import theory


def one_lag(beta, phi, rho, k2, T, size, serial=0.0):
    """Equation (8.1), with no constant and a systematic part of unit variance."""
    rng = np.random.default_rng(7)
    x = rng.normal(size=(size, T + 30, k2))
    u, e = rng.normal(size=(2, size, T + 30))
    y2 = x.sum(axis=2) / np.sqrt(k2) + rho * u + np.sqrt(1 - rho**2) * e
    u = signal.lfilter([np.sqrt(1 - serial**2)], [1, -serial], u)
    y = signal.lfilter([1], [1, -phi], beta * y2 + u)
    return sq.Sample(y[:, 30:], y2[:, 30:, None], y[:, 29:-1, None], x[:, 30:])


def two_equations(phi=0.6, L=6, T=40, rho=0.6, lags=1, strength=1.0, feedback=0.3):
    x = np.column_stack([np.ones(T), np.random.default_rng(7).normal(size=(T, L))])
    A = np.zeros((lags, 2, 2))
    A[:, 0, 0], A[0, 1, 1] = -phi / lags, -feedback
    F = [[-1, -1]] + [[0, -strength / np.sqrt(L)]] * L
    model = sq.DynamicModel(B=[[1, 0], [-0.5, 1]], A=A, C=F, cov=[[1, rho], [rho, 1]], exog=x)
    return model.equation(0)


def serial_t(sample):
    u = sample.residuals(sq.Estimator()(sample).params)
    exog = np.concatenate([sample.exog[:, 1:], u[:, :-1, None]], axis=-1)
    again = sq.fit_arrays(
        sample.y[:, 1:], sample.endog[:, 1:], exog, sample.instruments[..., 1:, :]
    )
    return again.params[:, -1] / again.std_errors[:, -1]


def corrected_errors(equation, method, size, correction="analytic"):
    """The errors before and after the correction."""
    recipe = sq.Estimator(method, correction=correction, resamples=15)
    found = recipe(equation.simulate(size, rng=7), rng=8)
    after = found.params - equation.params
    return after + found.bias, after


@pytest.mark.parametrize(
    ("beta", "phi", "rho", "k2"), [(1, 0.5, -0.5, 4), (0, -0.5, 0.8, 5), (-1.5, 0.7, 0.95, 4)]
)
def test_the_two_biases_have_either_sign_and_fuller_removes_only_nagars(beta, phi, rho, k2):
    T, size = 400, 2500
    sample = one_lag(beta, phi, rho, k2, T, size)
    news, u = 1 + 2 * beta * rho + 2 * beta**2, sample.residuals(np.array([beta, phi]))
    ideal = [
        sample.instruments.sum(axis=2) / np.sqrt(k2),
        sample.exog[..., 0] * (1 - phi**2) / news,
    ]
    mean_zero = np.column_stack([(w * u).sum(axis=1) for w in ideal])
    nagar, dynamic = (k2 - 2) * rho, -2 * phi * (1 + beta * rho) / news
    for method, expected in [("2sls", [nagar, dynamic]), ("fuller1", [0, dynamic])]:
        rest = T * (sq.Estimator(method)(sample).params - [beta, phi]) - mean_zero
        room = 4 * rest.std(axis=0) / np.sqrt(size)
        assert (abs(rest.mean(axis=0) - expected) < room).all()
        assert (room < np.abs([nagar, dynamic])).all()


def test_fuller_is_the_more_biased_where_the_parts_offset():
    equation = two_equations(phi=0.7, L=3, T=50, rho=-0.3, feedback=0.7)
    parts = theory.dynamic_bias(equation.expansion)
    assert parts.simultaneity[0] < 0 < parts.dynamic[0]
    sample = equation.simulate(20_000, rng=7)
    tsls, fuller = (sq.Estimator(m)(sample).params[:, 0] - 0.5 for m in ("2sls", "fuller1"))
    assert abs(fuller.mean()) - abs(tsls.mean()) > 3 * (fuller + tsls).std() / np.sqrt(20_000)


@pytest.mark.parametrize("correction", ["analytic", "bootstrap"])
@pytest.mark.parametrize("design", [{"phi": 0.8, "L": 8, "T": 50}, {"lags": 2, "rho": -0.7}])
def test_with_strong_instruments_the_corrections_remove_much_bias_at_little_cost(
    design, correction
):
    before, after = (
        e[:, :-1] for e in corrected_errors(two_equations(**design), "2sls", 800, correction)
    )
    noise = np.linalg.norm(after.std(axis=0)) / np.sqrt(800)
    left, whole = (np.linalg.norm(e.mean(axis=0)) for e in (after, before))
    assert left < whole / 2 + 2 * noise < whole
    assert (after**2).sum() < 1.2 * (before**2).sum()


@pytest.mark.parametrize(("L", "rho"), [(2, -0.8), (3, 0.9)])
def test_with_weak_instruments_correction_harms_2sls_and_does_little_for_fuller(L, rho):
    equation = two_equations(phi=0.4, L=L, rho=rho, strength=0.15, feedback=0.1)
    before, after = (e[:, 0] for e in corrected_errors(equation, "2sls", 1500))
    assert np.quantile(abs(after), 0.99) > 2 * np.quantile(abs(before), 0.99)
    before, after = (e[:, 0] for e in corrected_errors(equation, "fuller1", 1500))
    assert np.quantile(abs(after), 0.99) < 1.2 * np.quantile(abs(before), 0.99)
    assert np.median(after) / np.median(before) > 0.7


@pytest.mark.parametrize(("beta", "phi", "rho", "k2"), [(1, 0.9, -0.8, 2), (-0.5, 0.2, 0.5, 8)])
def test_the_lagged_residual_detects_serial_correlation_that_sargan_misses(beta, phi, rho, k2):
    size = 1000
    room = 4 * np.sqrt(0.05 * 0.95 / size)
    independent = one_lag(beta, phi, rho, k2, 150, size)
    assert abs(np.mean(abs(serial_t(independent)) > 1.96) - 0.05) < room

    sample = one_lag(beta, phi, rho, k2, 150, size, serial=-0.6)
    params = sq.Estimator()(sample).params
    assert phi - params[:, 1].mean() > params[:, 1].std()
    assert np.mean(abs(serial_t(sample)) > 1.96) > 0.8
    u = sample.residuals(params)
    basis = np.linalg.qr(np.concatenate([sample.exog, sample.instruments], axis=-1))[0]
    sargan = ((u[:, None] @ basis) ** 2).sum(axis=(1, 2)) / (u**2).mean(axis=1)
    assert np.mean(sargan > stats.chi2.ppf(0.95, k2 - 1)) < 0.05 + room


@pytest.mark.parametrize("L", [2, 5, 8])
def test_the_number_of_lags_matters_more_than_persistence_to_fullers_bias(L):
    def in_the_sum(phi, lags):
        total = theory.dynamic_bias(two_equations(phi, L, lags=lags).expansion, "fuller1").total
        return total[1 : 1 + lags].sum()

    one, four = (np.array([in_the_sum(phi, p) for phi in (0.1, 0.6, 0.9)]) for p in (1, 4))
    assert (one - four).min() > max(np.ptp(one), np.ptp(four))


def test_the_lagged_residual_over_rejects_with_weak_instruments():
    u, e = np.random.default_rng(7).normal(size=(2, 300, 430))
    y2 = signal.lfilter([1], [1, -0.1], 0.99 * u + np.sqrt(1 - 0.99**2) * e)
    y = signal.lfilter([1], [1, -0.6], 0.5 * y2 + u)
    lags = np.stack([y2[:, 30 - j : -j] for j in (1, 2, 3)], axis=-1)
    sample = sq.Sample(y[:, 30:], y2[:, 30:, None], y[:, 29:-1, None], lags)
    assert np.mean(abs(serial_t(sample)) > 1.96) > 0.3


def test_autoregressive_errors_need_another_lag_of_every_variable():
    size = 400
    s = one_lag(0.5, 0.6, 0.6, 4, 320, size, serial=0.5)

    def rejections(*added):
        exog = np.concatenate([s.exog[:, 1:], *(x[:, :-1] for x in added)], axis=-1)
        longer = sq.Sample(s.y[:, 1:], s.endog[:, 1:], exog, s.instruments[:, 1:])
        return np.mean(abs(serial_t(longer)) > 1.96)

    assert rejections(s.exog) > 0.9
    assert abs(rejections(s.exog, s.endog) - 0.05) < 4 * np.sqrt(0.0475 / size)


@pytest.mark.parametrize("persistence", [0.0, 0.9])
def test_lagged_x_can_need_hac_errors_if_x_is_persistent(persistence):
    size = 800
    x, u, e = np.random.default_rng(7).normal(size=(3, size, 630))
    # An AR(2), since for an AR(1) each instrument is white noise once the other is taken out.
    x = signal.lfilter([1], np.poly([persistence, persistence]), x)
    u = signal.lfilter([0.6], [1, -0.8], u)
    y2 = 2 * x + 0.6 * u + e
    y = signal.lfilter([1], [1, -0.6], y2 + u)
    X, Z = (np.stack([a[:, 30:], b[:, 29:-1]], axis=-1) for a, b in [(y2, y), (x, x)])
    found = sq.fit_arrays(y[:, 30:], X, None, Z)
    covered = np.mean(abs(found.params - [1, 0.6]) < 1.96 * found.std_errors, axis=0)
    assert (abs(covered - 0.95).max() < 4 * np.sqrt(0.0475 / size)) == (persistence == 0)


@pytest.mark.parametrize(("beta", "phi", "rho"), [(0, 0.2, 0.5), (1, 0.7, -0.5), (-0.4, 0.5, 0.8)])
def test_with_a_constant_the_dynamic_bias_is_the_ar1s_times_a_slope(beta, phi, rho):
    T, size = 120, 8000
    s = one_lag(beta, phi, rho, 3, T, size)
    exog = np.concatenate([s.exog, np.ones_like(s.exog)], axis=-1)
    estimates = sq.fit_arrays(s.y, s.endog, exog, s.instruments, "fuller1").params[:, 1]
    slope = (1 + beta * rho) / (1 + 2 * beta * rho + 2 * beta**2)
    assert abs(estimates.mean() - phi + (1 + 3 * phi) / T * slope) < 4 * stats.sem(estimates)
    assert estimates.mean() - phi + 2 * phi / T * slope < -4 * stats.sem(estimates)


def test_with_lagged_instruments_the_usual_covariance_misses_the_estimates_correlation():
    s = one_lag(0.8, 0.4, 0.6, 2, 400, 600, serial=0.5)
    regressors = np.concatenate([s.endog, s.exog], axis=-1)[:, 1:]
    instruments = np.concatenate([s.instruments[:, 1:], s.instruments[:, :-1]], axis=-1)
    fit = sq.fit_arrays(s.y[:, 1:], regressors, None, instruments)
    reported = np.mean(fit.cov[:, 0, 1] / fit.std_errors.prod(axis=1))
    assert np.corrcoef(fit.params.T)[0, 1] - reported > 4 / np.sqrt(600)
