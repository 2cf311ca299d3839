"""Chapter 15's general claims, on designs that the page does not show.

The calibration of the samplers with two regressors is in tests/bayes/test_calibration.py.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import simeqlib as sq
from simeqlib import mcmc

FLAT, CP = "flat", "chao-phillips"


def one_sample(T, k2, mu2, rho, seed):
    model = sq.StaticModel.canonical(T, k2, mu2, rho)
    batch = model.simulate(1, rng=seed)
    return sq.Sample(batch.y[0], batch.endog[0], model.exog, model.instruments)


def several_regressors(g, k2, T=60, seed=0):
    rng = np.random.default_rng(seed)
    z, v = rng.normal(size=(T, k2)), rng.normal(size=(T, g))
    w = 0.3 * z[:, :g] + v
    return sq.Sample(w.sum(axis=1) + 0.6 * v[:, 0] + 0.8 * rng.normal(size=T), w, None, z)


@pytest.mark.parametrize("shape", [(2, 2), (3, 2), (4, 5)])
@pytest.mark.parametrize("seed", range(5))
def test_a_fixed_order_sweep_misses_the_target_and_both_repairs_hit_it(shape, seed):
    rng = np.random.default_rng(seed)
    f, w = rng.dirichlet(np.ones(np.prod(shape))), rng.uniform(1, 10, np.prod(shape))
    target, same = f * w / (f @ w), [np.equal.outer(x, x) for x in np.indices(shape).reshape(2, -1)]
    one, two = (allowed * f / (allowed @ f)[:, None] for allowed in same)

    def corrected(proposal):
        moves = proposal * np.minimum(1, w / w[:, None])
        return moves + np.diag(1 - moves.sum(axis=1))

    assert_allclose(f @ one @ two, f)
    assert abs(target @ corrected(one @ two) - target).max() > 1e-6
    assert_allclose(target @ corrected(one) @ corrected(two), target, atol=1e-14)
    assert_allclose(target @ corrected((one @ two + two @ one) / 2), target, atol=1e-14)


def test_a_chain_with_the_wrong_target_can_pass_the_diagnostics():
    sample = one_sample(30, 5, 40, -0.7, seed=1)
    exact = mcmc.marginal(sample, CP)
    for sampler, right in [("restart", False), ("independence", True)]:
        found = mcmc.sample_posterior(sample, CP, 5000, 12, sampler=sampler, rng=0)
        shares = (found.beta[..., 0] < exact.quantile(0.5)).mean(axis=1)
        assert found.r_hat < 1.01
        assert (abs(shares.mean() - 0.5) < 4 * stats.sem(shares)) == right


@pytest.mark.parametrize("mu2", [0, 4, 16])
def test_flat_and_chao_phillips_are_close_with_two_weak_instruments_and_not_with_ten(mu2):
    def gap(k2, seed):
        flat, jeffreys = (mcmc.marginal(one_sample(80, k2, mu2, 0.8, seed), p) for p in (FLAT, CP))
        levels = np.linspace(0.01, 0.99, 99)
        return abs(flat.cdf(jeffreys.quantile(levels)) - levels).max()

    assert max(gap(2, seed) for seed in range(8)) < 0.1 < min(gap(10, seed) for seed in range(4))


def test_the_flat_posterior_has_a_formula_with_two_regressors():
    sample, angles = several_regressors(g=2, k2=6), np.linspace(-1.56, 1.56, 401)
    Y, Z, (T, k2) = np.column_stack([sample.y, sample.endog]), sample.instruments, (60, 6)
    residuals, grid = Y - Z @ np.linalg.lstsq(Z, Y)[0], np.tan(angles)
    b = np.stack(np.broadcast_arrays(1, -grid[:, None], -grid), axis=-1)
    q0, q1 = ((b @ (E.T @ E) * b).sum(axis=-1) for E in (residuals, Y))
    density = (q0 / q1) ** ((T - 6) / 2) * q0 ** (-k2 / 2) * np.outer(1 + grid**2, 1 + grid**2)
    cdf = integrate.cumulative_trapezoid(density.sum(axis=1), initial=0)
    draws = mcmc.sample_posterior(sample, FLAT, 600, 100, sampler="gibbs", burn=100, rng=0).beta
    for level in (0.05, 0.5, 0.95):
        shares = (draws[..., 0] < np.interp(level, cdf / cdf[-1], grid)).mean(axis=1)
        assert abs(shares.mean() - level) < 4 * stats.sem(shares)


def test_the_independence_sampler_accepts_less_often_with_more_regressors():
    def rate(g, seed):
        sample = several_regressors(g, g + 3, seed=seed)
        return mcmc.sample_posterior(sample, CP, 3000, rng=0).acceptance[0]

    drops = np.array([rate(1, seed) - rate(4, seed) for seed in range(8)])
    assert drops.mean() > 3 * stats.sem(drops)


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_the_papers_sampler_can_miss_the_tails_where_flat_and_chao_phillips_agree():
    sample = one_sample(50, 2, 6, 0.9, seed=0)
    copies = sq.Sample(np.tile(sample.y, (40, 1)), sample.endog, None, sample.instruments)
    draws = mcmc.sample_posterior(copies, CP, 1500, sampler="restart", rng=0).beta
    exact, levels = mcmc.marginal(sample, CP), [0.025, 0.975]
    assert np.ptp(exact.cdf(mcmc.marginal(sample, FLAT).quantile(levels))) > 0.94
    assert np.ptp(exact.cdf(np.quantile(draws, levels))) < 0.8


def repaired_chain(Y, Q, beta, pi, precision, steps, rng):
    """Accept or reject after each block, for orthonormal instruments Q: beta and log weights."""
    (n, T, m), k2, P = Y.shape, Q.shape[1], Q.T @ Y
    S, inv, root, path = Y.mT @ Y - P.mT @ P, np.linalg.inv, np.linalg.cholesky, []

    def log_weight(pi, H):
        signal, spread = np.linalg.slogdet(pi.mT @ pi)[1], np.linalg.slogdet(H)[1]
        return (signal + (k2 - m + 1) * np.log(inv(H)[:, 0, 0]) + (k2 + m + 1) * spread) / 2

    def accepts(*candidate):
        gain = log_weight(*candidate) - log_weight(pi, precision)
        return (np.log(rng.random(n)) < gain)[:, None, None]

    for _ in range(steps):
        errors = np.concatenate([Y[..., :1] - Y[..., 1:] @ beta, Y[..., 1:] - Q @ pi], axis=-1)
        X = rng.normal(size=(n, T - m - 1, m)) @ inv(root(errors.mT @ errors))
        H = precision = np.where(accepts(pi, X.mT @ X), X.mT @ X, precision)
        M = (P.mT @ P)[:, 1:] / inv(H)[:, :1, :1] + H[:, :1, :1] * S[:, 1:]
        V, W = inv(M[..., 1:]), inv(H[:, 1:, 1:])
        b = V @ (M[..., :1] + S[:, 1:, 1:] @ H[:, 1:, :1]) + root(V) @ rng.normal(size=beta.shape)
        p = P[..., 1:] + (P[..., :1] - P[..., 1:] @ b) @ H[:, :1, 1:] @ W
        p += rng.normal(size=pi.shape) @ root(W).mT
        moves = accepts(p, H)
        beta, pi = np.where(moves, b, beta), np.where(moves, p, pi)
        path.append((beta[..., 0], log_weight(pi, precision)))
    return map(np.array, zip(*path, strict=True))


def test_the_repaired_sampler_is_valid_and_yet_too_slow_to_pass_the_chapters_calibration():
    rng, n, Z = np.random.default_rng(0), 400, np.eye(12)[:, 3:8]
    inverse = stats.wishart(12, np.eye(3)).rvs(n, rng)
    b = np.linalg.cholesky(inverse) @ rng.normal(size=(n, 3, 1))
    b /= b[:, :1]
    truth, select = -b[:, 1:], np.tile(np.eye(3)[:, 1:], (n, 1, 1))
    B = np.concatenate([truth, select[:, 1:]], axis=-1)
    lengths = np.linalg.cholesky(stats.wishart(6, np.eye(2)).rvs(n, rng)).mT
    X = stats.ortho_group(5).rvs(n, rng)[..., :2] @ lengths
    pi, omega = X @ np.linalg.inv(np.linalg.cholesky(B @ inverse @ B.mT)), np.linalg.inv(inverse)
    simulated = Z @ pi @ B + rng.normal(size=(n, 12, 3)) @ np.linalg.cholesky(omega).mT
    Y = np.hstack([np.broadcast_to(np.eye(12)[:, :3], simulated.shape), simulated])
    Q, change = np.tile(Z, (2, 1)) / np.sqrt(2), np.concatenate([b, select], axis=-1)
    start = truth, np.sqrt(2) * pi, np.linalg.inv(change.mT @ omega @ change)
    _, weights = repaired_chain(Y, Q, *start, 100, rng)
    # The truth is a posterior draw, so a valid chain that starts there does not drift.
    drift = weights[-1] - weights[0]
    assert abs(drift.mean()) < 4 * stats.sem(drift)
    # The chapter's chains start from Fuller's estimate. Two counts in ten should be 0 or 9.
    fuller = sq.Estimator("fuller1")(sq.Sample(Y[..., 0], Y[..., 1:], None, Q)).params[..., None]
    fitted = Q.T @ Y[..., 1:]
    errors = np.concatenate([Y[..., :1] - Y[..., 1:] @ fuller, Y[..., 1:] - Q @ fitted], axis=-1)
    beta, _ = repaired_chain(Y, Q, fuller, fitted, np.linalg.inv(errors.mT @ errors / 24), 230, rng)
    outside = np.isin((beta[50::20] < truth[..., 0]).sum(axis=0), [0, 9]).mean(axis=0)
    assert outside.min() > 0.2 + 10 * np.sqrt(0.2 * 0.8 / n)


@pytest.mark.parametrize("after_each_block", [False, True])
def test_with_known_covariance_only_the_repair_finds_the_posterior(after_each_block):
    r, pi_hat = np.array([-4, 1, -1, 0.5, 0]), np.array([3, -1, 0.5, 1, -0.5])
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(20_000, 7)))[0]
    Y = basis @ np.vstack([np.column_stack([r, pi_hat]), np.sqrt(20_000) * np.eye(2)])
    median = mcmc.marginal(sq.Sample(Y[:, 0], Y[:, 1:], None, basis[:, :5]), CP).quantile(0.5)

    def weight(beta, pi):
        return np.linalg.norm(pi, axis=1, keepdims=True) * (1 + beta**2) ** 2

    rng, chains, below = np.random.default_rng(1), 200, []
    beta, pi = np.full((chains, 1), -1.0), np.tile(pi_hat, (chains, 1))
    for _ in range(800):
        length = np.linalg.norm(pi, axis=1, keepdims=True)
        new_beta = rng.normal(pi @ r[:, None] / length**2, 1 / length)
        if after_each_block:
            move = rng.random((chains, 1)) < weight(new_beta, pi) / weight(beta, pi)
            beta = new_beta = np.where(move, new_beta, beta)
        precision = 1 + new_beta**2
        new_pi = rng.normal((new_beta * r + pi_hat) / precision, precision**-0.5)
        move = rng.random((chains, 1)) < weight(new_beta, new_pi) / weight(beta, pi)
        beta, pi = np.where(move, new_beta, beta), np.where(move, new_pi, pi)
        below.append(beta[:, 0] < median)
    shares = np.mean(below[300:], axis=0)
    assert (abs(shares.mean() - 0.5) < 4 * stats.sem(shares)) == after_each_block


def test_the_repaired_sampler_is_also_too_slow_for_yogos_data():
    s = sq.fit("dc ~ [rr ~ z1 + z2 + z3 + z4]", sq.datasets.load("yogo")).sample
    Y, Q = np.column_stack([s.y, s.endog]), np.linalg.qr(s.instruments - s.instruments.mean(0))[0]
    Y = np.tile(Y - Y.mean(axis=0), (12, 1, 1))
    fuller, fitted = np.full((12, 1, 1), sq.Estimator("fuller1")(s).params[0]), Q.T @ Y[..., 1:]
    errors = np.concatenate([Y[..., :1] - Y[..., 1:] @ fuller, Y[..., 1:] - Q @ fitted], axis=-1)
    precision = np.linalg.inv(errors.mT @ errors / len(Q))
    beta, _ = repaired_chain(Y, Q, fuller, fitted, precision, 10_000, np.random.default_rng(0))
    # Three runs, each of four chains as in the chapter.
    widths = np.ptp(np.quantile(beta.T.reshape(3, -1), [0.025, 0.975], axis=1), axis=0)
    assert np.median(widths) < np.ptp(mcmc.marginal(s, CP).quantile([0.025, 0.975])) / 2
