"""Chapter 1's takeaways, on designs that the page does not show."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simeqlib as sq


def agrees(draws, target):
    return abs(draws.mean() - target) < 4 * stats.sem(draws)


def slope(instrument, q, p):
    return (instrument * q).sum(-1) / (instrument * p).sum(-1)


def ols_in_market(alpha, beta, theta, u, e, z):
    p = (u - e - theta * z) / (alpha - beta)
    return slope(p, beta * p + u, p)


@pytest.mark.parametrize(
    ("alpha", "beta", "theta", "demand_sd"),
    [(0.2, -3, 2, 1), (4, -0.5, -0.3, 2), (0, -1, 0, 0.4), (2, 0.5, 1, 3)],
)
def test_ols_weights_the_two_slopes_by_the_sources_of_variance(alpha, beta, theta, demand_sd):
    u, e, z = np.random.default_rng(1).exponential(size=(3, 100, 4000)) - 1
    w = demand_sd**2 / (demand_sd**2 + 1 + theta**2)
    estimates = ols_in_market(alpha, beta, theta, demand_sd * u, e, z)
    assert agrees(estimates, w * alpha + (1 - w) * beta)


def test_correlated_shocks_can_put_ols_outside_both_slopes():
    u, other, z = np.random.default_rng(2).normal(size=(3, 50, 2000))
    assert ols_in_market(1, -1, -1, u, 2 * u + other, z).max() < -1


@pytest.mark.parametrize(
    "distribution", [sq.errors.Normal(), sq.errors.Uniform(), sq.errors.StudentT(8)]
)
def test_the_variance_uses_only_what_the_instruments_explain(distribution):
    z, pi = np.random.default_rng(3).exponential(size=(300, 3)), np.array([1.0, -0.5, 0.1])
    model = sq.StaticModel(
        beta=2, pi=pi, cov=[[4, -2], [-2, 3]], instruments=z, errors=distribution
    )
    sample = model.simulate(3000, rng=3)
    squares = (sq.Estimator("2sls")(sample).params[:, 0] - 2) ** 2
    assert agrees(squares, 4 / np.sum((z @ pi) ** 2))
    gain = (slope(z[:, 0], sample.y, sample.endog[..., 0]) - 2) ** 2 - squares
    assert gain.mean() > 4 * stats.sem(gain)


@pytest.mark.parametrize(("ratio", "k2"), [(-1, 2), (0.5, 3), (3, 6)])
def test_each_first_stage_can_be_strong_while_the_rank_condition_fails(ratio, k2):
    spreads = []
    for T in (200, 3200):
        z = np.random.default_rng(4).normal(size=(T, k2))
        pi, cov = np.outer(np.ones(k2), [1, ratio]), 0.7 * np.eye(3) + 0.3
        sample = sq.StaticModel(beta=[1, 1], pi=pi, cov=cov, instruments=z).simulate(400, rng=4)
        errors = sq.Estimator("2sls")(sample).params - 1
        spreads.append([stats.iqr(errors[:, 0]), stats.iqr(errors @ [1, ratio])])
    part, combination = np.log(np.divide(*spreads))
    se = 1.6 * np.sqrt(2 / 400)  # of a log ratio of interquartile ranges, with Cauchy tails
    assert abs(part) < 4 * se and abs(combination - np.log(4)) < 4 * se

    names = [f"z{j}" for j in range(k2)]
    data = pd.DataFrame(np.c_[sample.y[0], sample.endog[0], z], columns=["y", "a", "b", *names])
    with pytest.warns(sq.SimeqWarning, match="Cragg-Donald"):
        checks = sq.fit(f"y ~ 0 + [a + b ~ {' + '.join(names)}]", data).diagnostics
    assert min(f.value for f in checks.first_stage_f.values()) > 100
    assert checks.cragg_donald.value < 5


@pytest.mark.parametrize(
    ("responses", "effects", "inside"),
    [
        ([2, 0, 1], [1, 9, 4], True),
        ([-1, -3, -0.5], [0, -2, 1], True),
        ([4, -1, 0], [1, 3, 2], False),
    ],
)
def test_iv_weights_effects_by_the_response_to_the_instrument(responses, effects, inside):
    rng = np.random.default_rng(5)
    kind, (z, v, other) = rng.integers(3, size=(100, 5000)), rng.normal(size=(3, 100, 5000))
    p = np.take(responses, kind) * z + v
    estimates = slope(z, np.take(effects, kind) * p + v + other, p)
    assert agrees(estimates, np.dot(responses, effects) / np.sum(responses))
    assert not agrees(estimates, np.mean(effects))
    assert (min(effects) < estimates.mean() < max(effects)) == inside


@pytest.mark.parametrize(("pi", "direct"), [(1.0, 0.2), (-0.3, 0.4)])
def test_an_invalid_instrument_misses_by_its_direct_effect_over_the_first_stage(pi, direct):
    z, v, other = np.random.default_rng(6).normal(size=(3, 50, 20_000))
    y2 = pi * z + v
    y = 2 * y2 + direct * z + 0.3 * v + other
    assert agrees(slope(z, y, y2), 2 + direct / pi)


@pytest.mark.parametrize("dummies", [False, True])
def test_iv_needs_the_instruments_mean_to_be_linear_in_the_controls(dummies):
    rng, T = np.random.default_rng(7), 50_000
    x = rng.integers(3, size=T)
    z = rng.binomial(1, np.take([0.2, 0.3, 0.8], x)).astype(float)
    treated = rng.binomial(1, 0.3 + 0.3 * z).astype(float)
    y = treated + x**2 + rng.normal(size=T)
    controls = np.eye(3)[x] if dummies else np.c_[np.ones(T), x]
    fit = sq.fit_arrays(y, treated[:, None], controls, z[:, None])
    assert (abs(fit.params[0] - 1) < 4 * fit.std_errors[0]) == dummies
