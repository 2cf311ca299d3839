"""The way in to the tests that weak instruments cannot distort, under any covariance."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from simeqlib._checks import (
    Array,
    InputError,
    as_finite,
    check_choice,
    check_count,
    check_number,
    warn,
)
from simeqlib._memory import check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.estimators.kclass import contrast
from simeqlib.inference import rules
from simeqlib.inference.anderson_rubin import anderson_rubin, anderson_rubin_set
from simeqlib.inference.ceilings import weak_test_cannot_reject
from simeqlib.inference.covariances import make_covariance
from simeqlib.inference.covariances.base import Covariance
from simeqlib.inference.exact_fit import fits_exactly, lost_in_rounding
from simeqlib.inference.failures import report
from simeqlib.inference.inversion import Intervals
from simeqlib.inference.likelihood_ratio import likelihood_ratio, likelihood_ratio_set
from simeqlib.inference.strength import cragg_donald
from simeqlib.inference.weak_sandwich import SandwichTest
from simeqlib.samples.sample import Sample

UNDEFINED = "the sandwich is not positive definite"
IN_THE_SET = f"For some values {UNDEFINED}. They cannot be rejected, and are in the set."
NAMES = {"ar": "Anderson-Rubin", "clr": "conditional likelihood ratio"}


@dataclass(frozen=True, eq=False)
class WeakIVTest:
    r"""A test of the endogenous regressors' coefficients that weak instruments cannot distort.

    Call it on a `Sample` and a null value, as for `robust_test`, or hand it to `simulate`. With
    :math:`u = y - Y_2\beta` and an orthonormal basis :math:`Q` of the excluded instruments, both
    net of :math:`Z_1`, and :math:`\hat V` the sandwich estimate of the covariance of :math:`Q'u`,

    .. math::

        AR(\beta) = \frac{T - k_1}{T}\, u'Q \hat V^{-1} Q'u \sim \chi^2_{k_2}

    Parameters
    ----------
    test
        "ar" (Anderson-Rubin) or "clr" (conditional likelihood ratio). With a sandwich, "clr" needs
        one endogenous regressor.
    cov, clusters, bandwidth
        As for `Estimator`. Any `cov` but "robust", "cluster" and "hac" gives `robust_test`,
        whose "clr" rejects too often when the instruments are many.
    resamples
        If given, "ar" takes its p-value from the wild bootstrap: by cluster if there are clusters,
        and otherwise by row.

    References
    ----------
    Stock and Wright (2000); Kleibergen (2005); Davidson and MacKinnon (2010).

    Examples
    --------
    >>> test = sq.WeakIVTest("ar", "cluster", clusters=np.arange(100) // 5, resamples=99)
    >>> statistics, pvalues = test(model.simulate(50, rng=0), 1.0, rng=0)
    >>> pvalues.shape
    (50,)
    """

    test: str = "ar"
    cov: str = "classical"
    _: KW_ONLY
    clusters: Array | None = None
    bandwidth: int | None = None
    resamples: int | None = None

    def __post_init__(self) -> None:
        check_choice("test", self.test, NAMES)
        if self.resamples is not None:
            object.__setattr__(self, "resamples", check_count("resamples", self.resamples, 2))
        rules.check_weak_test(self.test, self._covariance, bool(self.resamples))

    @cached_property
    def _covariance(self) -> Covariance:
        return make_covariance(self.cov, self.clusters, self.bandwidth)

    @property
    def _classical(self) -> bool:
        return not (self._covariance.is_sandwich or self.resamples)

    def _cautions(self, sample: Sample, level: float) -> list[str]:
        """Say so if the test is known to reject too often, or never, on data of this size."""
        sizes = sample._sizes
        sandwich = self._covariance.sandwich(sizes.T)
        if self._classical:
            if self.test == "clr" and self._too_many_for_clr(sample):
                return [
                    "This is the classical CLR test, which rejects too often with many instruments "
                    f"(there are {sizes.k2}, for {sizes.T} rows). Use 'ar', or the t test of "
                    "method='fuller1' with cov='bekker'."
                ]
            return []
        if self.resamples:
            smallest = 2.0 ** (1 - sandwich.groups)
            if sandwich.ways and smallest > 1 - level:
                return [
                    f"With {sandwich.groups} clusters the p-value is hardly ever below "
                    f"{smallest:.2g}."
                ]
            return []
        df = sizes.k2 if self.test == "ar" else 1
        name, can_resample = NAMES[self.test], not sample._lagged
        sentence = weak_test_cannot_reject(name, sandwich, sizes, df, level, can_resample)
        return [sentence] if sentence else []

    def _too_many_for_clr(self, sample: Sample) -> bool:
        """Estimating the errors' covariance inflates LR by about k2 / (T - K) / F."""
        sizes = sample._sizes
        if sizes.L == 0:  # it is the Anderson-Rubin test, which is exact
            return False
        if self._covariance.many_instruments:
            return True
        if sizes.k2 < 10:
            return False
        with np.errstate(divide="ignore", invalid="ignore"):
            F = np.median(cragg_donald(sample.reduction))
        return sizes.k2 / sizes.df_reduced > max(F, 1) / 2

    def _with_sandwich(self, sample: Sample, rng: Seed) -> SandwichTest:
        sandwich = self._covariance.sandwich(sample._sizes.T)
        return SandwichTest(self.test, sample, sandwich, self.resamples, rng)

    _first_tested = 0  # `simulate` reports the joint test under the first coefficient

    def _pvalues(self, sample: Sample, nulls: Array, rng: np.random.Generator) -> Array:
        return self._test(sample, nulls[:, None, : sample._sizes.g], rng)[1]

    def __call__(self, sample: Sample, beta: ArrayLike, *, rng: Seed = None) -> tuple[Array, Array]:
        """The statistics and p-values for each `sample`, under the null value `beta`.

        `rng` seeds the wild bootstrap.
        """
        statistic, pvalue = self._test(sample, beta, rng)
        warn(*self._cautions(sample, 0.95), *report({"estimate": np.isnan(pvalue)}))
        return statistic, pvalue

    def _test(self, sample: Sample, beta: ArrayLike, rng: Seed) -> tuple[Array, Array]:
        rules.check_weak_test(self.test, self._covariance, bool(self.resamples), sample)
        g = sample._sizes.g
        null = np.atleast_1d(as_finite("The null value", beta))
        if null.shape[-1] != g:
            raise InputError(
                f"The {self.test!r} test needs one null value for each of the {g} endogenous "
                f"regressor(s); {null.shape[-1]} were given."
            )
        try:
            shape = np.broadcast_shapes(sample.batch, null.shape[:-1])
        except ValueError:
            raise InputError(
                f"Null values of shape {null.shape} do not broadcast with the batch {sample.batch}."
            ) from None
        tests = math.prod(shape)
        check_memory(4 * tests * (g + 1) ** 2, f"{tests:,} tests", "Ask for fewer.")
        if self._classical:
            test = anderson_rubin if self.test == "ar" else likelihood_ratio
            return test(sample.reduction, null)
        statistics, pvalues = self._in_blocks(sample, np.broadcast_to(null, (*shape, g)), rng)
        is_noise = lost_in_rounding(sample.reduction, null) & fits_exactly(sample, by_row=True)
        statistics = np.where(is_noise, np.nan, statistics.reshape(shape))
        pvalues = np.where(is_noise, np.nan, pvalues.reshape(shape))
        return statistics[()], pvalues[()]

    def _in_blocks(self, sample: Sample, null: Array, rng: Seed) -> Array:
        """The sandwich statistics and p-values, flattened, taking a block of samples at a time."""
        sizes, count, generator = sample._sizes, math.prod(sample.batch), random_generator(rng)
        b = contrast(null.reshape(-1, sizes.g))
        # Column i of `places` lists the rows of b that belong to sample i.
        owner = np.broadcast_to(np.arange(count).reshape(sample.batch), null.shape[:-1])
        places = np.argsort(owner, axis=None, kind="stable").reshape(count, -1).T
        width = (sizes.g + 1) * sizes.k2
        draws = self.resamples or 0
        size_each = 3 * sizes.T * (width + sizes.K) + 3 * (1 + draws) * width**2
        statistics_and_pvalues = np.empty((2, len(b)))
        start = 0
        for part in sample._blocks(size_each):
            stop = start + math.prod(part.batch)
            rows = places[:, start:stop].reshape(-1, *part.batch)
            statistics_and_pvalues[:, rows] = self._with_sandwich(part, generator).at(b[rows])
            start = stop
        return statistics_and_pvalues

    def invert(self, sample: Sample, level: float = 0.95, *, rng: Seed = None) -> Intervals:
        """The values that the test does not reject, for one `sample` and one endogenous regressor.

        The set may be empty, unbounded or in several pieces. The classical sets and the sandwich
        Anderson-Rubin set are exact. The others come from testing 600 values, spread over the whole
        line and densest near the best-fitting one, and refining each boundary by bisection.
        `level` is the confidence level, and `rng` seeds the wild bootstrap.
        """
        check_number("level", level, 0, 1)
        rules.check_weak_test(self.test, self._covariance, bool(self.resamples), sample)
        if sample.batch or sample._sizes.g != 1:
            raise InputError(
                "A confidence set is for one sample with one endogenous regressor, not "
                f"{sample._sizes.g}. With several, use a fit's confidence_set(term=...)."
            )
        if fits_exactly(sample, by_row=not self._classical):
            raise InputError("The equation fits exactly, so there is no error to base a set on.")
        if self._classical:
            invert = anderson_rubin_set if self.test == "ar" else likelihood_ratio_set
            return invert(sample.reduction, level)
        if self.resamples:
            rules.check_level(level, self.resamples, tails=1)
        accepted, undefined = self._with_sandwich(sample, rng).invert(level)
        if undefined:
            warn(IN_THE_SET)
        return accepted


def robust_test(sample: Sample, beta: ArrayLike, test: str = "ar") -> tuple[Array, Array]:
    r"""Test the endogenous regressors' coefficients in a way that weak instruments cannot distort.

    With :math:`u = y - Y_2\beta`, net of :math:`Z_1`,

    .. math::

        AR(\beta) = \frac{u'Pu / k_2}{u'Mu / (T - K)}

        LR = k_2 [AR(\beta) - \min_b AR(b)]

    Parameters
    ----------
    sample
        One sample or a batch. The errors are assumed independent and homoskedastic; for other
        errors, see `WeakIVTest`.
    beta : (..., g)
        The null value of every endogenous regressor's coefficient; a number if there is one.
    test
        "ar" (Anderson-Rubin) or "clr" (conditional likelihood ratio).

    Returns
    -------
    statistic, pvalue : (...)

    References
    ----------
    Anderson and Rubin (1949); Moreira (2003); Kleibergen (2007).

    Examples
    --------
    >>> irrelevant = sq.StaticModel.canonical(T=50, k2=4, mu2=0, rho=0.9)
    >>> _, p = sq.robust_test(irrelevant.simulate(20_000, rng=0), 1.0)
    >>> print((p < 0.05).mean().round(2))
    0.05
    """
    return WeakIVTest(test)(sample, beta)
