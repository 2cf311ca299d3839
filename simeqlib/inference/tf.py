"""The tF critical values of Lee, McCrary, Moreira and Porter (2022), at the 5% level."""

from functools import cache
from statistics import NormalDist

import numpy as np
import scipy
from numpy.typing import ArrayLike

from simeqlib._checks import Array, InputError, as_floats
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.inversion import Intervals
from simeqlib.inference.strength import wald_f
from simeqlib.samples.sample import Sample

_Q = NormalDist().inv_cdf(0.975) ** 2


def _near_threshold(F: Array) -> Array:
    return _Q**3 / (F - _Q) - 3 * _Q + _Q**2 / 2 - _Q**3 / 6


def _next(F: Array, C: Array) -> tuple[Array, Array]:
    """With perfect endogeneity the test accepts one interval of first-stage t statistics. A point
    of the curve is one end of it, and 95% probability then fixes the other."""
    mean = F / (np.sqrt(C) - np.sqrt(F))
    f = mean + scipy.special.ndtri(0.95 + scipy.special.ndtr(-np.sqrt(F) - mean))
    return f**2, (f * (f - mean) / mean) ** 2


@cache
def _curve() -> Array:
    start = np.array(_Q + 0.001)
    F = np.linspace(start, _next(start, _near_threshold(start))[0], 200, endpoint=False)
    points = [np.array([F, _near_threshold(F)])]
    while points[-1].size:
        F, C = points[-1]
        points.append(np.array(_next(F[F < C], C[F < C])))
    every = np.hstack(points)
    return every[:, every[0].argsort()]


def tf_critical_value(F: ArrayLike) -> Array:
    r"""What replaces 1.96 in a 5% t test with one instrument, given the first-stage F.

    The curve :math:`c(F)` is built so that, for any strength and any endogeneity,

    .. math::

        P(|t| > c(F)) \le 0.05

    Parameters
    ----------
    F
        The first-stage F, under the same covariance as the t statistic.

    Returns
    -------
    array
        In the shape of `F`. It is infinite up to F = 3.84, and 1.96 from F = 104.7.

    References
    ----------
    Lee, McCrary, Moreira and Porter (2022).

    Examples
    --------
    >>> sq.theory.tf_critical_value([10, 25, 105]).round(2)
    array([3.43, 2.45, 1.96])
    """
    F, curve = as_floats("F", F), _curve()
    with np.errstate(divide="ignore"):
        C = np.where(curve[0, 0] > F, _near_threshold(F), np.interp(F, *curve))
    return np.sqrt(np.where(F <= _Q, np.inf, np.maximum(C, _Q)))


def tf_set(sample: Sample, fitted: Estimator, level: float) -> Intervals:
    """For one sample, with the standard error and the first-stage F under the fit's covariance."""
    if level != 0.95:
        raise InputError("The tF values are computed for level=0.95 only. Use 'ar'.")
    estimate = fitted._plain("2sls")._estimate(sample)
    F = wald_f(sample, fitted._covariance)[0]
    margin = float(tf_critical_value(F) * estimate.std_errors[0])
    if np.isnan(margin):
        raise InputError("A variance behind the tF interval is not positive. Use 'ar'.")
    centre = float(estimate.params[0])
    return [(centre - margin, centre + margin)]
