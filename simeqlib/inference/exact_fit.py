"""Equations that fit so closely that their residuals may be only rounding error."""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.family import OLS
from simeqlib.estimators.kclass import contrast
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample


def _squares(r: Reduction) -> Array:
    """The sum of squares of each column of Y, which may lie far from zero."""
    return la.diagonal(r.S) + (r.projection**2).sum(axis=-2)


def lost_in_rounding(r: Reduction, beta: Array) -> Array:
    """Whether y - Y2 beta, net of Z1, is too small for the cross products to show."""
    b = contrast(beta)
    rounding = la.dot(b**2, 1e-13 * la.diagonal(r.S1) + 1e-28 * _squares(r))
    return la.quadratic(r.S1, b) <= rounding


def fits_exactly(sample: Sample, by_row: bool) -> Array:
    """Whether the OLS residuals are rounding error.

    A sandwich works `by_row`, and so can use residuals that the cross products would lose.
    """
    ols = OLS._fit(sample)
    lost = lost_in_rounding(ols.r, ols.beta)
    if not (by_row and np.any(lost)):
        return lost
    rss = (sample.residuals(ols.params) ** 2).sum(axis=-1)
    return lost & (rss <= 1e-24 * la.dot(contrast(ols.beta) ** 2, _squares(ols.r)))
