"""Chapter 3's claims, on designs that the page does not show."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import simeqlib as sq
from simeqlib import theory

PAGE = (Path(__file__).parents[2] / "book" / "03-bias.md").read_text("utf-8")


def from_page(name):
    names = {"np": np, "stats": stats}
    exec(re.search(rf"(?m)^def {name}\(.*\n(?:(?:    .*)?\n)+", PAGE)[0], names)
    return names[name]


def errors(method, T, k2, mu2, rho, samples=20_000):
    sample = sq.StaticModel.canonical(T, k2, mu2, rho).simulate(samples, rng=1)
    return sq.Estimator(method)(sample).params[:, 0] - 1


def test_any_instruments_act_like_one_useful_instrument_and_the_rest_useless():
    rng = np.random.default_rng(0)
    Z = rng.exponential(size=(30, 4)) @ rng.normal(size=(4, 4))
    clean = Z @ rng.normal(size=4)
    u, v = rng.normal(size=(2, 30))
    y2 = clean + v

    mu = np.linalg.norm(clean)
    useless = np.linalg.qr(np.column_stack([clean, Z[:, 1:]]))[0][:, 1:]
    z_u, z_v = clean @ u / mu, clean @ v / mu
    w_u, w_v = u @ useless, v @ useless
    formula = ((mu + z_v) * z_u + w_u @ w_v) / ((mu + z_v) ** 2 + w_v @ w_v)

    estimate = sq.fit_arrays(2 * y2 + u, y2[:, None], None, Z).params[0]
    assert estimate - 2 == pytest.approx(formula)


def test_the_exact_bias_leans_towards_ols_and_useless_instruments_add_to_it():
    bias = np.array([theory.exact_bias(np.geomspace(0.01, 300, 30), k2) for k2 in range(2, 40)])
    assert (bias > 0).all()
    assert (np.diff(bias, axis=0) > 0).all()
    assert (np.diff(bias, axis=1) < 0).all()


@pytest.mark.parametrize(("method", "multiple"), [("2sls", 2), ("fuller1", 0), ("fuller4", 3)])
def test_the_bias_formulas_hold_with_strong_instruments(method, multiple):
    mu2, rho = 100, -0.9
    draws = errors(method, 20, 4, mu2, rho, 60_000)
    margin = 4 * stats.sem(draws)
    assert margin < abs(rho) / mu2 / 4  # so a multiple that is out by one would fail
    assert abs(draws.mean() - multiple * rho / mu2) < margin


@pytest.mark.parametrize(("k2", "F"), [(20, 2), (30, 10), (100, 1.2), (180, 5)])
def test_many_instruments_take_2sls_about_one_over_f_of_the_way(k2, F):
    assert theory.exact_bias(k2 * (F - 1), k2) == pytest.approx(1 / F, rel=0.1)


def test_the_rule_understates_the_share_when_the_first_stage_fits_well():
    T, k2, mu2 = 60, 20, 80
    share = errors("2sls", T, k2, mu2, 0.7).mean() / errors("ols", T, k2, mu2, 0.7).mean()
    assert share > 2 / (1 + mu2 / k2)


def test_fuller_leans_towards_ols_when_the_instruments_are_very_weak():
    draws = errors("fuller1", 40, 3, 1, -0.6)
    assert draws.mean() + 4 * stats.sem(draws) < -0.3


def test_with_two_instruments_fuller_can_be_more_biased_than_2sls():
    draws = errors("fuller1", 40, 2, 10, 0.8)
    assert draws.mean() - 4 * stats.sem(draws) > theory.exact_bias(10, 2, 0.8)


def test_with_two_regressors_a_bias_can_point_away_from_that_of_ols():
    Z = np.linalg.qr(np.random.default_rng(0).normal(size=(200, 10)))[0]
    pi = np.zeros((10, 2))
    pi[:2] = [[10, 9], [0, 5]]
    cov = [[1, 0.3, 0.7], [0.3, 1, 0], [0.7, 0, 1]]
    sample = sq.StaticModel(beta=[1, 1], pi=pi, cov=cov, instruments=Z).simulate(2000, rng=0)
    ols, two_stage = (sq.Estimator(m)(sample).params[:, 0] - 1 for m in ("ols", "2sls"))
    assert ols.mean() > 4 * stats.sem(ols)
    assert two_stage.mean() < -4 * stats.sem(two_stage)


@pytest.mark.parametrize(
    ("T", "k2", "mu2", "rho"),
    [(5, 1, 0.1, -0.95), (60, 1, 3, 0.3), (9, 2, 1, 0.99), (40, 3, 12, -0.6), (25, 15, 40, 0.8)],
)
def test_the_exact_density_matches_simulation_at_any_sample_size(T, k2, mu2, rho):
    draws, grid = errors("2sls", T, k2, mu2, rho), np.linspace(-2, 2, 801)
    density = from_page("exact_density")(grid, k2, mu2, rho)
    area = integrate.cumulative_simpson(density, x=grid, initial=0)
    shares = np.diff(area[::40])
    counts = np.histogram(draws, grid[::40])[0]
    low, high = stats.binom.interval(0.9999, draws.size, np.clip(shares, 0, 1))
    assert ((low <= counts) & (counts <= high)).all()
