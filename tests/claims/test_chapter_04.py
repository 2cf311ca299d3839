"""Chapter 4's claims, on designs that the page does not show."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import simeqlib as sq

PAGE = (Path(__file__).parents[2] / "book" / "04-moments.md").read_text("utf-8")
TAIL = 300  # how many of the largest errors estimate a tail's steepness


def from_page(name):
    names = {}
    exec(re.search(rf"(?m)^def {name}\(.*\n(?:    .*\n)+", PAGE)[0], names)
    return names[name]


def errors(method, T, k2, mu2, rho, samples=20_000, distribution=None):
    model = sq.StaticModel.canonical(T, k2, mu2, rho, errors=distribution)
    return sq.Estimator(method)(model.simulate(samples, rng=1)).params[:, 0] - 1


def steepness(draws):
    """Hill's estimate of the tail index, whose relative standard error is 1 / sqrt(TAIL)."""
    sizes = np.sort(abs(draws))[-TAIL - 1 :]
    return 1 / np.log(sizes[1:] / sizes[0]).mean()


def mirrored_errors(L, mu2, rho, samples=100_000):
    """Each estimator's error, and e_1, in pairs of samples whose noise differs only in sign.

    Averaging a pair cancels the odd terms of the expansion, which would hide the MSE's second term.
    """
    rng, mu = np.random.default_rng(2), np.sqrt(mu2)
    v, remainder = rng.normal(size=(2, samples, L + 1))
    u = rho * v + np.sqrt(1 - rho**2) * remainder
    u, y2 = np.stack([u, -u]), np.stack([v, -v])
    y2[..., 0] += mu
    A_uu, A_uv, A_vv = (u * u).sum(-1), (u * y2).sum(-1), (y2 * y2).sum(-1)

    # The residuals' covariance, from a sample whose size grows with the strength.
    S = stats.wishart(mu2, np.array([[1, rho], [rho, 1]]) / mu2).rvs(samples, rng)
    S_uu, S_uv, S_vv = S[:, 0, 0], S[:, 0, 1], S[:, 1, 1]

    # LIML subtracts the smaller root of det(A - root * S) = 0.
    half = (A_uu * S_vv + A_vv * S_uu) / 2 - A_uv * S_uv
    det_A, det_S = A_uu * A_vv - A_uv**2, S_uu * S_vv - S_uv**2
    root = det_A / (half + np.sqrt(half**2 - det_S * det_A))

    by_method = {}
    for method, amount in {"2sls": 0, "fuller1": root - 1, "fuller4": root - 4}.items():
        by_method[method] = (A_uv - amount * S_uv) / (A_vv - amount * S_vv)
    return by_method, u[..., 0] / mu


@pytest.mark.parametrize(("L", "rho"), [(2, 0.9), (5, -0.3), (9, 0.7)])
def test_the_mse_formulas_hold_with_strong_instruments(L, rho):
    mu2 = 20_000
    formulas = {
        "2sls": from_page("mse_2sls")(L, mu2, rho),
        "fuller1": from_page("mse_fuller")(L, mu2, rho, 1),
        "fuller4": from_page("mse_fuller")(L, mu2, rho, 4),
    }
    by_method, e1 = mirrored_errors(L, mu2, rho)
    for method, error in by_method.items():
        extra = mu2**2 * (error**2 - e1**2).mean(0)
        expected = mu2**2 * (formulas[method] - 1 / mu2)
        assert abs(extra.mean() - expected) < 4 * stats.sem(extra) < 0.7 + abs(expected) / 20


@pytest.mark.parametrize(
    ("L", "rho", "best_first"),
    [
        (12, -0.9, ["fuller4", "fuller1", "2sls"]),
        (20, 0.6, ["fuller4", "fuller1", "2sls"]),
        (4, 0.6, ["fuller4", "2sls", "fuller1"]),
        (12, 0.0, ["2sls", "fuller4", "fuller1"]),
    ],
)
def test_the_ranking_by_mse_depends_on_the_instruments_and_the_endogeneity(L, rho, best_first):
    by_method, _ = mirrored_errors(L, 12 * L + 20, rho, 20_000)
    steps = np.diff([(by_method[method] ** 2).mean(0) for method in best_first], axis=0)
    assert (steps.mean(1) > 4 * stats.sem(steps, axis=1)).all()


def test_2sls_can_beat_fuller_at_strong_endogeneity_if_the_instruments_are_very_weak():
    two_stage, fuller = (errors(method, 50, 30, 3, 0.8) for method in ("2sls", "fuller1"))
    excess = fuller**2 - two_stage**2
    assert excess.mean() > 4 * stats.sem(excess)


@pytest.mark.parametrize(
    ("method", "T", "k2", "index"), [("2sls", 6, 1, 1), ("2sls", 6, 3, 3), ("liml", 10, 7, 1)]
)
def test_the_tails_allow_the_stated_moments_and_no_more(method, T, k2, index):
    estimate = steepness(errors(method, T, k2, 1, 0.2, 200_000))
    assert abs(estimate / index - 1) < 4 / np.sqrt(TAIL)


@pytest.mark.parametrize(("T", "k2"), [(3, 1), (4, 1), (5, 2)])
def test_fullers_moments_are_limited_by_the_sample_size(T, k2):
    estimate = steepness(errors("fuller1", T, k2, 0.5, 0.2, 200_000))
    margin = 4 / np.sqrt(TAIL)
    assert (T - k2) * (1 - margin) < estimate < T * (1 + margin)


def test_very_many_instruments_make_liml_wild_at_a_strength_that_is_safe_with_few():
    few, many = (errors("liml", 120, k2, 100, 0.2, 10_000) for k2 in (4, 80))
    assert abs(few).max() < 1
    assert np.sum(abs(many) > 2) > 5


def test_bounded_errors_give_just_identified_2sls_a_bounded_error():
    T, mu = 4, 4
    bound = np.sqrt(3 * T) / (mu - np.sqrt(3 * T))
    assert abs(errors("2sls", T, 1, mu**2, 0, 200_000, sq.errors.Uniform())).max() < bound
    assert abs(errors("2sls", T, 1, mu**2, 0, 200_000)).max() > bound


@pytest.mark.parametrize(("L", "missing"), [(3, True), (4, False)])
def test_the_variance_estimate_of_2sls_has_a_mean_from_the_stated_degree(L, missing):
    run = sq.simulate(sq.StaticModel.canonical(30, L + 1, 20, 0.5), "2sls", 100, rng=0)
    assert ("does not exist" in str(run.table("variance_ratio"))) == missing


@pytest.mark.parametrize(("mu2", "sign"), [(10, 1), (40, -1)])
def test_fuller4_needs_more_than_an_f_of_ten_to_beat_fuller1(mu2, sign):
    one, four = (errors(method, 50, 1, mu2, 0.95) for method in ("fuller1", "fuller4"))
    excess = four**2 - one**2
    assert sign * excess.mean() > 4 * stats.sem(excess)
