"""Chapter 5's takeaways, on designs that the page does not show."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import simeqlib as sq

pytestmark = pytest.mark.filterwarnings("ignore:.*corrected variance:simeqlib.SimeqWarning")

N = 20_000


@cache
def samples(T, k2, mu2, rho):
    return sq.StaticModel.canonical(T, k2, mu2, rho).simulate(N, rng=4)


def orthonormal(T, columns):
    return np.linalg.qr(np.random.default_rng(4).normal(size=(T, columns)))[0]


def errors_and_se(design, method="2sls", cov="classical"):
    fit = sq.Estimator(method, cov)(samples(*design))
    return fit.params[:, 0] - 1, fit.std_errors[:, 0]


def variance_ratio(design, method, cov="classical"):
    """The ratio and its standard error. The first-order error, of known variance, is a control."""
    sample, mu2 = samples(*design), design[2]
    error, se = errors_and_se(design, method, cov)
    ideal = sq.StaticModel.canonical(*design).mean_regressors[:, 0]
    first = (sample.y - sample.endog[..., 0]) @ ideal / mu2
    squares = (error - error.mean()) ** 2 - first**2 + 1 / mu2
    ratio = np.mean(se**2) / squares.mean()
    return ratio, stats.sem(se**2 - ratio * squares) / squares.mean()


def tails(design, method="2sls", cov="classical"):
    """The shares of 95% intervals that miss on the side of OLS, and on the other."""
    error, se = errors_and_se(design, method, cov)
    t = np.copysign(1, design[3]) * error / se / stats.t.ppf(0.975, design[0] - 1)
    return np.mean(t > 1), np.mean(t < -1)


def noise(share):
    return np.sqrt(share * (1 - share) / N)


@pytest.mark.parametrize(
    "design", [(30, 9, 10, 0.0), (30, 9, 10, -0.7), (25, 12, 60, 0.95), (40, 8, 80, -0.8)]
)
def test_the_classical_variance_of_2sls_is_too_large(design):
    ratio, se = variance_ratio(design, "2sls")
    assert ratio > 1 + 3 * se


@pytest.mark.parametrize(("design", "sign"), [((60, 12, 120, 0.2), -1), ((30, 3, 60, -0.9), 1)])
def test_fullers_is_too_small_with_many_instruments_and_mild_endogeneity(design, sign):
    ratio, se = variance_ratio(design, "fuller1")
    assert sign * (ratio - 1) > 3 * se


@pytest.mark.parametrize("method", ["2sls", "fuller1"])
@pytest.mark.parametrize(
    "design", [(25, 5, 50, 0.0), (25, 5, 50, 0.95), (40, 8, 80, -0.8), (60, 12, 120, 0.2)]
)
def test_the_correction_is_within_five_percent_for_moderate_strength(design, method):
    ratio, se = variance_ratio(design, method, "corrected")
    assert abs(ratio - 1) < 0.05 + 2 * se


@pytest.mark.parametrize(
    ("design", "method"), [((25, 5, 50, 0.95), "2sls"), ((30, 3, 60, -0.9), "fuller1")]
)
def test_the_correction_removes_most_of_the_bias(design, method):
    before, se = variance_ratio(design, method)
    assert abs(variance_ratio(design, method, "corrected")[0] - 1) < (before - 1 - 3 * se) / 2


@pytest.mark.parametrize("method", ["2sls", "fuller1"])
@pytest.mark.parametrize("T", [25, 75])
def test_controls_count_towards_the_sample_that_the_correction_needs(T, method):
    columns, cov = orthonormal(T, 15), [[1, 0.95], [0.95, 1]]
    exog, z, pi = columns[:, :10], columns[:, 10:], 50**0.5 * np.eye(15)[10]
    model = sq.StaticModel(beta=1, gamma=np.zeros(10), pi=pi, cov=cov, exog=exog, instruments=z)
    sample = model.simulate(N, rng=4)
    fit = sq.Estimator(method, "corrected")(sample)
    first = (sample.y - sample.endog[..., 0]) @ z[:, 0]
    squares = (fit.params[:, 0] - fit.params[:, 0].mean()) ** 2 - (first**2 - 1) / 50
    excess = (fit.std_errors[:, 0] ** 2 - squares) / squares.mean()
    assert (excess.mean() > 0.05 + 2 * stats.sem(excess)) == (T < 5 * 15)


def test_with_many_controls_the_divisor_is_at_fault_and_not_the_formula():
    T, controls, k2, mu2, rho = 60, 35, 7, 70, 0.9
    columns = orthonormal(T, controls + k2)
    exog, z = columns[:, :controls], columns[:, controls:]
    u, v = np.random.default_rng(4).multivariate_normal([0, 0], [[1, rho], [rho, 1]], (T, N)).T
    y2 = np.sqrt(mu2) * z[:, 0] + v
    sample = sq.Sample(u, y2[..., None], exog, z)
    classical = sq.Estimator("2sls")(sample)
    library = sq.Estimator("2sls", "corrected")(sample).std_errors[:, 0] ** 2

    error = classical.params[:, 0]
    v_hat = y2 - y2 @ columns @ columns.T
    degrees = T - controls - k2
    C = np.sum(v_hat**2, axis=1) / degrees
    q = np.sum(v_hat * (u - error[:, None] * y2), axis=1) / degrees
    relative_bias = (C + k2 * q**2 / classical.sigma2) / np.sum((y2 @ z) ** 2, axis=1)
    mended = classical.std_errors[:, 0] ** 2 * (1 - relative_bias)

    squares = (error - error.mean()) ** 2 - ((u @ z[:, 0]) ** 2 - 1) / mu2
    left = (library - squares) / squares.mean()
    assert left.mean() > (1 + k2 * rho**2) / mu2 / 2 > 4 * stats.sem(left)
    left = (mended - squares) / squares.mean()
    assert -0.05 - 2 * stats.sem(left) < left.mean() < -2 * stats.sem(left)  # it overshoots


def test_the_bootstrap_variance_is_too_small_because_the_residuals_are():
    design, rng, count, resamples = (40, 8, 50, -0.9), np.random.default_rng(4), 1500, 20
    sample = samples(*design)
    error, _ = errors_and_se(design)
    y2, z = sample.endog[:count, :, 0], sample.instruments
    fitted = y2 @ z @ np.linalg.pinv(z)
    u = sample.y[:count] - y2
    picked = np.arange(count)[:, None, None], rng.integers(40, size=(count, resamples, 40))
    y2_star = fitted[:, None] + (y2 - fitted)[picked]

    ratios = {}
    for name, source in [("residuals", u - error[:count, None] * y2), ("errors", u)]:
        fit = sq.Estimator()(sq.Sample(source[picked], y2_star[..., None], None, z))
        ratios[name] = fit.params[..., 0].var(axis=1, ddof=1) / error.var()
    shortfall = 1 - ratios["residuals"].mean()
    assert shortfall > 4 * stats.sem(ratios["residuals"])
    gain = ratios["errors"] - ratios["residuals"]
    assert gain.mean() > shortfall / 2 + 2 * stats.sem(gain)


def test_with_weak_instruments_the_correction_can_add_bias():
    design = (30, 9, 10, 0.0)
    after, se = variance_ratio(design, "fuller1", "corrected")
    assert after - 1 - 3 * se > abs(variance_ratio(design, "fuller1")[0] - 1)


@pytest.mark.parametrize("method", ["2sls", "fuller1"])
@pytest.mark.parametrize(
    "design", [(30, 1, 30, 0.5), (30, 9, 10, -0.7), (30, 3, 60, -0.9), (25, 12, 60, 0.95)]
)
def test_intervals_miss_on_the_side_of_ols(design, method):
    for cov in ["classical"] + ["corrected"] * (design[1] > 4):
        towards, away = tails(design, method, cov)
        assert away + 3 * noise(0.025) < 0.025 < towards - 3 * noise(0.025)


def test_with_two_regressors_the_heavy_tail_can_be_away_from_ols():
    z, cov = orthonormal(100, 8), [[1, 0.3, 0.8], [0.3, 1, 0.75], [0.8, 0.75, 1]]
    shocks = np.random.default_rng(4).multivariate_normal(np.zeros(3), cov, (N, 100))
    sample = sq.Sample(shocks[..., 0], 6 * z[:, :2] + shocks[..., 1:], None, z)
    ols, fit = sq.Estimator("ols")(sample).params[:, 0], sq.Estimator()(sample)
    t = fit.params[:, 0] / fit.std_errors[:, 0] / stats.t.ppf(0.975, fit.df)
    assert ols.mean() < -3 * stats.sem(ols)
    assert np.mean(t < -1) + 3 * noise(0.025) < 0.025 < np.mean(t > 1) - 3 * noise(0.025)


@pytest.mark.parametrize(("method", "L"), [("2sls", 7), ("fuller1", 1)])
def test_the_expansion_of_t_predicts_the_gap_between_the_tails(method, L):
    towards, away = tails((100, 8, 1600, -0.7), method)
    predicted = 2 * stats.norm.pdf(1.96) * 0.7 * (L + 3.84) / 40
    assert abs(towards - away - predicted) < 3 * noise(0.05) < predicted / 2


@pytest.mark.parametrize("method", ["2sls", "fuller1"])
@pytest.mark.parametrize("design", [(30, 3, 60, -0.9), (25, 12, 60, 0.95), (40, 8, 80, -0.8)])
def test_estimates_that_err_towards_ols_have_small_standard_errors(design, method):
    error, se = errors_and_se(design, method)
    towards_ols = np.sign(design[3]) * error
    assert stats.spearmanr(towards_ols, se).statistic < -0.5


@pytest.mark.parametrize("design", [(25, 5, 50, 0.95), (30, 9, 10, -0.7)])
def test_at_equal_size_the_correction_loses_power_away_from_ols(design):
    rejected = {}
    for cov in ("classical", "corrected"):
        error, se = errors_and_se(design, cov=cov)
        away = -np.sign(design[3]) * error
        rejected[cov] = (away + design[2] ** -0.5) / se > np.quantile(away / se, 0.95)
    change = 1.0 * rejected["corrected"] - rejected["classical"]
    assert change.mean() < -3 * stats.sem(change)
    assert (errors_and_se(design, cov="corrected")[1] <= errors_and_se(design)[1]).all()


@pytest.mark.parametrize("design", [(12, 9, 0, 0.99), (30, 1, 30, 0.5), (30, 9, 10, -0.7)])
def test_anderson_rubin_has_the_right_size(design):
    size = np.mean(sq.robust_test(samples(*design), 1.0)[1] < 0.05)
    assert abs(size - 0.05) < 3.5 * noise(0.05)


@pytest.mark.filterwarnings("ignore:2SLS has no finite variance:simeqlib.SimeqWarning")
def test_with_mild_endogeneity_the_test_can_reject_too_seldom_and_the_correction_helps():
    design = (100, 1, 5, 0.3)
    before, after = sum(tails(design)), sum(tails(design, cov="corrected"))
    assert abs(after - 0.05) + 3 * noise(0.05) < 0.05 - before
