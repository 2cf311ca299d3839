"""How strong the instruments are, and how strong they need to be."""

import math

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import BLOCK, blocks
from simeqlib.approximations.static import exact_bias
from simeqlib.inference.covariances.base import Covariance
from simeqlib.inference.inversion import direction
from simeqlib.inference.scores import Scores
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample


def first_stage_f(r: Reduction) -> Array:
    """The classical F statistic of the excluded instruments, for each endogenous regressor."""
    return (la.diagonal(r.A) / r.k2)[..., 1:] / (la.diagonal(r.S) / r.df_reduced)[..., 1:]


def partial_r2(r: Reduction) -> Array:
    """The share of each endogenous regressor's variation, net of Z1, that Z2 explains."""
    return la.diagonal(r.A)[..., 1:] / la.diagonal(r.S1)[..., 1:]


def cragg_donald(r: Reduction) -> Array:
    """The first-stage F of the least well explained combination of the regressors."""
    share = la.roots(r.A[..., 1:, 1:], r.S1[..., 1:, 1:])[..., 0]
    return share / (1 - share) * r.df_reduced / r.k2


def _factor(s: Scores) -> float:
    return s.sandwich.small_sample_factor(s.r, s.r.df_reduced)


def effective_f(s: Scores) -> Array:
    """Montiel Olea and Pflueger's (2013) effective F, for one endogenous regressor.

    With orthonormal instruments it is the squared length of the first-stage coefficients over
    the trace of their sandwich covariance.
    """
    trace = np.zeros(())
    for some in blocks(s.r.k2, s.r.T, 8 * BLOCK):
        trace = trace + la.trace(s.sandwich.total(s.Q[..., some] * s.outside[..., 1:]))
    return s.r.A[..., 1, 1] / (_factor(s) * trace)


def _noncentral_f(df: float, ratio: float) -> float:
    """The 95% point of an F statistic whose mean is 1 + `ratio`."""
    return float(scipy.special.chndtrix(0.95, df, ratio * df) / df)


def critical_effective_f(W2: Array, ratio: float) -> float:
    """Patnaik's approximation, for a first stage with covariance W2 and mean F of 1 + `ratio`."""
    size, largest = np.trace(W2), np.linalg.eigvalsh(W2)[-1]
    df = size**2 * (1 + 2 * ratio) / (np.sum(W2**2) + 2 * ratio * size * largest)
    return _noncentral_f(df, ratio)


def worst_bias(W: Array) -> float:
    """The largest Nagar bias of 2SLS over all beta, times the concentration, against its benchmark.

    W is the (2, k2, 2, k2) covariance of the reduced form's and the first stage's coefficients.
    """
    traces = np.einsum("ikjk->ij", W)
    # In these coordinates the first error is unrelated to the second, and both have size one.
    change = la.solve_lower(la.cholesky(traces[::-1, ::-1]), np.eye(2))[::-1, ::-1]
    W = np.einsum("ai,ikjl,bj->akbl", change, W, change)

    def bias(angle: Array) -> Array:
        S12 = np.tensordot(direction(angle), W[:, :, 1], 1)
        extremes = np.linalg.eigvalsh(S12 + S12.mT)[..., [0, -1]]
        return np.abs(la.trace(S12)[..., None] - extremes).max(axis=-1)

    if not np.isfinite(W).all():
        return math.nan
    angles, step = np.linspace(-np.pi / 2, np.pi / 2, 61, retstep=True)
    near = angles[bias(angles).argmax()]
    worst = scipy.optimize.fminbound(lambda angle: -bias(angle), near - step, near + step)
    return float(bias(worst))


def stock_yogo(k2: int, bias: float) -> float:
    """The F that rules out a bias above this share of OLS's (Skeels and Windmeijer 2018)."""
    mu2 = scipy.optimize.brentq(lambda mu2: exact_bias(mu2, k2) - bias, 0, 2 * k2 / bias)
    return _noncentral_f(k2, mu2 / k2)


def kleibergen_paap(s: Scores) -> tuple[float, float]:
    """The sandwich F of the least well explained combination, and its LM test of no signal."""
    r = s.r
    whiten = la.solve_upper(la.cholesky(r.S1[1:, 1:]).T, np.eye(r.g))
    left, _, right = np.linalg.svd(r.projection[r.k1 :, 1:] @ whiten)
    Q, weakest = s.Q @ left[:, r.g - 1 :], whiten @ right[-1]
    e, outside = s.net[:, 1:] @ weakest, s.outside[:, 1:] @ weakest
    return float(s.wald(Q, e, outside) / (r.k2 * _factor(s))), float(s.wald(Q, e, e))


def sanderson_windmeijer(s: Scores, j: int) -> float:
    """The sandwich F for what regressor j adds to the other endogenous regressors."""
    r, c = s.r, np.ones(s.r.g)
    fitted, others = r.projection[r.k1 :, 1:], np.arange(r.g) != j
    sizes = np.linalg.norm(fitted, axis=0)[others]
    c[others] = -np.linalg.lstsq(fitted[:, others] / sizes, fitted[:, j])[0] / sizes
    wald = s.wald(s.Q, s.net[:, 1:] @ c, s.outside[:, 1:] @ c)
    return float(wald / ((r.L + 1) * _factor(s)))


def wald_f(sample: Sample, covariance: Covariance) -> Array:
    """Each regressor's first-stage F under this covariance, for one sample."""
    if not covariance.is_sandwich:
        return first_stage_f(sample.reduction)
    s = Scores(sample, covariance.sandwich(sample._sizes.T))
    return s.wald(s.Q, s.net.T[1:], s.outside.T[1:]) / (s.r.k2 * _factor(s))


def score_at_infinity(s: Scores) -> float:
    """The sandwich Anderson-Rubin statistic as one coefficient grows without bound.

    Unlike F, it builds its sandwich from the regressor itself, so it levels off as F grows.
    """
    x = s.net[:, 1]
    return float(s.wald(s.Q, x, x) / s.sandwich.inflation(s.r))
