"""What every estimator of one equation provides.

A new estimator is a subclass of each class here, and a line in `methods.NAMED`. Some subclasses of
`Method` are public, so what only the library asks of them begins with an underscore.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from simeqlib._checks import Array
from simeqlib.samples.counts import Counts
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


class PointFit(ABC):
    """A method's coefficients for one sample or a batch, and what covariances need of it.

    Attributes
    ----------
    params : (..., g + k1)
        The endogenous regressors' coefficients come first.
    k : (...)
        The k that was used; NaN outside the k-class.
    rss : (...)
        The residuals' sum of squares, u'u.
    """

    r: Reduction
    method: "Method"
    params: Array
    k: Array
    rss: Array

    @property
    def beta(self) -> Array:
        return self.params[..., : self.r.g]

    @property
    @abstractmethod
    def unscaled_cov(self) -> Array:
        """The classical covariance, over sigma^2."""

    @abstractmethod
    def scores(self, sample: Sample) -> Array:
        """Each row's contribution to the estimation error, of shape (..., T, g + k1)."""


class Method(ABC):
    """A rule for estimating one equation. Subclasses are frozen dataclasses."""

    _by_row: ClassVar[bool] = False
    """Whether it needs the rows, and not only their reduction."""

    _correctable: ClassVar[bool] = True
    """Whether the corrections and the bootstrap may be applied to it."""

    _moments_proved: ClassVar[bool] = True
    """Whether `_moment_orders` rests on a theorem."""

    _why_undefined: ClassVar[str] = "its equations are singular"
    """What it means if a sample of full rank gives no estimate."""

    @abstractmethod
    def _fit(self, sample: Sample, sandwich: Sandwich | None = None) -> PointFit:
        """Estimate. `sandwich` is how the errors may depend, or None if they are classical."""

    @abstractmethod
    def _moment_orders(self, sizes: Counts, statistic: str) -> tuple[float, float]:
        """Bounds on the highest finite moment of `statistic`; see `properties.moments`."""

    def _corrected_order(self, sizes: Counts, lagged: bool) -> float:
        """The highest moment that the analytic bias correction leaves."""
        if lagged:  # the dynamic term divides by the first stage's signal
            return sizes.L
        return math.inf

    def _check(self, sample: Sample, sandwich: Sandwich | None) -> None:  # noqa: B027
        """Refuse data, or errors, for which the method is not derived."""

    def _simplest(self) -> "Method":
        """The plainest way of writing the same estimator."""
        return self

    def _is_consistent(self) -> bool:
        """Whether it converges to the truth when a regressor is endogenous."""
        return True

    def _bias_multiple(self, L: int) -> float | None:
        """The bias to order 1/T is this number times Q q; None if that is not known."""
        return None

    def _remark(self, sandwich: Sandwich | None) -> str:
        """A sentence that the summary should add about it, if any."""
        return ""
