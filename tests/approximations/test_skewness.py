"""The asymmetry term against simulation, with two endogenous regressors and an exogenous one.

Errors e and -e share their even moments, so half the difference in squared error isolates the
odd ones. The design is repeated to raise T, which keeps T^2 times the term constant.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simeqlib as sq
from simeqlib import errors, theory
from simeqlib.approximations.plugin import estimated_mse

COV = np.array([[1.0, 0.7, -0.4], [0.7, 1.2, 0.1], [-0.4, 0.1, 0.9]])


def build(repeats, law):
    rng = np.random.default_rng(4)
    z = np.tile(rng.exponential(size=(20, 7)) ** 1.5, (repeats, 1))
    pi = rng.normal(size=(7, 2)) / 2
    return sq.StaticModel(
        beta=[0.5, -1], gamma=1, pi=pi, cov=COV, exog=z[:, :1], instruments=z[:, 1:], errors=law
    )


def odd_part(model, pairs):
    sample, Z = model.simulate(pairs, rng=0), np.hstack([model.exog, model.instruments])
    X = model.mean_regressors
    mirror = sq.Sample(
        2 * X @ model.params - sample.y,
        2 * Z @ model.pi - sample.endog,
        model.exog,
        model.instruments,
    )
    plus, minus = (sq.Estimator()(s).params - model.params for s in (sample, mirror))
    return (plus**2 - minus**2) / 2


@pytest.mark.parametrize("repeats", [2, 5])
def test_it_matches_simulation_and_half_or_minus_it_does_not(repeats):
    model = build(repeats, errors.SkewedBeta([3, 1.2, -0.5]))
    draws, term = odd_part(model, 80_000), theory.asymmetry_term(model)

    def worst(expected):
        return abs((draws.mean(axis=0) - expected) / stats.sem(draws)).max()

    assert worst(term) < 4
    assert min(worst(term / 2), worst(-term), worst(2 * term)) > 6


def test_it_equals_the_papers_matrix_expression():
    model = build(1, errors.Lognormal())
    X, Z = model.mean_regressors, np.hstack([model.exog, model.instruments])
    Q, m = np.linalg.inv(X.T @ X), np.append(model.third_moments[0, 0, 1:], 0)
    gap = Z @ np.linalg.pinv(Z) - X @ Q @ X.T
    for i, term in enumerate(theory.asymmetry_term(model)):
        F = np.diag(X @ Q[i])
        assert_allclose(term, 2 * (Q[i] @ m * np.trace(gap @ F) - Q[i] @ X.T @ F @ X @ Q @ m))


@pytest.mark.parametrize(
    "law", [errors.Normal(), errors.StudentT(5), errors.Uniform(), errors.ARCH()]
)
def test_it_is_zero_for_symmetric_laws(law):
    assert not theory.asymmetry_term(build(1, law)).any()


def test_the_estimate_from_residuals_is_consistent():
    model = build(500, errors.Lognormal())
    _, nagar, asymmetry = estimated_mse(model.simulate(150, rng=0))
    for draws, expected in [
        (asymmetry, theory.asymmetry_term(model)),
        (nagar + asymmetry, theory.skewed_mse(model)),
    ]:
        assert (abs(draws.mean(axis=0) - expected) < 4 * stats.sem(draws)).all()
        assert (4 * stats.sem(draws) < 0.2 * abs(expected)).all()


def test_a_fit_reports_it_for_2sls_only(mroz):
    formula = "lwage ~ exper + [educ ~ motheduc + fatheduc + huseduc]"
    fit = sq.fit(formula, mroz)
    assert_allclose(fit.approximate_mse()["classical"], fit.std_errors**2)
    with pytest.raises(sq.InputError, match="method='2sls'"):
        sq.fit(formula, mroz, "liml").approximate_mse()
