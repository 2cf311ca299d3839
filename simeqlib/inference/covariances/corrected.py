"""Phillips and Xu's (2016) covariance: the classical one less its estimated bias."""

from simeqlib._checks import Array, InputError
from simeqlib.approximations.plugin import corrected_cov
from simeqlib.estimators.base import Method, PointFit
from simeqlib.estimators.family import TSLS, Fuller
from simeqlib.estimators.properties import moments
from simeqlib.inference.covariances.base import Covariance, Variance
from simeqlib.samples.counts import Counts
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.sample import Sample


class Corrected(Covariance):
    finite_sample = True

    def estimate(self, sample: Sample, fit: PointFit, draws: Array | None) -> Variance:
        matrix, fallback = corrected_cov(fit)
        return Variance(matrix, fallback)

    def describe(self, sizes: Counts, resamples: int) -> str:
        return f"corrected (Phillips and Xu), {self.divisor(sizes)}"

    def check_options(self, method: Method, correction: str | None) -> None:
        if method._simplest() not in (TSLS, Fuller(1)):
            raise InputError(
                f"cov='corrected' is known for '2sls' and 'fuller1', not for {method}. Use one of "
                "those, or cov='bootstrap'."
            )
        if not self.small:
            raise InputError(
                "cov='corrected' assumes the divisor T minus the number of coefficients. Leave "
                "small=True."
            )
        if correction:
            raise InputError(
                "cov='corrected' is the variance of the uncorrected estimator. Drop correction=; "
                "'fuller1' is almost unbiased without it."
            )

    def check_sample(self, sample: Sample) -> None:
        if isinstance(sample, DynamicSample):
            raise InputError(
                "cov='corrected' is derived for fixed instruments, not for lags. Use "
                "cov='bootstrap'."
            )

    def missing_moment(self, method: Method, sizes: Counts) -> str:
        if moments(method, sizes, "variance").most < 1:
            return f"The variance estimate of {method} has no finite mean"
        return ""
