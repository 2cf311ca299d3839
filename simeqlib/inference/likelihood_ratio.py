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

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_ANGLES = np.pi / 4 * (_NODES + 1)
# Nodes and weights for (0, 1), crowded at the ends, where the integrand has square roots.
_PLACES, _WIDTHS = np.sin(_ANGLES) ** 2, np.pi / 4 * _WEIGHTS * np.sin(2 * _ANGLES)


def _ratio_of(r: Reduction, shares: Array) -> Array:
    """`variance_ratio` where the instruments explain these shares; huge if they explain all."""
    shares = np.clip(shares, 0, 1 - 1e-15)
    return r.df_reduced * shares / (1 - shares)


def _extremes(r: Reduction) -> Array:
    """The stationary values of `variance_ratio`, ascending."""
    return _ratio_of(r, la.roots(r.A, r.S1))


def _conditional_tail(statistic: Array, strength: Array, k2: int, g: int) -> Array:
    """P(LR > m), for m = `statistic`, given the instruments' strength s.

    LR > m exactly when chi2(g) > m (1 - t / (m + s)), for an independent t ~ chi2(k2 - g). That is
    certain if t > m + s. For smaller t, integrate over the range where its density matters.
    """
    if k2 == g:
        return scipy.special.chdtrc(k2, statistic)
    df = k2 - g
    m = np.ravel(statistic)
    certain = np.ravel(statistic + strength)
    low = 2 * scipy.special.gammaincinv(df / 2, 1e-30)
    top = np.clip(certain, low, scipy.special.chdtri(df, 1e-30))
    tail = scipy.special.chdtrc(df, certain)
    for part in blocks(tail.size, 4 * len(_PLACES)):
        t = low + (top[part, None] - low) * _PLACES
        log_density = (df / 2 - 1) * np.log(t / 2) - t / 2 - scipy.special.gammaln(df / 2)
        bound = m[part, None] * (1 - t / np.maximum(certain[part, None], t))
        integrand = scipy.special.chdtrc(g, bound) * np.exp(log_density) / 2
        tail[part] += (top[part] - low) * (integrand @ _WIDTHS)
    return np.minimum(tail, 1.0).reshape(np.shape(statistic))[()]


def likelihood_ratio(r: Reduction, beta: Array) -> tuple[Array, Array]:
    """Moreira's (2003) conditional likelihood ratio statistic and its p-value.

    With several regressors the p-value is Kleibergen's (2007) upper bound, which conditions on
    the weakest direction.
    """
    statistic = np.maximum(variance_ratio(r, beta) - _extremes(r)[..., 0], 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):  # the instruments may fit u exactly
        purged = purge(r.S, contrast(beta))
        explained, total = la.mul(purged.mT, r.A, purged), la.mul(purged.mT, r.S1, purged)
        strength = _ratio_of(r, la.roots(explained, total)[..., 0])
        pvalue = _conditional_tail(statistic, strength, r.k2, r.g)
    # LR is at most a chi2(k2), so far enough out the strength does not matter.
    beyond_any = scipy.special.chdtrc(r.k2, statistic) == 0
    return statistic, np.where(beyond_any, 0.0, pvalue)[()]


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
    cov_u = signal.cov(c, c)
    m = la.standardise(cov_u, signal.total(c)[..., None])
    cross = la.standardise(cov_u, signal.cov(c, x))
    D = signal.total(x) - la.mul(cross.mT, m)[..., 0]
    r = la.distance(signal.cov(x, x) - la.gram(cross), D)
    m = m[..., 0]
    towards = la.standardise(cov_u, D[..., None])[..., 0]
    AR = la.dot(m, m)
    LM = la.dot(m, towards) ** 2 / la.dot(towards, towards)
    k2 = m.shape[-1]
    statistic = AR if k2 == 1 else (AR - r + np.sqrt((AR - r) ** 2 + 4 * LM * r)) / 2
    return statistic, _conditional_tail(statistic, r, k2, 1)
