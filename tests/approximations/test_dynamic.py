"""The dynamic bias against closed forms, a literal evaluation, and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib import theory
from simeqlib.approximations.plugin import estimated_dynamics
from simeqlib.studies import wang_2017


def test_without_lags_it_is_nagars_bias():
    x = np.random.default_rng(0).normal(size=(40, 5))
    B, cov = np.array([[1, 0], [-0.5, 1]]), [[1, 0.6], [0.6, 1.5]]
    C = -np.array([[0.7, 0.2], [0, 0.4], [0, 0.3], [0, -0.5], [0, 0.1]])
    equation = sq.DynamicModel(B=B, A=np.zeros((1, 2, 2)), C=C, cov=cov, exog=x).equation(0)
    static = sq.StaticModel(
        beta=0.5, gamma=0.7, pi=-C[:, 1], cov=cov, exog=x[:, :1], instruments=x[:, 1:]
    ).expansion
    assert_allclose(theory.dynamic_bias(equation.expansion).total, theory.nagar_bias(static))
    fuller = theory.dynamic_bias(equation.expansion, "fuller4", "thesis")
    assert_allclose(fuller.simultaneity, theory.fuller_bias(static, 4))
    assert_allclose(fuller.dynamic, 0, atol=1e-12)


@pytest.mark.parametrize("rho", [-0.6, 0.3, 0.9])
@pytest.mark.parametrize("constant", [False, True])
def test_the_limits_for_an_ar1(rho, constant):
    limit, gaps = -(1 + 3 * rho) if constant else -2 * rho, []
    for T in (200, 2000):
        e = sq.DynamicModel.autoregression(rho, T, constant).reduced_equation(0).expansion
        gaps.append(abs(T * theory.dynamic_bias(e, "ols").total[0] / limit - 1))
    assert gaps[1] < min(0.005, gaps[0] / 5)


def test_the_convolutions_equal_the_literal_sums():
    model = wang_2017.design(T=30, L=2)
    equation, (T, K) = model.equation(0), (30, 19)
    A, Zbar = model.reduced_form, model._recursion(model.start).generate(np.zeros((1, T, 3)))[1][0]
    step = np.zeros((K, K))
    step[:3, :12], step[3:12, :9] = A[:12].T, np.eye(9)
    powers = [np.linalg.matrix_power(step, j) for j in range(T)]
    variances = [np.zeros((K, K))]
    for _ in range(T):
        variances.append(step @ variances[-1] @ step.T + np.pad(model.omega, (0, K - 3)))
    C = [Zbar[j:].T @ Zbar[: T - j] + powers[j] @ sum(variances[: T - j]) for j in range(T)]
    D, tau = np.hstack([A[:, 1:], np.eye(K, 15)]), model.omega @ model.B[:, 0]
    H, theta = np.linalg.inv(D.T @ C[0] @ D), np.pad(tau[1:], (0, 15))
    N = D @ H @ D.T
    terms = [
        (np.trace(N @ C[j]) * np.eye(K) + C[j] @ N) @ powers[j - 1][:, :3] @ tau
        for j in range(1, T)
    ]
    bias = theory.dynamic_bias(equation.expansion)
    assert_allclose(bias.dynamic, -H @ D.T @ sum(terms), rtol=1e-6)
    assert_allclose(bias.simultaneity, H @ theta, rtol=1e-6)
    P = Zbar @ np.linalg.solve(C[0], Zbar.T)
    inner = D.T @ Zbar.T @ P @ Zbar @ D @ H
    thesis = theory.dynamic_bias(equation.expansion, split="thesis")
    expected = H @ ((np.trace(P) - np.trace(inner)) * theta - inner @ theta)
    assert_allclose(thesis.simultaneity, expected, rtol=1e-6)
    assert_allclose(thesis.total, bias.total)


def lagged_design(T):
    """Two lags of y with some excluded, and a lag of x. lag(y2, 2) is in no equation."""
    x = np.column_stack([np.ones(T + 1), np.random.default_rng(1).normal(size=(T + 1, 4))])
    now, before = [[1, 0.5], [0.5, 0], [0, 0.6], [0, 0.5], [0, 0.5]], np.zeros((5, 2))
    before[1], before[2] = [0.3, 0], [0, 0.5]
    return sq.DynamicModel(
        B=[[1, -0.2], [-0.4, 1]],
        A=-np.array([[[0.4, 0], [0, 0.5]], [[0, -0.2], [0, 0]]]),
        C=-np.array([now, before]),
        cov=[[1, 0.5], [0.5, 1]],
        exog=x,
    )


@pytest.mark.parametrize("method", ["2sls", "fuller1", "ols"])
@pytest.mark.parametrize(
    ("model", "n"), [(wang_2017.design(400, 4, "stated"), 12_000), (lagged_design(400), 30_000)]
)
def test_every_coefficient_matches_simulation(model, n, method):
    equation = model.reduced_equation(0) if method == "ols" else model.equation(0)
    summary = sq.simulate(equation, method, n, rng=3, progress=False).summary("bias")
    bias = theory.dynamic_bias(equation.expansion, method)
    assert (abs(summary["value"] - bias.total) / summary["se"]).max() < 4
    assert (abs(summary["value"] - bias.simultaneity) / summary["se"]).max() > 6


def test_a_batch_equals_a_loop():
    equation = lagged_design(60).equation(0)
    sample, recipe = equation.simulate(3, rng=0), sq.Estimator("fuller1", correction="analytic")
    whole = recipe(sample).bias
    for i in range(3):
        one = type(sample)(sample.Y[i], sample.Z[i], 1, sample.exog.shape[-1], sample.lags)
        assert_allclose(recipe(one).bias, whole[i], rtol=1e-8)


def test_the_plug_in_estimates_the_population_bias():
    equation = lagged_design(20_000).equation(0)
    sample = equation.simulate(1, rng=0)
    estimated = theory.dynamic_bias(estimated_dynamics(sample, sq.Estimator()(sample).params)).total
    expected = theory.dynamic_bias(equation.expansion).total
    assert np.linalg.norm(estimated[0] - expected) < 0.1 * np.linalg.norm(expected)


@pytest.mark.parametrize("correction", ["analytic", "bootstrap"])
@pytest.mark.parametrize("method", ["2sls", "fuller1", "ols"])
def test_the_corrections_remove_most_of_the_bias(method, correction):
    model = lagged_design(80)
    equation = model.reduced_equation(0) if method == "ols" else model.equation(0)
    recipes = {"raw": method, "corrected": sq.Estimator(method, correction=correction, resamples=4)}
    summary = sq.simulate(equation, recipes, 12_000, rng=0, progress=False).summary("bias")
    raw, corrected = (rows for _, rows in summary.groupby("estimator", sort=False))
    worst = (abs(raw["value"]) / raw["se"]).argmax()
    before, after, se = abs(raw["value"].iloc[worst]), *corrected[["value", "se"]].iloc[worst]
    assert abs(after) < before / 4 + 3 * se < 0.7 * before


def test_bootstrap_standard_errors_track_the_spread():
    recipe = sq.Estimator("fuller1", "bootstrap", resamples=20)
    run = sq.simulate(lagged_design(200).equation(0), {"b": recipe}, 1500, rng=0, progress=False)
    summary = run.summary("variance_ratio")
    assert (abs(summary["value"] - 1) < 4 * summary["se"]).all() and summary["se"].max() < 0.06


def test_uncovered_methods_are_refused():
    e = lagged_design(50).equation(0).expansion
    with pytest.raises(sq.InputError, match="nearest is 'fuller1'"):
        theory.dynamic_bias(e, "liml")
    with pytest.raises(sq.InputError, match="inconsistent"):
        theory.dynamic_bias(e, "ols")
