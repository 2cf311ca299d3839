"""Bekker's (1994) covariance, which allows for many instruments."""

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib.estimators.base import Method, PointFit
from simeqlib.estimators.family import Fuller
from simeqlib.estimators.kclass import complete_cov, contrast, purge
from simeqlib.inference.covariances.base import Covariance, Variance
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample


class Bekker(Covariance):
    """sigma^2 H^-1 [(1 - a)^2 X*'P X* + a^2 X*'M X*] H^-1.

    Here a = u'Pu / u'u, X* = X - u u'X / u'u and H = X'PX - a X'X.
    """

    many_instruments = True

    def estimate(self, sample: Sample, fit: PointFit, draws: Array | None) -> Variance:
        r, b = fit.r, contrast(fit.beta)
        a = la.quadratic(r.A, b) / fit.rss
        purged = purge(r.S1, b)
        middle = la.mul(purged.mT, la.scale((1 - a) ** 2, r.A) + la.scale(a**2, r.S), purged)
        inverse = la.inverse((r.A - la.scale(a, r.S1))[..., 1:, 1:])
        unscaled = complete_cov(r, la.mul(inverse, middle, inverse))
        return Variance(la.scale(self.sigma2(fit), unscaled))

    def describe(self, sizes: Counts, resamples: int) -> str:
        return f"Bekker (many instruments, homoskedastic errors), {self.divisor(sizes)}"

    def check_options(self, method: Method, correction: str | None) -> None:
        if not isinstance(method, Fuller):
            raise InputError(
                f"cov='bekker' is for LIML and Fuller. With many instruments {method} is either "
                "biased or has another variance. Use method='fuller1'."
            )
