"""The Anderson-Rubin test, and its inversion."""

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.kclass import contrast
from simeqlib.inference.exact_fit import lost_in_rounding
from simeqlib.inference.inversion import Intervals, quadratic_below
from simeqlib.inference.scores import Signal
from simeqlib.samples.reduction import Reduction


def variance_ratio(r: Reduction, beta: Array) -> Array:
    """(T - K) u'Pu / u'Mu for u = y - Y2 beta, net of Z1; NaN if u is zero."""
    b = contrast(beta)
    unexplained = np.maximum(la.quadratic(r.S, b), 0.0)  # rounding may leave it just below zero
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = r.df_reduced * la.quadratic(r.A, b) / unexplained
    return np.where(lost_in_rounding(r, beta), np.nan, np.maximum(ratio, 0.0))


def anderson_rubin(r: Reduction, beta: Array) -> tuple[Array, Array]:
    """The F statistic for regressing y - Y2 beta on the instruments, and its p-value."""
    statistic = variance_ratio(r, beta) / r.k2
    return statistic, scipy.special.fdtrc(r.k2, r.df_reduced, statistic)


def ratio_below(r: Reduction, threshold: float) -> Intervals:
    """The values of one beta at which `variance_ratio` is at most `threshold`."""
    (c, half), (_, a) = (r.A - threshold / r.df_reduced * r.S).tolist()
    return quadratic_below(a, half, c)


def anderson_rubin_set(r: Reduction, level: float) -> Intervals:
    return ratio_below(r, r.k2 * scipy.special.fdtri(r.k2, r.df_reduced, level))


def score_statistic(signal: Signal, c: Array) -> Array:
    """The sandwich form u'Q V^-1 Q'u for u = E c, which is chi-squared with k2 degrees of freedom.

    V is built from u itself and not from a regression's residuals, which would over-reject.
    """
    return la.distance(signal.cov(c, c), signal.total(c))


def score_boundaries(signal: Signal, bound: float) -> Array:
    """The angles at which that statistic can cross `bound`, or cease to be defined.

    At a crossing, bound V - Q'u u'Q is singular. That matrix is quadratic in t = tan(angle), so
    its singular points are the eigenvalues of a pencil of twice its size.
    """
    V, m = signal.spread, signal.sums.T
    roots = []
    one, zero = np.eye(m.shape[1]), np.zeros(V.shape[1::2])
    for N in (bound * V - np.multiply.outer(m, m), V):
        N = N / np.abs(N).max()
        left = np.block([[zero, one], [-N[0, :, 0], N[0, :, 1] + N[1, :, 0]]])
        roots += list(scipy.linalg.eigvals(left, scipy.linalg.block_diag(one, N[1, :, 1])))
    real = [t.real for t in roots if np.isfinite(t) and abs(t.imag) <= 1e-8 * (1 + abs(t))]
    return np.unique(np.arctan(real))
