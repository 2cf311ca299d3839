"""Chapter 10's takeaways, on designs that the page does not show."""

import numpy as np
import pytest
from linearmodels.iv import IV2SLS

import simeqlib as sq


def size(model, replications):
    test = sq.BootstrapTest(resamples=39)
    return np.mean(test(model.simulate(replications, rng=8), 1.0, rng=9)[1] <= 0.05)


@pytest.mark.parametrize(("k2", "rho"), [(2, -0.7), (7, 0.5)])
def test_residuals_help_across_pi_and_only_the_nulls_help_along_it(k2, rho):
    T, count = 200, 3000
    sample = sq.StaticModel.canonical(T, k2, 2000, rho).simulate(count, rng=8)
    y2, Z, found = sample.endog[..., 0], sample.instruments, sq.Estimator()(sample)
    t = (found.params[:, 0] - 1) / found.std_errors[:, 0]
    along, across = np.ones(k2) / np.sqrt(k2), np.pad([1, -1], (0, k2 - 2)) / np.sqrt(2)
    for beta, share, correlation in [(found.params, 1, rho), (1.0, 1 - rho**2, 0)]:
        X = np.dstack([np.broadcast_to(Z, (count, T, k2)), sample.y - beta * y2])
        pi = np.sqrt(T) * sq.fit_arrays(y2, None, X, None, "ols").params[:, :k2]
        assert (pi @ across).var() == pytest.approx(1 - rho**2, rel=4 * np.sqrt(2 / count))
        assert (pi @ along).var() == pytest.approx(share, rel=4 * np.sqrt(2 / count))
        assert abs(np.corrcoef(t, (pi**2).sum(axis=1))[0, 1] - correlation) < 4 / np.sqrt(count)


@pytest.mark.parametrize(
    ("T", "k2", "mu2", "rho"),
    [(20, 1, 0.5, 0.99), (25, 3, 0, -0.95), (40, 8, 20, 0.4), (100, 20, 1, 0), (75, 15, 60, -0.6)],
)
def test_the_restricted_bootstrap_holds_its_size_with_five_rows_an_instrument(T, k2, mu2, rho):
    assert size(sq.StaticModel.canonical(T, k2, mu2, rho), 1200) < 0.05 + 4 * np.sqrt(0.0475 / 1200)


def test_it_fails_when_the_instruments_use_up_most_rows():
    assert size(sq.StaticModel.canonical(40, 30, 10, 0.5), 600) > 0.15


def smoking_data():
    return sq.datasets.load("smoke").assign(agesq=lambda data: data["age"] ** 2)


SMOKING = "lincome ~ 1 + educ + age + agesq + [cigs ~ lcigpric + restaurn]"


def test_the_smoking_data_are_documented_and_their_fit_agrees_with_linearmodels():
    text = sq.datasets.describe("smoke")
    assert all(f"`{column}`" in text for column in sq.datasets.load("smoke"))
    ours, peer = sq.fit(SMOKING, smoking_data()), IV2SLS.from_formula(SMOKING, smoking_data()).fit()
    assert ours.nobs == 807
    assert ours.params["cigs"] == pytest.approx(peer.params["cigs"])


def test_the_smoking_verdict_does_not_rest_on_equal_variances():
    fit = sq.fit(SMOKING, smoking_data(), cov="robust")
    wild = fit.bootstrap_test("cigs", 0, wild=True, resamples=3999, rng=8)
    assert wild.pvalue < 0.05 < fit.pvalues["cigs"]
