"""Simulation-based calibration with two regressors, where no exact marginal density is at hand.

Draw parameters from a proper prior, data from the model, and a chain from the posterior. If the
sampler is right, the true value's rank among the draws is uniform (Talts et al. 2018).

The flat, Chao-Phillips and KVD priors are improper. Each is made proper by ROWS invented rows, with
Z'Z = I, Y'Y = I and Z'Y = 0. The sampler then gets those rows on top of the simulated ones.
"""

import numpy as np
import pytest
from scipy import stats

import simeqlib as sq
from simeqlib import mcmc
from simeqlib.bayes import kernels

FLAT, CP, KVD = "flat", "chao-phillips", "kleibergen-van-dijk"
G, K1, K2, ROWS, SETS = 2, 1, 5, 16, 500
M, L = G + 1, K2 - G
BASIS = np.linalg.qr(np.random.default_rng(0).normal(size=(ROWS, M + K1 + K2)))[0]
INVENTED, EXOG, INSTRUMENTS = np.split(BASIS, [M, M + K1], axis=1)
LEVEL = 0.001

# Among hundreds of short chains a few always look unsettled. The ranks are the judge here.
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged|A chain accepted")


def loadings(beta):
    return np.concatenate([beta[..., None], np.broadcast_to(np.eye(G), (SETS, G, G))], axis=-1)


def draw_from_proper_prior(prior, rng):
    """beta, Pi2 and a root of Omega, from the posterior of the invented rows.

    With B = (beta, I), put X = Pi2 (B Omega^-1 B')^(1/2). The papers' joint densities then factor
    into |X'X|^(volume / 2) exp(-tr X'X / 2), an inverse Wishart(df, I) density for Omega, and
    (b'b)^(c / 2) (b'Omega b)^(-a / 2). None of this uses the library's algebra.
    """
    a, c, df, volume = {
        FLAT: (K2, 0, ROWS - K1 - K2 - M - 1, 0),
        CP: (M, 0, ROWS - 1, 1),
        KVD: (K2 + 1, L, ROWS - 1, 1),
    }[prior]
    beta = rng.normal(size=(SETS, G)) / np.sqrt(rng.chisquare(a - c - G, (SETS, 1)))
    # On axes that start with b, the last factor changes only the first variance's distribution.
    axes = np.linalg.qr(np.insert(-beta, 0, 1, axis=1)[..., None], mode="complete")[0]
    root = np.zeros((SETS, M, M))
    root[:, 1:, 1:] = np.linalg.cholesky(stats.invwishart(df, np.eye(G)).rvs(SETS, rng))
    root[:, :, 0] = np.insert(rng.normal(size=(SETS, 1, G)) @ root[:, 1:, 1:].mT, 0, 1, -1)[:, 0]
    root[:, :, 0] /= np.sqrt(rng.chisquare(df - G + a, (SETS, 1)))
    root = axes @ root
    lengths = np.linalg.cholesky(stats.wishart(K2 + volume, np.eye(G)).rvs(SETS, rng)).mT
    X = stats.ortho_group(K2).rvs(SETS, rng)[..., :G] @ lengths
    whitened = np.linalg.solve(root, loadings(beta).mT)
    return beta, X @ np.linalg.inv(np.linalg.cholesky(whitened.mT @ whitened)), root


def simulate(prior, scale):
    """The true (beta, gamma), and the data. `scale` multiplies the simulated rows' Z."""
    rng = np.random.default_rng(1)
    if isinstance(prior, sq.Geweke):
        sd = prior.precision**-0.5
        beta, pi, exogenous = (rng.normal(0, sd, (SETS, *s)) for s in [(G,), (K2, G), (K1, M)])
        omega = stats.invwishart(prior.df, prior.scale * np.eye(M)).rvs(SETS, rng)
        root = np.linalg.cholesky(omega)
    else:
        beta, pi, root = draw_from_proper_prior(prior, rng)
        exogenous = rng.normal(size=(SETS, K1, M)) @ root.mT
    exog, z = scale * EXOG, scale * INSTRUMENTS
    Y = exog @ exogenous + z @ pi @ loadings(beta) + rng.normal(size=(SETS, ROWS, M)) @ root.mT
    if not isinstance(prior, sq.Geweke):
        Y = np.concatenate([np.broadcast_to(INVENTED, Y.shape), Y], axis=1)
        exog, z = np.vstack([EXOG, exog]), np.vstack([INSTRUMENTS, z])
    gamma = exogenous[..., 0] - (exogenous[..., 1:] * beta[:, None]).sum(-1)
    return np.hstack([beta, gamma]), sq.Sample(Y[..., 0], Y[..., 1:], exog, z)


def p_value(truth, draws, sample):
    """Bonferroni's p-value for uniform ranks of each coefficient, and of the instruments' fit to u.

    The fit involves the data. Without it, a sampler that returned the prior would pass.
    """
    params = np.concatenate([truth[:, None], draws], axis=1)
    u = sample.y[..., None] - sample.endog @ params[..., :G].mT
    fit = ((sample.instruments.T @ u) ** 2).sum(axis=1) / (u**2).sum(axis=1)
    values = np.concatenate([params, fit[..., None]], axis=-1)
    ranks = (values[:, 1:] < values[:, :1]).sum(axis=1)
    counts = (ranks[..., None] == np.arange(params.shape[1])).sum(axis=0)
    return len(counts) * stats.chisquare(counts, axis=1).pvalue.min()


def calibration(prior, scale, thin=15, burn=30, sampler=None, assumed=None):
    truth, sample = simulate(prior, scale)
    sampled = mcmc.sample_posterior(
        sample, assumed or prior, 9 * thin, sampler=sampler, burn=burn, rng=2
    )
    return p_value(truth, sampled.params[:, 0, ::thin], sample)


@pytest.mark.parametrize(("prior", "scale"), [(CP, 1), (CP, 5), (FLAT, 1), (KVD, 1)])
def test_the_independence_sampler_is_calibrated(prior, scale):
    assert calibration(prior, scale) > LEVEL


def test_the_gibbs_samplers_are_calibrated():
    assert calibration(FLAT, 1, sampler="gibbs", thin=30, burn=100) > LEVEL
    assert calibration(sq.Geweke(4, 5, 8), 2, thin=30, burn=100) > LEVEL


def test_calibration_catches_a_weight_without_its_volume(monkeypatch):
    monkeypatch.setattr(kernels, "log_volume", lambda r, prior, b, rng: 0.0)
    assert calibration(CP, 1) < LEVEL


def test_calibration_catches_a_variance_read_as_a_precision():
    assert calibration(sq.Geweke(4, 5, 8), 2, assumed=sq.Geweke(1 / 4, 5, 8)) < LEVEL


def test_calibration_catches_a_sampler_that_ignores_the_data():
    truth, sample = simulate(CP, 1)
    others = np.stack([np.roll(truth, shift, axis=0) for shift in range(1, 10)], axis=1)
    assert p_value(truth, others, sample) < LEVEL


@pytest.mark.parametrize("sampler", ["restart", "free-running"])
def test_calibration_catches_gibbs_within_metropolis_hastings(sampler):
    assert calibration(CP, 1, sampler=sampler, thin=30, burn=100) < LEVEL
