"""The double k-class estimate, and what follows from its two numbers K1 and K2."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.base import Method, PointFit
from simeqlib.samples.counts import Counts
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich

Weights: TypeAlias = tuple[Array | float, Array | float]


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
    corner = -la.mul(slopes, block)
    cov = la.empty(block.shape[:-2], r.p, r.p)
    cov[..., :g, :g] = block
    cov[..., g:, :g] = corner
    cov[..., :g, g:] = corner.mT
    np.subtract(la.gram(r.exog_root.mT), la.mul(corner, slopes.mT), out=cov[..., g:, g:])
    return cov


class KMethod(Method):
    """A member of the double k-class. A subclass says how it chooses K1 and K2."""

    _why_undefined = (
        "the regressors fit the response exactly, or this k makes the equations singular"
    )

    @abstractmethod
    def weights(self, r: Any) -> Weights:
        """K1 and K2 for an equation, which is given as a sample's `reduction`."""

    def _fit(self, sample: Sample, sandwich: Sandwich | None = None) -> "KClassFit":
        return KClassFit(sample.reduction, self)

    def _sandwich_k(self, k: Array) -> Array | float:
        """The k of the instrument X - k MX that a sandwich covariance uses."""
        return k

    def _is_consistent(self) -> bool:
        """K1 and K2 must tend to one as T grows."""
        return self.weights(Counts(T=10**300, k1=1, k2=1, g=1)) == (1, 1)

    def _moment_orders(self, sizes: Counts, statistic: str) -> tuple[float, float]:
        """A statistic loses moments when it divides by a signal that can vanish (Kinal 1980).

        If the signal is below x with probability of order x^(m + 1), and the statistic grows like
        1 / signal^growth, then it has moments up to the order m // growth.
        """
        K1, K2 = self.weights(sizes)
        growth = 1 if statistic == "estimate" else 2
        if K1 > 1:  # the denominator changes sign
            m = 0
        elif K1 < 1:  # the signal is the regressors' own
            m = sizes.df_structural
        else:  # the signal is the first stage's
            m = sizes.L
            if K2 != 1:
                growth *= 2
            if statistic == "variance":
                growth += 2
        return m // growth, m // growth

    def _corrected_order(self, sizes: Counts, lagged: bool) -> float:
        """With K1 = 1 the residuals grow like 1 / signal.

        The static term of the correction divides them by signal^2, and the dynamic one by signal.
        """
        if self.weights(sizes)[0] != 1:
            return super()._corrected_order(sizes, lagged)
        if self._bias_multiple(sizes.L) != 0:
            return sizes.L // 3
        if lagged:
            return sizes.L // 2
        return sizes.L


class KClassFit(PointFit):
    """The double k-class estimate, with the exogenous regressors partialled out.

    beta = (A22 + (1 - K1) S22)^-1 (A21 + (1 - K2) S21)
    """

    method: KMethod

    def __init__(self, r: Reduction, method: KMethod) -> None:
        self.r, self.method = r, method
        K1, K2 = method.weights(r)
        self.k = np.asarray(K1)
        self._inverse = la.inverse(r.A[..., 1:, 1:] + la.scale(1 - K1, r.S[..., 1:, 1:]))
        right = r.A[..., 1:, :1] + la.scale(1 - K2, r.S[..., 1:, :1])
        self.params = complete(r, la.mul(self._inverse, right)[..., 0])

    @cached_property
    def rss(self) -> Array:  # type: ignore[override]
        return np.maximum(la.quadratic(self.r.S1, contrast(self.beta)), 0.0)

    @cached_property
    def unscaled_cov(self) -> Array:
        """(X'X - K1 X'MX)^-1 for X = (Y2, Z1)."""
        return complete_cov(self.r, self._inverse)

    @property
    def instrument_k(self) -> Array | float:
        return self.method._sandwich_k(self.k)

    def influence(self, sample: Sample) -> Array:
        """The (..., T, g + k1) weights with which the errors enter the estimate."""
        instrument = sample.endog - la.scale(self.instrument_k, sample.first_stage_residuals)
        return la.join([instrument, sample.exog]) @ self.unscaled_cov

    def scores(self, sample: Sample) -> Array:
        return self.influence(sample) * sample.residuals(self.params)[..., None]
