"""The jackknife IV estimators of Angrist, Imbens and Krueger (1999)."""

from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib.estimators.base import Method, PointFit
from simeqlib.samples.counts import Counts
from simeqlib.samples.reduction import orthonormalise
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


@dataclass(frozen=True)
class Jive(Method):
    """IV with first-stage fits that leave each row's own observation out."""

    variant: int

    _by_row = True
    _why_undefined = "a row has leverage 1 (is there a category with one member?)"

    def __str__(self) -> str:
        return f"JIVE{self.variant}"

    def _fit(self, sample: Sample, sandwich: Sandwich | None = None) -> PointFit:
        return JiveFit(sample, self)

    def _moment_orders(self, sizes: Counts, statistic: str) -> tuple[float, float]:
        return 0, 0

    def _check(self, sample: Sample, sandwich: Sandwich | None) -> None:
        if sample._transformed:
            raise InputError(
                "JIVE is not derived for weights= or absorb=. Use 'fuller1' with cov='robust' or "
                "'cluster', or write the effects as C(name)."
            )


class JiveFit(PointFit):
    """Row t of JIVE1's instrument is (fit_t - h_t x_t) / (1 - h_t), where h_t is its leverage.

    JIVE2 divides by a constant instead, which cancels.
    """

    def __init__(self, sample: Sample, method: Jive) -> None:
        self.r, self.method, self.k = sample.reduction, method, np.asarray(np.nan)
        basis = sample.factors[0]
        # The estimator is equivariant, so work with orthonormal regressors and map back.
        x, factor = orthonormalise(la.join([sample.exog, sample.endog]))
        leverage = (basis**2).sum(axis=-1, keepdims=True)
        instrument = basis @ (basis.mT @ x) - leverage * x
        if method.variant == 1:
            instrument = instrument / np.where(leverage < 1 - 1e-10, 1 - leverage, np.nan)
        weights = la.solve_upper(factor, la.inverse(instrument.mT @ x)) @ instrument.mT
        self._weights = np.roll(weights, self.r.g, axis=-2).mT  # the endogenous regressors first
        self.params = (sample.y[..., None, :] @ self._weights)[..., 0, :]
        self._residuals = sample.residuals(self.params)
        self.rss = (self._residuals**2).sum(axis=-1)

    @property
    def unscaled_cov(self) -> Array:
        return self._weights.mT @ self._weights

    def scores(self, sample: Sample) -> Array:
        return self._weights * self._residuals[..., None]
