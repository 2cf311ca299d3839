"""Chapter 13's takeaways, on designs that the page does not show."""

import numpy as np
import pytest

import simeqlib as sq

canonical = sq.StaticModel.canonical


def room(count):
    return 4 * np.sqrt(0.05 * 0.95 / count)


def errors(sample, method):
    return sq.Estimator(method)(sample).params[:, 0] - 1


@pytest.mark.parametrize(("rho", "beta"), [(0.5, 0.5), (0.5, -2), (-0.8, -0.5), (-0.3, 1)])
def test_bmoms_shift_opposes_rho_plus_beta_and_the_k_class_ignores_beta(rho, beta):
    sample, other = (canonical(80, 6, 10, rho, beta=b).simulate(1000, rng=9) for b in (beta, 1))
    unshifted = sq.Estimator(sq.KClass(1 - 6 / 74))(sample).params
    shift = sq.Estimator("bmom")(sample).params - unshifted
    assert np.mean(np.sign(shift) == -np.sign(rho + beta)) > 0.99
    for method in ("melo", "liml", "fuller4"):
        assert np.allclose(errors(sample, method) + 1 - beta, errors(other, method))


@pytest.mark.parametrize(
    ("T", "k2", "mu2", "rho"), [(200, 100, 150, 0.0), (300, 60, 120, -0.5), (120, 30, 80, 0.9)]
)
def test_with_many_instruments_2sls_misses_and_bekker_covers(T, k2, mu2, rho):
    sample = canonical(T, k2, mu2, rho).simulate(1500, rng=9)
    tsls = errors(sample, "2sls")
    assert abs(tsls.mean() - k2 * rho / (mu2 + k2)) < tsls.std() / 5
    found = sq.Estimator("fuller1", cov="bekker")(sample)
    assert abs(np.mean(abs(found.params - 1) < 1.96 * found.std_errors) - 0.95) < room(1500)


def test_limls_spread_needs_the_many_instrument_term():
    T, k2, mu2, rho, count = 600, 400, 1000, 0.4, 1500
    spread = errors(canonical(T, k2, mu2, rho).simulate(count, rng=9), "liml").var()
    extra = k2 * (1 - rho**2) / (mu2**2 * (1 - k2 / T))
    assert spread == pytest.approx(1 / mu2 + extra, rel=4 * np.sqrt(2 / count))
    assert spread > 1.5 / mu2


@pytest.mark.parametrize(
    ("sizes", "scales", "fuller_centred"),
    [
        ((3, 20), [[0.5, 1], [1.5, 1]], False),
        ((10, 10), [[0.5, 1], [1.5, 1]], True),  # equal leverages
        ((3, 20), [[0.5, 0.5], [1.5, 1.5]], True),  # covariances in proportion to variances
    ],
)
def test_fuller_needs_the_diagonal_to_cancel_and_jive_does_not(sizes, scales, fuller_centred):
    kind = np.repeat([0, 1], [120, 30])
    group = np.repeat(np.arange(150), np.take(sizes, kind))
    model = sq.StaticModel(
        beta=1,
        pi=0.6 * (-1) ** np.arange(150),
        cov=[[1, -0.7], [-0.7, 1]],
        instruments=np.eye(150)[group],
        errors=sq.errors.Heteroskedastic(np.array(scales)[kind[group]]),
    )
    sample = model.simulate(400, rng=9)
    fuller, jive = (abs(np.mean(errors(sample, m) > 0) - 0.5) < 0.1 for m in ("fuller1", "jive"))
    assert jive and fuller == fuller_centred


def test_bekker_needs_rows_to_spare():
    sample = canonical(100, 97, 100, 0.8).simulate(1500, rng=9)
    found = sq.Estimator("fuller1", cov="bekker")(sample)
    assert np.mean(abs(found.params - 1) < 1.96 * found.std_errors) < 0.95 - 2 * room(1500)


@pytest.mark.parametrize(("T", "k2", "mu2", "rho"), [(100, 9, 12, -0.8), (200, 6, 20, 0.5)])
def test_the_k_class_trades_bias_for_spread_as_the_weighted_average_says(T, k2, mu2, rho):
    sample = canonical(T, k2, mu2, rho).simulate(3000, rng=9)
    spreads = []
    for method, noise in [("ols", T), ("melo", 2 * k2), ("2sls", k2), ("fuller1", 2), ("liml", 1)]:
        low, median, high = np.quantile(errors(sample, method), [0.25, 0.5, 0.75])
        assert abs(median - noise * rho / (mu2 + noise)) < (high - low) / 5
        spreads.append(high - low)
    assert spreads == sorted(spreads)


@pytest.mark.parametrize(("T", "k2", "mu2"), [(100, 9, 12), (200, 3, 8)])
def test_the_winner_moves_with_rho_and_fuller_is_a_good_compromise(T, k2, mu2):
    methods = ["ols", "melo", "fuller4", "2sls", "fuller1", "liml"]
    scores = []
    for rho in (0, -0.45, -0.9):
        sample = canonical(T, k2, mu2, rho).simulate(3000, rng=9)
        scores.append([np.median(abs(errors(sample, method))) for method in methods])
    winners = [methods[i] for i in np.argmin(scores, axis=1)]
    assert winners[0] == "ols" and winners[-1] in ("fuller1", "liml")
    worst = np.max(scores, axis=0)
    assert worst[methods.index("fuller1")] < 1.1 * worst.min()


@pytest.mark.parametrize(("sizes", "holds"), [([2] * 60 + [40] * 5, False), ([5] * 64, True)])
def test_with_fat_tails_bekker_needs_equal_leverages(sizes, holds):
    rng, count = np.random.default_rng(9), 3000
    Z = np.repeat(np.eye(len(sizes)), sizes, axis=0)
    systematic = Z @ (-1.0) ** np.arange(len(sizes)) * np.sqrt(80 / len(Z))
    v, unrelated = rng.normal(size=(2, count, len(Z)))
    scale = np.where(rng.random(v.shape) < 0.1, 3, 1 / 3)
    y2, u = systematic + scale * v, scale * (0.3 * v + np.sqrt(1 - 0.3**2) * unrelated)
    sample = sq.Sample(y2 + u, y2[..., None], np.empty((len(Z), 0)), Z)
    fit = sq.Estimator("fuller1", cov="bekker")(sample)
    coverage = np.mean(abs(fit.params - 1) < 1.96 * fit.std_errors)
    assert abs(coverage - 0.95) < room(count) if holds else coverage < 0.9


def test_bekkers_interval_misses_on_the_side_of_ols():
    fit = sq.Estimator("fuller1", cov="bekker")(canonical(200, 20, 20, 0.9).simulate(2000, rng=9))
    t = (fit.params - 1) / fit.std_errors
    assert np.mean(t > 1.96) > 0.05 and np.mean(t < -1.96) < 0.002
