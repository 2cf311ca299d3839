"""Chapter 2's takeaways, on designs that the page does not show."""

import numpy as np
import pytest
from scipy import stats

import simeqlib as sq


def net(x, regressors):
    basis = np.linalg.qr(regressors)[0]
    return x - basis @ (basis.T @ x)


def two_matrices(sample):
    Y = np.concatenate([sample.y[..., None], sample.endog], axis=-1)
    within, rest = net(Y, sample.exog), net(Y, np.c_[sample.exog, sample.instruments])
    return within.mT @ within - rest.mT @ rest, rest.mT @ rest


def with_controls(T, k1, k2, mu2, rho):
    Z = np.random.default_rng(0).exponential(size=(T, k1 + k2))
    systematic = net(Z[:, k1:], Z[:, :k1]).sum(1)
    pi = np.r_[np.ones(k1), np.full(k2, np.sqrt(mu2 / (systematic @ systematic)))]
    cov, exog = [[1, rho], [rho, 1]], Z[:, :k1]
    return sq.StaticModel(
        beta=-2, gamma=np.ones(k1), pi=pi, cov=cov, exog=exog, instruments=Z[:, k1:]
    )


def centred(errors):
    return abs(np.mean(errors > 0) - 0.5) < 4 * 0.5 / np.sqrt(errors.size)


@pytest.mark.parametrize(("k1", "k2"), [(1, 1), (6, 3), (2, 12)])
def test_each_excluded_instrument_adds_fitted_noise_and_no_control_does(k1, k2):
    A, S = two_matrices(with_controls(30, k1, k2, 5, -0.4).simulate(10_000, rng=1))
    mixing = np.array([[1, -2], [0, 1]])
    omega, systematic = mixing @ [[1, -0.4], [-0.4, 1]] @ mixing.T, 5 * np.outer([-2, 1], [-2, 1])
    for draws, mean in [(A, systematic + k2 * omega), (S, (30 - k1 - k2) * omega)]:
        assert (abs(draws.mean(0) - mean) < 4 * stats.sem(draws)).all()


@pytest.mark.parametrize("method", ["ols", "melo", "fuller4", "liml"])
def test_the_gap_to_2sls_is_set_by_k_and_the_first_stage(method):
    sample = with_controls(40, 5, 4, 8, 0.6).simulate(200, rng=2)
    (A, S), estimates = two_matrices(sample), sq.Estimator(method)(sample)
    c, k2F, tsls = (estimates.k - 1) * 31, 31 * A[:, 1, 1] / S[:, 1, 1], A[:, 1, 0] / A[:, 1, 1]
    assert np.allclose(
        estimates.params[:, 0] - tsls, c / (k2F - c) * (tsls - S[:, 1, 0] / S[:, 1, 1])
    )


@pytest.mark.parametrize(("k2", "mu2", "rho"), [(3, 30, 0.9), (6, 60, -0.9), (12, 90, 0.9)])
def test_subtracting_all_but_one_instruments_noise_centres_the_median(k2, mu2, rho):
    sample = with_controls(40, 2, k2, mu2, rho).simulate(20_000, rng=3)
    (A, S), freedom = two_matrices(sample), 38 - k2

    def errors(c):
        return np.divide(*(A - c * S / freedom)[:, 1].T) + 2

    assert [centred(errors(c)) for c in (k2 - 2, k2 - 1, k2)] == [False, True, False]
    assert stats.iqr(errors(k2 - 1)) > stats.iqr(errors(0))

    liml = sq.Estimator("liml")(sample)
    assert centred(liml.params[:, 0] + 2)
    assert (
        round(np.mean(liml.k - 1) * (freedom - 2)) == k2 - 1
    )  # 1 / chi-squared has mean 1 / (n - 2)


@pytest.mark.parametrize(("k2", "mu2"), [(1, 0.5), (5, 3), (15, 10)])
def test_fuller_holds_the_denominator_away_from_zero_and_liml_does_not(k2, mu2):
    sample = with_controls(40, 1, k2, mu2, 0.5).simulate(5000, rng=4)
    A, S = (m[:, 1, 1] for m in two_matrices(sample))
    for alpha in (0, 1, 4):
        steps = (A / S + 1 - sq.Estimator(sq.Fuller(alpha))(sample).k) * (39 - k2)
        assert alpha - 1e-6 < steps.min() < alpha + 0.01


@pytest.mark.parametrize(
    ("method", "moves"), [("2sls", 0), ("liml", 0), ("melo", 1), ("bmom", 1), ("jive", 1)]
)
def test_which_estimators_count_the_controls(method, moves):
    s = with_controls(150, 20, 2, 30, 0.7).simulate(300, rng=5)
    y, x, z = (net(a, s.exog) for a in (s.y[..., None], s.endog, s.instruments))
    gap = (
        sq.Estimator(method)(s).params[:, 0]
        - sq.fit_arrays(y[..., 0], x, None, z, method).params[:, 0]
    )
    assert np.median(abs(gap)) > 0.1 if moves else np.allclose(gap, 0)


@pytest.mark.parametrize(
    ("k2", "mu2", "rho"), [(1, 1, 0.8), (3, 3, -0.8), (4, 4, 0.5), (2, 10, 0.9)]
)
def test_estimators_that_agree_can_all_be_wrong(k2, mu2, rho):
    sample = sq.StaticModel.canonical(50, k2, mu2, rho).simulate(10_000, rng=6)
    trio = [sq.Estimator(method)(sample) for method in ("2sls", "liml", "fuller1")]
    se = trio[0].std_errors[:, 0]
    agree = np.ptp([e.params[:, 0] for e in trio], axis=0) < se / 4
    rejects = (abs(trio[0].params[:, 0] - 1) > 1.96 * se)[agree]
    assert rejects.mean() - 4 * stats.sem(rejects) > 0.1


@pytest.mark.parametrize("follows_leverage", [False, True])
def test_liml_loses_its_centre_when_the_covariance_varies_with_leverage(follows_leverage):
    group = np.repeat(np.arange(24), [2] * 20 + [20] * 4)
    z, small = np.eye(24)[group], group < 20
    sign = np.where(small if follows_leverage else np.arange(120) % 2, 1, -1)
    v, other = np.random.default_rng(7).normal(size=(2, 4000, 120))
    x, u = (-1.0) ** group + v, 0.8 * sign * v + 0.6 * other
    errors = sq.fit_arrays(x + u, x[..., None], None, z, "liml").params[:, 0] - 1
    assert np.median(errors) > 0.1 if follows_leverage else centred(errors)


@pytest.mark.parametrize(("k2", "mu2", "rho"), [(16, 8, 0.3), (4, 6, -0.8), (20, 100, 0.5)])
def test_liml_and_fuller_are_better_centred_than_2sls_but_more_spread_out(k2, mu2, rho):
    sample = with_controls(60, 3, k2, mu2, rho).simulate(3000, rng=8)
    tsls = sq.Estimator("2sls")(sample).params[:, 0] + 2
    for method in ("liml", "fuller1"):
        errors = sq.Estimator(method)(sample).params[:, 0] + 2
        assert abs(np.median(errors)) < abs(np.median(tsls))
        assert stats.iqr(errors) > stats.iqr(tsls)


@pytest.mark.parametrize("k2", [1, 2])
def test_with_one_or_two_instruments_fuller_varies_less_and_is_no_better_centred(k2):
    sample = with_controls(60, 3, k2, 6, -0.8).simulate(3000, rng=8)
    tsls, fuller = (sq.Estimator(method)(sample).params[:, 0] + 2 for method in ("2sls", "fuller1"))
    assert stats.iqr(fuller) < stats.iqr(tsls)
    assert abs(np.median(fuller)) > abs(np.median(tsls))


def test_with_no_strength_liml_is_centred_on_ols():
    sample = sq.StaticModel.canonical(60, 5, 1e-6, 0.6).simulate(5000, rng=9)
    assert centred(sq.Estimator("liml")(sample).params[:, 0] - 1.6)


@pytest.mark.parametrize(("k2", "mu2", "rho"), [(1, 4, 0.8), (3, 15, -0.7)])
def test_an_f_that_is_large_by_luck_marks_the_samples_nearest_ols(k2, mu2, rho):
    sample = with_controls(60, 1, k2, mu2, rho).simulate(5000, rng=10)
    A, S = two_matrices(sample)
    lucky = (A[:, 1, 1] / k2) / (S[:, 1, 1] / (59 - k2)) > 10
    errors = sq.Estimator("2sls")(sample).params[:, 0] + 2
    towards_ols = errors * rho > 0
    assert towards_ols[lucky].mean() - 4 * stats.sem(towards_ols[lucky]) > towards_ols.mean()


@pytest.mark.parametrize("effects", [(2, 2, 2), (-1, -5, -3)])
def test_liml_can_leave_the_range_of_effects_that_differ(effects):
    rng, T = np.random.default_rng(11), 100_000
    group = rng.choice(3, size=T, p=[0.1, 0.1, 0.8])
    z, v = rng.normal(size=(T, 2)), rng.normal(size=T)
    y2 = np.where(group == 0, z[:, 0], 0) + np.where(group == 1, z[:, 1], 0) + v
    y = np.take(effects, group) * y2 - 0.6 * v + 0.3 * rng.normal(size=T)
    tsls, liml = (sq.fit_arrays(y, y2[:, None], None, z, m) for m in ("2sls", "liml"))
    assert abs(tsls.params[0] - effects[2]) < 0.2
    inside = min(effects) - 0.2 < liml.params[0] < max(effects) + 0.2
    assert inside == (len(set(effects)) == 1)
