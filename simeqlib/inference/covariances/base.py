"""What every covariance provides. A new one is a subclass, and a line in `COVARIANCES`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from simeqlib._checks import Array
from simeqlib.estimators.base import Method, PointFit
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


class Variance(NamedTuple):
    """A covariance matrix, and where a classical variance had to stand in, if it can."""

    matrix: Array
    fallback: Array | None = None


@dataclass(frozen=True, eq=False)
class Covariance(ABC):
    """A way to estimate the coefficients' covariance. The fields are `Estimator`'s options."""

    clusters: Array | None = None
    bandwidth: int | None = None
    small: bool = True
    centre: str = "mean"

    takes: ClassVar[tuple[str, ...]] = ()
    """Which of clusters, bandwidth and centre it uses. Any other is refused."""

    is_sandwich: ClassVar[bool] = False
    """Whether the errors' variances may differ. Tests and diagnostics then use `sandwich`."""

    independent_rows: ClassVar[bool] = True

    one_series: ClassVar[bool] = False
    """Whether the rows must be consecutive periods."""

    many_instruments: ClassVar[bool] = False
    """Whether it is chosen because the instruments are many."""

    finite_sample: ClassVar[bool] = False
    """Whether it estimates the exact variance, which depends on how the instruments arose."""

    resampled: ClassVar[bool] = False
    """Whether `estimate` needs bootstrap draws."""

    @abstractmethod
    def estimate(self, sample: Sample, fit: PointFit, draws: Array | None) -> Variance:
        """`draws` holds the (..., B, g + k1) bootstrap estimates, if any were made."""

    @abstractmethod
    def describe(self, sizes: Counts, resamples: int) -> str:
        """Its name and conventions, for the summary."""

    def check_options(self, method: Method, correction: str | None) -> None:  # noqa: B027
        """Refuse a method or a correction for which it is not derived."""

    def check_sample(self, sample: Sample) -> None:  # noqa: B027
        """Refuse data for which it is not derived."""

    def missing_moment(self, method: Method, sizes: Counts) -> str:
        """A clause, if it rests on a moment of its own that does not exist."""
        return ""

    def sandwich(self, T: int) -> Sandwich:
        """How the rows may depend on each other."""
        return Sandwich()

    def sandwich_or_none(self, T: int) -> Sandwich | None:
        """The same, or None if the errors are classical."""
        return self.sandwich(T) if self.is_sandwich else None

    def sigma2(self, fit: PointFit) -> Array:
        return fit.rss / (fit.r.df_structural if self.small else fit.r.T)

    def factor(self, sizes: Counts) -> float:
        """What a sandwich is multiplied by."""
        if not self.small:
            return 1
        return self.sandwich(sizes.T).small_sample_factor(sizes, sizes.df_structural)

    def df(self, sizes: Counts) -> float:
        """The degrees of freedom of a t test; infinite for the normal."""
        if not self.small:
            return math.inf
        return self.sandwich(sizes.T).test_df(sizes.df_structural)

    def divisor(self, sizes: Counts) -> str:
        if not self.small:
            return "divisor T"
        lost = sizes.T - self.sandwich(sizes.T).rows_left(sizes, sizes.df_structural)
        return f"divisor T - {lost}"
