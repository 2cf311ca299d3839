"""What can go wrong with one fitted equation, in words."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.estimate import Estimate
from simeqlib.estimators.properties import uses_instruments
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.exact_fit import fits_exactly
from simeqlib.inference.strength import cragg_donald, first_stage_f
from simeqlib.inputs.rank import Names
from simeqlib.inputs.roles import hand_made_lags
from simeqlib.samples.recursion import DynamicSample, Recursion
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich

FEW_CLUSTERS = 8
"""With fewer, even an exact test that flips the clusters' signs cannot reject at 1%."""


class Note(NamedTuple):
    """A sentence for the summary, if any. A grave one is also raised as a warning."""

    text: str = ""
    grave: bool = False


def few_clusters(sample: Sample, estimator: Estimator, codes: Array) -> Note:
    """Whether the clusters are few, or in effect few."""
    r, count = sample.reduction, int(codes.max()) + 1
    advice = "so the standard errors may be far too small. Do not rely on them or on the tests."
    too_few = count < FEW_CLUSTERS
    if count <= r.K and not too_few:
        too_few = count <= r.k2 + Sandwich(codes).shared_columns(sample.exog)
    if too_few:
        return Note(f"There are only {count} clusters for {r.p} coefficients, {advice}", True)
    if r.g == 0 or not uses_instruments(estimator.rule):
        return Note()
    shares = _first_stage_shares(sample, codes)
    one, five = shares[:, 0].max(), shares[:, :5].sum(axis=1).max()
    if one > 0.8:
        return Note(
            f"One of the {count} clusters holds {one:.0%} of the first stage, {advice}", True
        )
    if five > 0.9:
        return Note(f"Five of the {count} clusters hold {five:.0%} of the first stage, {advice}")
    return Note()


def _first_stage_shares(sample: Sample, codes: Array) -> Array:
    """For each regressor, each cluster's share of what the instruments explain, largest first."""
    r = sample.reduction
    coordinates = r.projection[:, 1:].copy()
    coordinates[: r.k1] = 0  # net of Z1
    pi = la.solve_upper(r.factor, coordinates)
    explained = sample.exog @ pi[: r.k1] + sample.instruments @ pi[r.k1 :]
    by_cluster = np.array([np.bincount(codes, column**2) for column in explained.T])
    return np.sort(by_cluster)[:, ::-1] / np.diag(r.A)[1:, None]


def joint_identification(sample: Sample, names: Names) -> Note:
    """Whether the separate first stages look strong, but the joint one is weak.

    That is grave if a test at 5% cannot reject that the rank condition fails.
    """
    r = sample.reduction
    if r.g < 2 or first_stage_f(r).min() < 10:
        return Note()
    joint = float(cragg_donald(r))
    if not joint < 10:
        return Note()
    text = (
        f"Each first-stage F is above 10, but the Cragg-Donald F is {joint:.2f}: the instruments "
        f"are weak at telling {', '.join(names.endog)} apart. Use confidence_set(term=...), or "
        "add instruments that move them differently."
    )
    return Note(text, grave=bool(scipy.special.chdtrc(r.L + 1, r.k2 * joint) > 0.05))


def held_fixed(sample: Sample, names: Names, others: Mapping[str, Array]) -> list[str]:
    """A caution if a lag that the user made is treated as exogenous."""
    moving = dict(zip([names.response, *names.endog], [sample.y, *sample.endog.T], strict=True))
    z = zip(names.exog + names.instruments, [*sample.exog.T, *sample.instruments.T], strict=True)
    fixed = {name: column for name, column in z if not name.startswith("lag(")}
    return hand_made_lags({**moving, **others}, fixed)


def _largest_root(system: Recursion) -> float:
    return abs(system.roots[0])


def instability(sample: Sample, estimator: Estimator, estimate: Estimate) -> list[str]:
    """A caution if the fitted system is unstable, or the correction has made it so."""
    if not isinstance(sample, DynamicSample):
        return []
    largest = _largest_root(sample.least_squares)
    if estimator.resampled:  # the bootstrap generates its series from the uncorrected estimates
        uncorrected = estimator.rule._fit(sample).params
        largest = max(largest, _largest_root(sample.imposing(uncorrected)))
    if largest >= 1:
        return [
            f"The fitted system is unstable (largest root {largest:.3f}). The corrections and the "
            "usual tests assume a stable one; consider differences or a trend."
        ]
    if estimator.correction is None:
        return []
    corrected = _largest_root(sample.imposing(estimate.params))
    if corrected >= 1:
        return [
            f"The corrected estimates are explosive (largest root {corrected:.3f}), but the "
            "correction assumes a stable system. There may be a unit root; consider differences."
        ]
    return []


def about_variances(
    sample: Sample, names: Names, estimator: Estimator, estimate: Estimate
) -> list[str]:
    """Cautions about the standard errors."""
    r, terms = sample.reduction, np.array(names.regressors)
    sandwich = estimator.sandwich(r.T)
    two_way = len(sandwich.ways) == 2
    cautions = []
    if fits_exactly(sample, by_row=estimator._covariance.is_sandwich):
        cautions.append(
            f"The regressors fit {names.response} exactly, or to within rounding, so the standard "
            "errors and tests mean nothing. Is the equation an identity?"
        )
    rows = sandwich.rows_left(r, r.T - r.absorbed)
    if not estimator.small and r.absorbed > 1 and rows < 0.9 * r.T:
        cautions.append(
            f"small=False divides by all {r.T} rows, but the absorbed effects leave only {rows}, "
            "so the standard errors are too small. Leave small=True."
        )
    if estimate.fallback is not None and estimate.fallback.any():
        cautions.append(
            f"The corrected variance of {', '.join(terms[estimate.fallback])} is not positive, "
            "a sign of weak instruments; the classical variance is used instead."
        )
    if two_way and np.isnan(la.cholesky(estimate.cov)).any():
        cautions.append(
            "The two-way covariance is not positive definite, so some combinations of the "
            "coefficients have no variance. One of the ways has too few clusters; cluster one way."
        )
    undefined = np.isnan(estimate.std_errors)
    if undefined.any():
        why = "two-way clusters" if two_way else "this k"
        cautions.append(f"{', '.join(terms[undefined])}: no positive variance with {why}.")
    if estimate.skipped:
        cautions.append(f"{estimate.skipped} bootstrap samples were singular, and are left out.")
    return cautions
