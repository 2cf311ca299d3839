"""Coefficients with their covariance, as arrays."""

from dataclasses import dataclass

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array


@dataclass(frozen=True)
class Estimate:
    """Coefficients and their covariance, for one sample or a batch.

    Attributes
    ----------
    params : (..., g + k1)
        The endogenous regressors' coefficients come first.
    cov : (..., g + k1, g + k1)
    sigma2 : (...)
        The estimated variance of the structural error.
    k : (...)
        The k that was used (K1 for a double k-class; NaN for JIVE and GMM).
    df : float
        Degrees of freedom of the t distribution for tests; infinite for the normal.
    bias : (..., g + k1) or None
        The estimated bias that a `correction` has subtracted from `params`.
    fallback : (..., g + k1) of bool, or None
        Where a corrected variance was not positive and the classical one stands in.
    skipped : (...) of int, or None
        How many bootstrap samples were singular, and are left out.
    """

    params: Array
    cov: Array
    sigma2: Array
    k: Array
    df: float
    bias: Array | None = None
    fallback: Array | None = None
    skipped: Array | None = None

    @property
    def std_errors(self) -> Array:
        """The square roots of the variances; NaN where one is negative."""
        variances = la.diagonal(self.cov)
        return np.sqrt(np.where(variances >= 0, variances, np.nan))


def critical_value(df: float | Array, level: float) -> Array:
    """The two-sided critical value of the t distribution; infinite `df` gives the normal's."""
    return scipy.special.stdtrit(df, (1 + level) / 2)
