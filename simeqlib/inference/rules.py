"""Which options go together, and with which data. Each refusal names the nearest that does."""

import math
from typing import TYPE_CHECKING

from simeqlib._checks import InputError, check_number
from simeqlib.estimators.methods import GMM, TSLS, Fuller, Jive
from simeqlib.estimators.properties import require_consistent, simplest, uses_instruments
from simeqlib.inference.covariance import Sandwich
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.sample import Sample
from simeqlib.samples.transformed import TransformedSample

if TYPE_CHECKING:
    from simeqlib.inference.estimator import Estimator

SANDWICHES = ("robust", "cluster", "hac")
COVARIANCES = ("classical", *SANDWICHES, "corrected", "bootstrap", "bekker")

RESAMPLES, BATCH_RESAMPLES = 999, 199
"""The defaults for one data set or any test, and for estimators that are meant for batches."""


def _refuse(broken: object, message: str) -> None:
    if broken:
        raise InputError(message)


def check_recipe(e: "Estimator") -> None:
    _refuse(
        (e.cov == "cluster") != (e.clusters is not None),
        "cov='cluster' and clusters= go together. Give both or neither.",
    )
    _refuse(e.bandwidth is not None and e.cov != "hac", "bandwidth= needs cov='hac'.")
    _refuse(e.centre != "mean" and e.cov != "bootstrap", "centre= needs cov='bootstrap'.")
    _refuse(
        simplest(e.rule) not in (TSLS, Fuller(1)) and e.cov == "corrected",
        f"cov='corrected' is known for '2sls' and 'fuller1', not for {e.rule}. Use one of those, "
        "or cov='bootstrap'.",
    )
    _refuse(
        e.cov == "corrected" and not e.small,
        "cov='corrected' assumes the divisor T minus the number of coefficients. Leave small=True.",
    )
    _refuse(
        e.cov == "corrected" and e.correction,
        "cov='corrected' is the variance of the uncorrected estimator. Drop correction=; "
        "'fuller1' is almost unbiased without it.",
    )
    _refuse(
        e.cov == "bekker" and not isinstance(e.rule, Fuller),
        f"cov='bekker' is for LIML and Fuller. With many instruments {e.rule} is either biased or "
        "has another variance. Use method='fuller1'.",
    )
    _refuse(
        isinstance(e.rule, GMM) and e.needs_model,
        "No correction or bootstrap is derived for GMM. Use '2sls' or 'fuller1' for those.",
    )
    _refuse(
        e.correction and e.cov in ("cluster", "hac"),
        f"The bias corrections assume independent errors, and cov={e.cov!r} denies that. Drop "
        "correction=, or use cov='classical' or 'robust'.",
    )


def check_estimate(e: "Estimator", sample: Sample) -> None:
    n, dynamic = sample._sizes, isinstance(sample, DynamicSample)
    n.check(uses_instruments(e.rule))
    if e.correction:
        require_consistent(e.rule, n.g, "A bias correction")
    _refuse(
        e.needs_model and sample._lagged and not dynamic,
        "fit's corrections and bootstrap hold the instruments fixed, which lags may not be. Use "
        "fit_dynamic for a formula with lag().",
    )
    _refuse(
        e.cov == "corrected" and dynamic,
        "cov='corrected' is derived for fixed instruments, not for lags. Use cov='bootstrap'.",
    )
    _refuse(
        e.correction == "analytic" and n.g == 0 and not dynamic,
        "With fixed regressors OLS is unbiased. For lags, use fit_dynamic.",
    )
    _refuse(
        isinstance(sample, TransformedSample) and (e.needs_model or isinstance(e.rule, Jive)),
        "JIVE, the corrections and cov='bootstrap' are not derived for weights= or absorb=. Use "
        "'fuller1' with cov='robust' or 'cluster', or write the effects as C(name).",
    )
    groups = e.sandwich(n.T).groups
    _refuse(
        isinstance(e.rule, GMM) and 0 < groups < max(n.K, n.k2 + 1),
        f"GMM cannot weight {n.K} instruments and controls with {groups} clusters. Use '2sls'.",
    )


def _check_signs(e: "Estimator", sample: Sample | None) -> None:
    """What any bootstrap needs."""
    _refuse(
        e.cov == "hac" or len(Sandwich(e.clusters).ways) == 2,
        "A bootstrap test needs independent rows or independent clusters, which cov='hac' and "
        "two-way clusters deny. Use test() or confidence_set() without resamples.",
    )
    _refuse(
        sample and sample._lagged,
        "The bootstrap tests hold the instruments fixed, which lags may not be. Use test() without "
        "resamples, or fit_dynamic with cov='bootstrap'.",
    )


def check_bootstrap_test(e: "Estimator", wild: bool, sample: Sample | None = None) -> None:
    _check_signs(e, sample)
    _refuse(
        e.correction or e.cov == "bootstrap",
        "A bootstrap test starts from an uncorrected estimate and a formula for its standard "
        "error. Drop correction=, and use another cov than 'bootstrap'.",
    )
    _refuse(
        not wild and (e.cov == "cluster" or isinstance(sample, TransformedSample)),
        "Resampling needs independent rows that are alike. With clusters, weights or absorbed "
        "effects, pass wild=True.",
    )
    if sample:
        _refuse(
            isinstance(e.rule, Jive | GMM),
            f"A bootstrap test needs a consistent k-class method, not {e.rule}.",
        )
        require_consistent(e.rule, sample._sizes.g, "A bootstrap test")
        check_estimate(e, sample)


def check_weak_test(
    test: str, e: "Estimator", resampled: bool, sample: Sample | None = None
) -> None:
    if resampled:
        _refuse(test != "ar", f"resamples= is for the 'ar' test. {test!r} has no bootstrap.")
        _check_signs(e, sample)
    if not sample:
        return
    n = sample._sizes
    n.check()
    _refuse(n.g == 0, f"The {test!r} test needs an endogenous regressor. Use wald().")
    _refuse(
        test == "clr" and e._sandwiched and n.g > 1,
        f"With cov={e.cov!r} the CLR test is derived for one endogenous regressor. Use 'ar'.",
    )
    _refuse(
        test == "tf" and (n.g, n.k2) != (1, 1),
        "tF is derived for one endogenous regressor and one instrument. Use 'ar' or 'clr'.",
    )
    groups, needed = e.sandwich(n.T).groups, {"ar": n.k2, "clr": 2 * n.k2}.get(test, 0)
    _refuse(
        0 < groups <= needed,
        f"With {n.k2} instrument(s) the {test!r} test needs more than {needed} clusters, and there "
        f"are {groups}. Use fewer instruments"
        + ", or 'ar' with resamples=999" * (test == "clr")
        + ".",
    )


def check_approximate_mse(e: "Estimator", sample: Sample) -> None:
    _refuse(
        simplest(e.rule) != TSLS
        or e.correction
        or sample._lagged
        or isinstance(sample, TransformedSample),
        "The MSE approximation is for method='2sls', uncorrected, without lags, weights or absorb.",
    )


def check_level(level: float, resamples: int, tails: int) -> None:
    """A bootstrap cannot tell apart levels that lie beyond its most extreme draw."""
    check_number("level", level, 0, 1)
    needed = math.ceil(round(tails / (1 - level), 6)) - 1
    _refuse(resamples < needed, f"A {100 * level:g}% set needs resamples={needed} or more.")


def check_fitted_model(e: "Estimator", sample: Sample) -> None:
    _refuse(sample._sizes.g == 0, "A model needs an endogenous regressor.")
    _refuse(sample._lagged, "as_model holds the instruments fixed. For lags, use sq.DynamicModel.")
    _refuse(
        len(Sandwich(e.clusters).ways) == 2,
        "Random signs cannot keep two-way clusters. Cluster by the column with fewer groups.",
    )
