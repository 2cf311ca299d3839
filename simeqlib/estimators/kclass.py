"""Point estimates: the double k-class and the jackknife IV estimators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.methods import GMM, TSLS, Fuller, Jive, KMethod, Method
from simeqlib.samples.reduction import Reduction, orthonormalise
from simeqlib.samples.sample import Sample


def contrast(beta: Array) -> Array:
    """b = (1, -beta')', so that Y b = y - Y2 beta."""
    b = la.empty(beta.shape[:-1], beta.shape[-1] + 1)
    b[..., 0], b[..., 1:] = 1.0, -beta
    return b


def purge(products: Array, b: Array) -> Array:
    """Y times this is Y2 less its regression on u = Y b, given the cross `products` of Y."""
    with_u = la.matvec(products, b)
    slopes = with_u[..., 1:] / la.dot(with_u, b)[..., None]
    return np.eye(b.shape[-1])[:, 1:] - la.outer(b, slopes)


def complete(r: Reduction, beta: Array) -> Array:
    """(beta, gamma), with gamma from the regression of y - Y2 beta on Z1."""
    params = la.empty(beta.shape[:-1], r.p)
    params[..., : r.g] = beta
    params[..., r.g :] = la.matvec(r.on_exog, contrast(beta))
    return params


def complete_cov(r: Reduction, block: Array) -> Array:
    """The covariance of `complete`, over sigma^2, from that of beta: a partitioned inverse."""
    g, slopes = r.g, r.on_exog[..., 1:]
    corner, out = -la.mul(slopes, block), la.empty(block.shape[:-2], r.p, r.p)
    out[..., :g, :g], out[..., g:, :g], out[..., :g, g:] = block, corner, corner.mT
    np.subtract(la.gram(r.exog_root.mT), la.mul(corner, slopes.mT), out=out[..., g:, g:])
    return out


class KClassFit:
    """The double k-class estimate, with the exogenous regressors partialled out.

    beta = (A22 + (1 - K1) S22)^-1 (A21 + (1 - K2) S21)
    """

    def __init__(self, r: Reduction, method: KMethod) -> None:
        self.r, self.method = r, method
        K1, K2 = method.weights(r)
        self.k = np.asarray(K1)
        self._inverse = la.inverse(r.A[..., 1:, 1:] + la.scale(1 - K1, r.S[..., 1:, 1:]))
        right = r.A[..., 1:, :1] + la.scale(1 - K2, r.S[..., 1:, :1])
        self.beta = la.mul(self._inverse, right)[..., 0]
        self.params = complete(r, self.beta)

    @cached_property
    def rss(self) -> Array:
        """u'u."""
        return np.maximum(la.quadratic(self.r.S1, contrast(self.beta)), 0.0)

    @cached_property
    def unscaled_cov(self) -> Array:
        """(X'X - K1 X'MX)^-1 for X = (Y2, Z1)."""
        return complete_cov(self.r, self._inverse)

    @property
    def instrument_k(self) -> Array | float:
        """The k of LIML and Fuller tends to one, and by convention a sandwich uses one."""
        return 1.0 if isinstance(self.method, Fuller) else self.k

    def influence(self, sample: Sample) -> Array:
        """The (..., T, g + k1) weights with which the errors enter the estimate."""
        instrument = sample.endog - la.scale(self.instrument_k, sample.first_stage_residuals)
        return la.join([instrument, sample.exog]) @ self.unscaled_cov


class JiveFit:
    """IV with first-stage fits that leave each row's own observation out.

    Row t of the instrument is (fit_t - h_t x_t) / (1 - h_t) for JIVE1, where h_t is the row's
    leverage. JIVE2 divides by a constant instead, which cancels.
    """

    k = np.asarray(np.nan)

    def __init__(self, sample: Sample, method: Jive) -> None:
        basis, g = sample.factors[0], sample.endog.shape[-1]
        # The estimator is equivariant, so work with orthonormal regressors and map back.
        x, factor = orthonormalise(la.join([sample.exog, sample.endog]))
        leverage = (basis**2).sum(axis=-1, keepdims=True)
        instrument = basis @ (basis.mT @ x) - leverage * x
        if method.variant == 1:
            instrument = instrument / np.where(leverage < 1 - 1e-10, 1 - leverage, np.nan)
        weights = la.solve_upper(factor, la.inverse(instrument.mT @ x)) @ instrument.mT
        self._weights = np.roll(weights, g, axis=-2).mT
        self.params = (sample.y[..., None, :] @ self._weights)[..., 0, :]
        self.rss = (sample.residuals(self.params) ** 2).sum(axis=-1)
        self.unscaled_cov = self._weights.mT @ self._weights

    def influence(self, sample: Sample) -> Array:
        return self._weights


def point_estimate(sample: Sample, method: Method) -> KClassFit | JiveFit:
    """For GMM this is the first step, which is all there is to it under homoskedasticity."""
    if isinstance(method, Jive):
        return JiveFit(sample, method)
    return KClassFit(sample.reduction, TSLS if isinstance(method, GMM) else method)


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
