"""Each second-order formula against simulation, with two endogenous regressors and a constant.

The sufficient statistics are drawn directly at a very large T, where higher-order terms vanish.
Antithetic pairs cancel the odd terms, and the first-order terms serve as control variates.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simeqlib as sq
from simeqlib import theory
from simeqlib.approximations.plugin import corrected_cov
from simeqlib.estimators.family import TSLS
from simeqlib.estimators.kclass import KClassFit
from simeqlib.samples.reduction import Reduction

T, PAIRS = 10**6, 150_000
BETA, GAMMA = np.array([0.5, -1.0]), np.array([1.0])
COV = np.array([[1.0, 0.8, -0.3], [0.8, 1.2, 0.1], [-0.3, 0.1, 0.9]])
PI = np.array([[0.5, 1, 0.2, 0.6, 0, 0.3, 0], [-0.4, 0, 0.8, 0.3, 0.5, 0, -0.4]]).T


class Draws:
    def __init__(self, T):
        rng = np.random.default_rng(0)
        self.T, self.X = T, np.sqrt(T) * np.hstack([PI, np.eye(7, 1)])
        self.e = sq.Expansion(np.linalg.inv(self.X.T @ self.X), COV[1:, 0], COV[1:, 1:], 1.0, 4)
        half = rng.multivariate_normal(np.zeros(3), COV, (PAIRS, 7))
        inside, outside = np.stack([half, -half]), stats.wishart(T - 7, COV).rvs(PAIRS, rng)
        to_y = np.array([[1, 0, 0], [BETA[0], 1, 0], [BETA[1], 0, 1]])
        self.truth = np.concatenate([BETA, GAMMA])
        mean = np.column_stack([self.X @ self.truth, self.X[:, :2]])
        S = np.stack([to_y.T @ outside @ to_y] * 2)
        self.r = Reduction(T, 1, np.sqrt(T) * np.eye(7), mean + inside @ to_y, S)
        self.first = inside[..., 0] @ self.X @ self.e.Q
        self.mean_square = (outside[:, 0, 0] + (inside[..., 0] ** 2).sum(-1)) / T

    def error(self, method):
        return KClassFit(self.r, method).params - self.truth

    def mse(self, method):
        error, first = self.error(method), self.first
        excess = error[..., None] * error[..., None, :] - first[..., None] * first[..., None, :]
        return excess + self.e.Q

    def variance_estimate(self, method, corrected=False):
        fit = KClassFit(self.r, method)
        classical = (fit.rss / (self.T - 3))[..., None, None] * fit.unscaled_cov
        cov = corrected_cov(fit)[0] if corrected else classical
        return cov - (self.mean_square - 1)[..., None, None] * self.e.Q


@pytest.fixture(scope="module")
def d():
    return Draws(T)


def worst_z(draws, expected):
    pairs = draws.mean(axis=0)
    return np.abs((pairs.mean(axis=0) - expected) / stats.sem(pairs)).max()


@pytest.mark.parametrize("theta", [0, 2, -3])
def test_nagar_bias_and_mse(d, theta):
    method = sq.Nagar(theta)
    assert worst_z(d.error(method), theory.nagar_bias(d.e, theta)) < 4
    assert worst_z(d.error(method), theory.nagar_bias(d.e, theta + 1)) > 40
    assert worst_z(d.mse(method), theory.nagar_mse(d.e, theta)) < 4
    assert worst_z(d.mse(method), d.e.Q) > 12


@pytest.mark.parametrize("alpha", [1, 4])
def test_fuller_bias(d, alpha):
    assert worst_z(d.error(sq.Fuller(alpha)), theory.fuller_bias(d.e, alpha)) < 4
    assert worst_z(d.error(sq.Fuller(alpha)), theory.fuller_bias(d.e, alpha + 1)) > 40


def test_2sls_variance(d):
    bias = d.error(TSLS).mean(axis=(0, 1))
    variance = d.mse(TSLS) - np.outer(bias, bias)
    assert worst_z(variance, theory.variance(d.e)) < 4 < 12 < worst_z(variance, d.e.Q)


def test_fuller_variance_needs_the_plus_sign(d):
    ours = theory.variance(d.e, "fuller1")
    assert worst_z(d.mse(sq.Fuller(1)), ours) < 4
    assert worst_z(d.mse(sq.Fuller(1)), ours - 2 * d.e.QC1Q) > 8


def test_the_mse_comparison_needs_minus_five(d):
    gap = d.mse(sq.Fuller(1)) - d.mse(TSLS)
    assert worst_z(gap, theory.mse_difference(d.e)) < 4
    assert worst_z(gap, theory.mse_difference(d.e) - 2 * d.e.QC1Q) > 8


@pytest.mark.parametrize(("name", "method"), [("2sls", TSLS), ("fuller1", sq.Fuller(1))])
def test_variance_estimates_and_their_corrections(d, name, method):
    classical, corrected = d.variance_estimate(method), d.variance_estimate(method, True)
    assert worst_z(classical, theory.expected_variance_estimate(d.e, name)) < 4
    assert worst_z(classical, theory.variance(d.e, name)) > 20
    assert worst_z(corrected, theory.variance(d.e, name)) < 4


def test_mikhail_bias_with_two_regressors():
    """Its extra term is of order 1/T^2, so the order 1/T term is the control variate too."""
    d = Draws(10**5)
    V = d.r.projection[..., 1:] - d.X[:, :2]
    u = d.r.projection[..., 0] - d.r.projection[..., 1:] @ BETA - d.X[:, 2] * GAMMA
    V = np.concatenate([V, np.zeros_like(V[..., :1])], axis=-1)
    cross = d.X.T @ V
    second = (V.mT @ u[..., None] - (cross + cross.mT) @ d.first[..., None])[..., 0] @ d.e.Q
    controlled = d.error(TSLS) - second + theory.nagar_bias(d.e)
    assert worst_z(controlled, theory.mikhail_bias(d.e)) < 4
    assert worst_z(controlled, theory.nagar_bias(d.e)) > 4


@pytest.mark.parametrize(("k2", "mu2"), [(4, 0), (4, 3), (8, 20)])
def test_exact_bias_against_simulation(k2, mu2):
    run = sq.simulate(sq.StaticModel.canonical(30, k2, mu2, 0.8), "2sls", 100_000, rng=1)
    row = run.summary("bias").iloc[0]
    assert abs(row["value"] - theory.exact_bias(mu2, k2, 0.8)) < 4 * row["se"] < 0.05 * row["value"]


def test_mikhail_bias_is_the_expansion_of_the_exact_bias():
    e, exact = sq.StaticModel.canonical(30, 7, 1e4, 0.8).expansion, theory.exact_bias(1e4, 7, 0.8)
    second = theory.mikhail_bias(e) - theory.nagar_bias(e)
    assert_allclose(second, exact - theory.nagar_bias(e), rtol=1e-3)
    with pytest.raises(sq.InputError, match="does not exist"):
        theory.exact_bias(10, 1)
