"""The spread of the estimates over bootstrap samples."""

from simeqlib._checks import Array
from simeqlib.bootstrap.moments import mean_and_spread
from simeqlib.estimators.base import PointFit
from simeqlib.inference.covariances.base import Covariance, Variance
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample


class Bootstrap(Covariance):
    takes = ("centre",)
    finite_sample = True
    resampled = True

    def estimate(self, sample: Sample, fit: PointFit, draws: Array | None) -> Variance:
        assert draws is not None
        centre = fit.params if self.centre == "estimate" else None
        _, spread = mean_and_spread(draws, centre)
        return Variance(spread)

    def describe(self, sizes: Counts, resamples: int) -> str:
        return f"bootstrap ({resamples} samples, centred on the {self.centre})"
