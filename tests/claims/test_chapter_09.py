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


@pytest.mark.parametrize("rho", [-0.6, 0.8])
def test_a_small_mistake_moves_3sls_by_minus_lambda_times_the_omitted_effect(rho):
    data = market(50_000, rho, np.random.default_rng(8), hidden=0.1)
    equations = {"demand": "q ~ p + a + c", "supply": "q ~ p + b"}
    together, key = sq.fit_system(equations, data, ["q", "p"], "3sls"), ("demand", "c")
    assert abs(together.params[key] + rho * 0.1) < 4 * together.std_errors[key]
    assert abs(together.params[key]) > 8 * together.std_errors[key]


def test_a_just_identified_equations_mistake_stays_at_home():
    data = market(500, 0.8, np.random.default_rng(8), hidden=1.0)
    # Supply's only excluded instrument now contains c, which shifts supply, so it is invalid.
    data["mixed"] = data["a"] + 0.5 * data["c"]
    equations = {"demand": "q ~ p + mixed", "supply": "q ~ p + b + d"}
    together, alone = (sq.fit_system(equations, data, ["q", "p"], m) for m in ("3sls", "2sls"))
    assert abs(alone.params["supply", "p"] - 1) > 0.5
    assert np.allclose(together.params["demand"], alone.params["demand"])


def test_a_coefficient_gains_less_than_the_best_case_when_its_variable_moves_the_price():
    data = market(20_000, 0.8, np.random.default_rng(8))
    equations = {"demand": "q ~ p + a + c", "supply": "q ~ p + b"}
    together, alone = (sq.fit_system(equations, data, ["q", "p"], m) for m in ("3sls", "2sls"))
    ratios = together.std_errors["demand"] / alone.std_errors["demand"]
    assert ratios["c"] == pytest.approx(np.sqrt(1 - 0.8**2), rel=0.03)
    assert ratios["a"] == pytest.approx(1, rel=0.03)
