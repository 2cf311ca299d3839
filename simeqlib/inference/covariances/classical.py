"""The covariance for independent errors of equal variance."""

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.base import PointFit
from simeqlib.inference.covariances.base import Covariance, Variance
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample


class Classical(Covariance):
    def estimate(self, sample: Sample, fit: PointFit, draws: Array | None) -> Variance:
        return Variance(la.scale(self.sigma2(fit), fit.unscaled_cov))

    def describe(self, sizes: Counts, resamples: int) -> str:
        return f"classical, {self.divisor(sizes)}"
