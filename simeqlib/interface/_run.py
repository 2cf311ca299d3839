"""The steps that the entry functions for one equation share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, warn
from simeqlib._random import Seed
from simeqlib.estimators.kclass import Estimate, point_estimate
from simeqlib.estimators.methods import GMM, OLS, TSLS, Jive, Method, resolve
from simeqlib.estimators.properties import simplest, uses_instruments
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.strength import cragg_donald, first_stage_f
from simeqlib.inputs.design import Design
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.rank import Names
from simeqlib.inputs.roles import hand_made_lags
from simeqlib.outputs.results import Fit
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.sample import Sample

Frame: TypeAlias = Any
"""A pandas or polars DataFrame, or an Arrow table."""

Time: TypeAlias = str | Sequence[str] | None

FEW_CLUSTERS = 8
"""With fewer, even an exact test that flips the clusters' signs cannot reject at 1%."""


def _few_clusters(sample: Sample, estimator: Estimator, codes: Array) -> tuple[str, bool]:
    """A note if the clusters are few, or in effect few; and whether it is grave."""
    r, count = sample.reduction, int(codes.max()) + 1
    advice = "so the standard errors may be far too small. Do not rely on them or on the tests."
    shared = r.K
    if count <= shared:  # a cluster's own dummy takes nothing from the others
        shared -= sum(np.ptp(codes[column != 0]) == 0 for column in sample.exog.T)
    if count < FEW_CLUSTERS or count <= shared:
        return f"There are only {count} clusters for {r.p} coefficients, {advice}", True
    if not (r.g and uses_instruments(estimator.rule)):
        return "", False
    pi = la.solve_upper(r.factor, np.where(np.arange(r.K)[:, None] < r.k1, 0, r.projection))
    moved = sample.exog @ pi[: r.k1, 1:] + sample.instruments @ pi[r.k1 :, 1:]
    parts = np.sort([np.bincount(codes, column**2) for column in moved.T])[:, ::-1]
    one, five = (parts.cumsum(axis=1)[:, [0, 4]] / np.diag(r.A)[1:, None]).max(axis=0)
    if one > 0.8:
        return f"One of the {count} clusters holds {one:.0%} of the first stage, {advice}", True
    note = f"Five of the {count} clusters hold {five:.0%} of the first stage, {advice}"
    return note * bool(five > 0.9), False


def joint_identification(sample: Sample, names: Names) -> tuple[str, bool]:
    """A note if the separate first stages look strong but the joint one is weak.

    Also whether it is grave: a test at 5% cannot reject that the rank condition fails.
    """
    r = sample.reduction
    if r.g < 2 or first_stage_f(r).min() < 10 or not (joint := float(cragg_donald(r))) < 10:
        return "", False
    note = (
        f"Each first-stage F is above 10, but the Cragg-Donald F is {joint:.2f}: the instruments "
        f"are weak at telling {', '.join(names.endog)} apart. Use test() for joint hypotheses, or "
        "add instruments that move them differently."
    )
    return note, bool(scipy.special.chdtrc(r.L + 1, r.k2 * joint) > 0.05)


def _held_fixed(sample: Sample, names: Names, others: Mapping[str, Array]) -> list[str]:
    """A caution if a lag that the user made is treated as exogenous."""
    moving = zip([names.response, *names.endog], [sample.y, *sample.endog.T], strict=True)
    z = zip(names.exog + names.instruments, [*sample.exog.T, *sample.instruments.T], strict=True)
    fixed = {name: column for name, column in z if not name.startswith("lag(")}
    return hand_made_lags({**dict(moving), **others}, fixed)


def _instability(sample: Sample, estimator: Estimator) -> list[str]:
    if not isinstance(sample, DynamicSample):
        return []
    systems = [sample.least_squares]
    if estimator.resampled:
        systems.append(sample.imposing(point_estimate(sample, estimator.rule).params))
    if (largest := max(abs(system.roots[0]) for system in systems)) < 1:
        return []
    return [
        f"The fitted system is unstable (largest root {largest:.3f}). The corrections and the "
        "usual tests assume a stable one; consider differences or a trend."
    ]


def estimate_one(
    sample: Sample,
    names: Names,
    estimator: Estimator,
    rng: Seed,
    others: Mapping[str, Array] | None = None,
) -> tuple[Estimate, list[str]]:
    """Estimate a single sample, where a failure is an error. Raise any cautions, and return them.

    `others` holds further endogenous series.
    """
    estimate = estimator._estimate(sample, rng)
    unstable = _instability(sample, estimator)
    if not np.isfinite(estimate.params).all():
        cause = "the regressors fit the response exactly, or this k makes the equations singular"
        if isinstance(estimator.rule, Jive):
            cause = "a row has leverage 1 (is there a category with one member?)"
        if isinstance(estimator.rule, GMM):
            cause = "its weighting matrix is not positive definite"
        message = f"{estimator.rule} is undefined for these data: {cause}. Try '2sls'."
        raise InputError(unstable[0] if unstable else message)
    cautions = estimator.cautions(sample) + unstable
    ways = estimator.sandwich(sample._sizes.T).ways
    notes = [_few_clusters(sample, estimator, codes) for codes in ways]
    if estimator.needs_model:
        cautions += _held_fixed(sample, names, others or {})
    terms = np.array(names.regressors)
    if estimate.fallback is not None and estimate.fallback.any():
        cautions.append(
            f"The corrected variance of {', '.join(terms[estimate.fallback])} is not positive, "
            "a sign of weak instruments; the classical variance is used instead."
        )
    two_way = len(ways) == 2
    if two_way and np.isnan(la.cholesky(estimate.cov)).any():
        cautions.append(
            "The two-way covariance is not positive definite, so some combinations of the "
            "coefficients have no variance. One of the ways has too few clusters; cluster one way."
        )
    if (undefined := np.isnan(estimate.std_errors)).any():
        why = "two-way clusters" if two_way else "this k"
        cautions.append(f"{', '.join(terms[undefined])}: no positive variance with {why}.")
    if estimate.skipped:
        cautions.append(f"{estimate.skipped} bootstrap samples were singular, and are left out.")
    if uses_instruments(estimator.rule):
        notes.append(joint_identification(sample, names))
    warn(*cautions, *(note for note, grave in notes if grave))
    return estimate, cautions + [note for note, _ in notes if note]


def choose_method(method: str | Method, parsed: Parsed) -> Method:
    rule = resolve(method)
    if parsed.endog:
        return rule
    if simplest(rule) not in (OLS, TSLS):
        raise InputError(
            f"{rule} needs an endogenous regressor. Add [regressor ~ instruments] to the "
            "formula, or use method='ols'."
        )
    return OLS


def finish(
    design: Design, estimator: Estimator, rng: Seed, others: Mapping[str, Array] | None = None
) -> Fit:
    warn(*design.rows.cautions)
    estimate, cautions = estimate_one(design.sample, design.names, estimator, rng, others)
    return Fit(design, estimator, estimate, design.rows.cautions + cautions)
