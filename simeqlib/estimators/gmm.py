"""Two-step efficient GMM (Hansen 1982)."""

from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib.estimators.base import Method, PointFit
from simeqlib.estimators.family import TSLS
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


@dataclass(frozen=True)
class GMM(Method):
    """Hansen's two-step estimator, which weights the instruments by the fit's covariance."""

    _correctable = False
    _moments_proved = False
    _why_undefined = "its weighting matrix is not positive definite"

    def __str__(self) -> str:
        return "GMM"

    def _fit(self, sample: Sample, sandwich: Sandwich | None = None) -> PointFit:
        if sandwich is None:  # with classical errors the first step is already efficient
            return TSLS._fit(sample)
        return GMMFit(sample, sandwich)

    def _moment_orders(self, sizes: Counts, statistic: str) -> tuple[float, float]:
        return TSLS._moment_orders(sizes, statistic)

    def _check(self, sample: Sample, sandwich: Sandwich | None) -> None:
        sizes = sample._sizes
        if sandwich and 0 < sandwich.groups < max(sizes.K, sizes.k2 + 1):
            raise InputError(
                f"GMM cannot weight {sizes.K} instruments and controls with {sandwich.groups} "
                "clusters. Use '2sls'."
            )

    def _remark(self, sandwich: Sandwich | None) -> str:
        if sandwich is None:
            return "With this covariance GMM is 2SLS; cov='robust' gives the two-step estimate."
        return ""


class GMMFit(PointFit):
    """delta = (X'U S^-1 U'X)^-1 X'U S^-1 U'y, where U is an orthonormal basis of the instruments.

    S is the sandwich of the rows of U times the 2SLS residuals, which serve the covariance too.
    Only its block for the excluded instruments is inverted, so a dummy for one row does no harm.
    """

    def __init__(self, sample: Sample, sandwich: Sandwich) -> None:
        self.r, self.method, self.k = sample.reduction, GMM(), np.asarray(np.nan)
        r, k1 = self.r, self.r.k1
        first_step = sample.residuals(TSLS._fit(sample).params)
        self._moments = sample.factors[0] * first_step[..., None]
        S = sandwich.total(self._moments)
        whiten = la.standardise(S[..., k1:, k1:], np.eye(r.K)[k1:])
        x = la.mul(whiten, r.projection[..., 1:])
        # Each estimate is a row of weights times U'y.
        for_beta = la.mul(la.inverse(la.gram(x)), x.mT, whiten)
        residual = np.eye(r.K) - la.mul(r.projection[..., 1:], for_beta)
        purge = np.eye(r.K)[:k1] - la.mul(S[..., :k1, :], la.gram(whiten))
        for_gamma = la.mul(r.exog_root, purge, residual)
        self._weights = np.concatenate([for_beta, for_gamma], axis=-2)
        self.params = la.matvec(self._weights, r.projection[..., 0])
        self.rss = (sample.residuals(self.params) ** 2).sum(axis=-1)

    @property
    def unscaled_cov(self) -> Array:
        return la.gram(self._weights.mT)

    def scores(self, sample: Sample) -> Array:
        return self._moments @ self._weights.mT
