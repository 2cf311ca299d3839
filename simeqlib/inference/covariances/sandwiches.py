"""Sandwich covariances: sums of products of each row's contribution to the estimate."""

from simeqlib._checks import Array
from simeqlib.estimators.base import PointFit
from simeqlib.inference.covariances.base import Covariance, Variance
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


class Robust(Covariance):
    """For independent errors whose variances may differ."""

    is_sandwich = True

    def estimate(self, sample: Sample, fit: PointFit, draws: Array | None) -> Variance:
        total = self.sandwich(fit.r.T).total(fit.scores(sample))
        return Variance(self.factor(fit.r) * total)

    def describe(self, sizes: Counts, resamples: int) -> str:
        variant = "HC1" if self.small else "HC0"
        return f"robust ({variant}), {self.divisor(sizes)}"


class Cluster(Robust):
    """For errors that may be correlated within clusters."""

    takes = ("clusters",)
    independent_rows = False

    def sandwich(self, T: int) -> Sandwich:
        sandwich = Sandwich(clusters=self.clusters)
        sandwich.check(T)
        return sandwich

    def describe(self, sizes: Counts, resamples: int) -> str:
        return f"cluster ({self.sandwich(sizes.T)}), {self.divisor(sizes)}"


class HAC(Robust):
    """For errors that may be correlated over `bandwidth` lags, with Bartlett's weights."""

    takes = ("bandwidth",)
    independent_rows = False
    one_series = True

    def sandwich(self, T: int) -> Sandwich:
        lags = self.bandwidth
        if lags is None:
            lags = int(4 * (T / 100) ** (2 / 9))  # the usual rule of thumb
        sandwich = Sandwich(bandwidth=lags)
        sandwich.check(T)
        return sandwich

    def describe(self, sizes: Counts, resamples: int) -> str:
        return f"HAC (Bartlett, {self.sandwich(sizes.T).bandwidth} lags), {self.divisor(sizes)}"
