"""Which options go together, and with which data. Each refusal names the nearest that does.

What concerns one method or one covariance alone is in its own class.
"""

import math

from simeqlib._checks import InputError, check_number
from simeqlib.estimators.base import Method
from simeqlib.estimators.family import TSLS
from simeqlib.estimators.properties import require_consistent, uses_instruments
from simeqlib.inference.covariances.base import Covariance
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich

RESAMPLES = 999
"""The default for one data set, and for any test."""

BATCH_RESAMPLES = 199
"""The default for estimators that are meant for batches."""


def needs_model(covariance: Covariance, correction: str | None) -> bool:
    """Whether anything asked for depends on how the instruments were generated."""
    return correction is not None or covariance.finite_sample


def check_recipe(method: Method, covariance: Covariance, correction: str | None) -> None:
    covariance.check_options(method, correction)
    if needs_model(covariance, correction) and not method._correctable:
        raise InputError(
            f"No correction or bootstrap is derived for {method}. Use '2sls' or 'fuller1'."
        )
    if correction and not covariance.independent_rows:
        raise InputError(
            "The bias corrections assume independent errors, which cov='cluster' and cov='hac' "
            "deny. Drop correction=, or use cov='classical' or 'robust'."
        )


def check_estimate(
    method: Method, covariance: Covariance, correction: str | None, sample: Sample
) -> None:
    sizes, dynamic = sample._sizes, isinstance(sample, DynamicSample)
    sizes.check(uses_instruments(method))
    if correction:
        require_consistent(method, sizes.g, "A bias correction")
    if needs_model(covariance, correction) and sample._lagged and not dynamic:
        raise InputError(
            "fit's corrections and bootstrap hold the instruments fixed, which lags may not be. "
            "Use fit_dynamic for a formula with lag()."
        )
    covariance.check_sample(sample)
    if correction == "analytic" and sizes.g == 0 and not dynamic:
        raise InputError("With fixed regressors OLS is unbiased. For lags, use fit_dynamic.")
    if needs_model(covariance, correction) and sample._transformed:
        raise InputError(
            "The corrections and cov='bootstrap' are not derived for weights= or absorb=. Use "
            "'fuller1' with cov='robust' or 'cluster', or write the effects as C(name)."
        )
    method._check(sample, covariance.sandwich_or_none(sizes.T))


def _two_way(covariance: Covariance) -> bool:
    return len(Sandwich(covariance.clusters).ways) == 2


def _check_signs(covariance: Covariance, sample: Sample | None) -> None:
    """What any bootstrap test needs."""
    if covariance.one_series or _two_way(covariance):
        raise InputError(
            "A bootstrap test needs independent rows or independent clusters, which cov='hac' and "
            "two-way clusters deny. Use test() or confidence_set() without resamples."
        )
    if sample and sample._sizes.nested and covariance.clusters is None:
        raise InputError(
            "These rows are net of effects that were absorbed within clusters, so a bootstrap must "
            "keep the clusters whole. Give the test cov='cluster' and those clusters."
        )
    if sample and sample._lagged:
        raise InputError(
            "The bootstrap tests hold the instruments fixed, which lags may not be. Use test() "
            "without resamples, or fit_dynamic with cov='bootstrap'."
        )


def check_bootstrap_test(
    covariance: Covariance, correction: str | None, wild: bool, sample: Sample | None = None
) -> None:
    _check_signs(covariance, sample)
    if correction or covariance.resampled:
        raise InputError(
            "A bootstrap test starts from an uncorrected estimate and a formula for its standard "
            "error. Drop correction=, and use another cov than 'bootstrap'."
        )
    transformed = sample is not None and sample._transformed
    if not wild and (transformed or not covariance.independent_rows):
        raise InputError(
            "Resampling needs independent rows that are alike. With clusters, weights or absorbed "
            "effects, pass wild=True."
        )


def check_weak_test(
    test: str, covariance: Covariance, resampled: bool, sample: Sample | None = None
) -> None:
    if resampled:
        if test != "ar":
            raise InputError(f"resamples= is for the 'ar' test. {test!r} has no bootstrap.")
        _check_signs(covariance, sample)
    if sample is None:
        return
    sizes = sample._sizes
    sizes.check()
    if sizes.g == 0:
        raise InputError(f"The {test!r} test needs an endogenous regressor. Use wald().")
    if test == "clr" and covariance.is_sandwich and sizes.g > 1:
        raise InputError(
            "With a robust, clustered or HAC covariance, the CLR test is derived for one "
            "endogenous regressor. Use 'ar'."
        )
    if test == "tf" and (sizes.g, sizes.k2) != (1, 1):
        raise InputError(
            "tF is derived for one endogenous regressor and one instrument. Use 'ar' or 'clr'."
        )
    groups = covariance.sandwich(sizes.T).groups
    needed = {"ar": sizes.k2, "clr": 2 * sizes.k2, "tf": 0}[test]
    if 0 < groups <= needed:
        remedy = "Use fewer instruments"
        if test == "clr":
            remedy += ", or 'ar' with resamples=999"
        raise InputError(
            f"With {sizes.k2} instrument(s) the {test!r} test needs more than {needed} clusters, "
            f"and there are {groups}. {remedy}."
        )


def check_subvector_test(
    test: str, covariance: Covariance, resampled: bool, sample: Sample
) -> None:
    """A test of some endogenous coefficients, with the others left free."""
    if test != "ar" or resampled:
        raise InputError(
            "With other endogenous coefficients left free, only the 'ar' test is derived, and it "
            "has no bootstrap. Use 'ar' without resamples=, or test() with a value for each."
        )
    check_weak_test(test, covariance, resampled, sample)


def check_approximate_mse(method: Method, correction: str | None, sample: Sample) -> None:
    if method._simplest() != TSLS or correction or sample._lagged or sample._transformed:
        raise InputError(
            "The MSE approximation is for method='2sls', uncorrected, without lags, weights or "
            "absorb."
        )


def check_level(level: float, resamples: int, tails: int) -> None:
    """A bootstrap cannot tell apart levels that lie beyond its most extreme draw."""
    check_number("level", level, 0, 1)
    needed = math.ceil(round(tails / (1 - level), 6)) - 1
    if resamples < needed:
        raise InputError(f"A {100 * level:g}% set needs resamples={needed} or more.")


def check_fitted_model(covariance: Covariance, sample: Sample) -> None:
    if sample._sizes.g == 0:
        raise InputError("A model needs an endogenous regressor.")
    if sample._lagged:
        raise InputError("as_model holds the instruments fixed. For lags, use sq.DynamicModel.")
    if _two_way(covariance):
        raise InputError(
            "Random signs cannot keep two-way clusters. Cluster by the column with fewer groups."
        )
