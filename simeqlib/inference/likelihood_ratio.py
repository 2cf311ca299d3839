"""The conditional likelihood ratio test, and its inversion."""

import math

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import blocks
from simeqlib.estimators.kclass import contrast, purge
from simeqlib.inference.anderson_rubin import ratio_below, variance_ratio
from simeqlib.inference.inversion import Intervals
from simeqlib.inference.scores import Signal
from simeqlib.samples.reduction import Reduction

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)
_ANGLES = np.pi / 4 * (_NODES + 1)


def _extremes(r: Reduction) -> Array:
    """The stationary values of `variance_ratio`, ascending; infinite if S is singular."""
    shares = np.clip(la.roots(r.A, r.S1), 0, 1 - 1e-15)
    return r.df_reduced * shares / (1 - shares)


def _conditional_tail(statistic: Array, strength: Array, k2: int, g: int) -> Array:
    """P(LR > statistic) given the instruments' strength, as one integral over a Beta variable."""
    if k2 == g:
        return scipy.special.chdtrc(k2, statistic)
    weights = _WEIGHTS * np.sin(_ANGLES) ** (k2 - g - 1) * np.cos(_ANGLES) ** (g - 1)
    share = strength / np.maximum(statistic + strength, 1e-300)
    tail, statistic, share = np.empty(statistic.shape), statistic.ravel(), np.ravel(share)
    for part in blocks(tail.size, len(_ANGLES)):
        bounds = statistic[part, None] / (1 - share[part, None] * np.sin(_ANGLES) ** 2)
        tail.flat[part] = scipy.special.chdtrc(k2, bounds) @ weights / weights.sum()
    return tail[()]


def likelihood_ratio(r: Reduction, beta: Array) -> tuple[Array, Array]:
    """Moreira's (2003) conditional likelihood ratio statistic and its p-value.

    With several regressors the p-value is Kleibergen's (2007) upper bound, which conditions on
    the weakest direction.
    """
    statistic = np.maximum(variance_ratio(r, beta) - _extremes(r)[..., 0], 0.0)
    purged = purge(r.S, contrast(beta))
    share = la.roots(*(la.mul(purged.mT, M, purged) for M in (r.A, r.S1)))[..., 0]
    strength = r.df_reduced * np.maximum(share, 0) / (1 - share)
    return statistic, _conditional_tail(statistic, strength, r.k2, r.g)


def likelihood_ratio_set(r: Reduction, level: float) -> Intervals:
    """With one regressor, statistic plus strength is constant, so one threshold serves."""
    least, most = _extremes(r)

    def excess(statistic: float) -> float:
        tail = _conditional_tail(np.array(statistic), most - statistic, r.k2, 1)
        return float(tail) - (1 - level)

    largest = min(most - least, 2 * scipy.special.chdtri(r.k2, 1 - level))
    if excess(largest) >= 0:
        return [(-math.inf, math.inf)]
    return ratio_below(r, least + scipy.optimize.brentq(excess, 1e-12, largest, xtol=1e-12))


def score_likelihood_ratio(signal: Signal, c: Array) -> tuple[Array, Array]:
    """Kleibergen's (2005) sandwich form for one regressor and u = E c, and its p-value.

    D is the first stage less the part of it that u explains, and r is the strength that D shows.
    Any second combination of the columns would do for the regressor, so take the perpendicular.
    """
    x = c[..., ::-1] * [1, -1]
    parts = signal.total(c)[..., None], signal.cov(c, x), np.eye(signal.sums.shape[-2])
    m, cross, whiten = (la.standardise(signal.cov(c, c), part) for part in parts)
    D = signal.total(x) - la.mul(cross.mT, m)[..., 0]
    r = la.distance(signal.cov(x, x) - la.gram(cross), D)
    m, towards = m[..., 0], la.matvec(whiten, D)
    AR, LM = la.dot(m, m), la.dot(m, towards) ** 2 / la.dot(towards, towards)
    k2 = m.shape[-1]
    statistic = AR if k2 == 1 else (AR - r + np.sqrt((AR - r) ** 2 + 4 * LM * r)) / 2
    return statistic, _conditional_tail(statistic, r, k2, 1)
