"""Chapter 9's takeaways, on designs that the page does not show."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simeqlib as sq

JUST, OVER = "q ~ p + b + c + d", "q ~ p + b"


def market(T, rho, rng, hidden=0.0):
    """Demand is moved by a. Supply is moved by b, and by `hidden` times c."""
    data = pd.DataFrame(rng.normal(size=(T, 4)), columns=list("abcd"))
    u = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], T).T
    demand, supply = data["a"] + u[0], data["b"] + hidden * data["c"] + u[1]
    return data.assign(p=(demand - supply) / 2, q=(demand + supply) / 2)


def fit(data, supply, method):
    equations = {"demand": "q ~ p + a", "supply": supply}
    outside = ["c", "d"] if supply == OVER else []
    return sq.fit_system(equations, data, ["q", "p"], method, instruments=outside, small=False)


def size(model, replications):
    test = sq.BootstrapTest(resamples=39)
    return np.mean(test(model.simulate(replications, rng=8), 1.0, rng=9)[1] <= 0.05)


@pytest.mark.parametrize(("supply", "rho"), [(JUST, 0.8), (OVER, 0.0)])
def test_a_just_identified_or_uncorrelated_equation_is_no_help(supply, rho):
    data = market(20_000, rho, np.random.default_rng(8))
    together, alone = (fit(data, supply, m).std_errors["demand"] for m in ("3sls", "2sls"))
    assert np.allclose(together, alone, rtol=1e-3)


def test_a_correlated_overidentified_equation_helps():
    data = market(20_000, 0.8, np.random.default_rng(8), hidden=1.0)
    equations = {"demand": "q ~ p + a + d", "supply": "q ~ p + b + c"}
    together, alone = (sq.fit_system(equations, data, ["q", "p"], m) for m in ("3sls", "2sls"))
    ratio = together.std_errors["demand", "d"] / alone.std_errors["demand", "d"]
    assert ratio == pytest.approx(np.sqrt(1 - 0.8**2), rel=0.03)


def test_an_overidentified_equations_mistake_spreads():
    data = market(20_000, 0.8, np.random.default_rng(8), hidden=1.0)
    alone, together = (fit(data, OVER, m) for m in ("2sls", "3sls"))
    key = "demand", "p"
    assert abs(alone.params[key] + 1) < 4 * alone.std_errors[key]
    assert abs(together.params[key] + 1) > 8 * together.std_errors[key]


def test_the_minimum_of_the_3sls_criterion_is_chi_squared_in_a_long_sample():
    def statistic(data):
        basis = np.linalg.qr(data[list("abcd")].assign(one=1))[0]
        r = basis.T @ fit(data, OVER, "3sls").residuals.to_numpy()
        return np.trace(r @ np.linalg.inv(fit(data, OVER, "2sls").sigma) @ r.T)

    rng, spare, count = np.random.default_rng(8), 2 * 5 - 6, 12
    true = [statistic(market(1000, 0.8, rng)) for _ in range(count)]
    assert abs(np.mean(true) - spare) < 3 * np.sqrt(2 * spare / count)
    assert statistic(market(1000, 0.8, rng, hidden=0.3)) > stats.chi2.ppf(0.999, spare)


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
