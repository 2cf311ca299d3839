"""The steps that the entry functions for one equation share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from simeqlib._checks import Array, InputError, warn
from simeqlib._random import Seed
from simeqlib.estimators.base import Method
from simeqlib.estimators.estimate import Estimate
from simeqlib.estimators.family import OLS, TSLS
from simeqlib.estimators.methods import resolve
from simeqlib.estimators.properties import uses_instruments
from simeqlib.inference.estimator import Estimator
from simeqlib.inputs.design import Design
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.rank import Names
from simeqlib.interface._cautions import (
    about_variances,
    few_clusters,
    held_fixed,
    instability,
    joint_identification,
)
from simeqlib.outputs.results import Fit
from simeqlib.samples.sample import Sample

Frame: TypeAlias = Any
"""A pandas or polars DataFrame, or an Arrow table."""

Time: TypeAlias = str | Sequence[str] | None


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
    method, unstable = estimator.rule, instability(sample, estimator, estimate)
    if not np.isfinite(estimate.params).all():
        if unstable:
            raise InputError(unstable[0])
        raise InputError(
            f"{method} is undefined for these data: {method._why_undefined}. Try '2sls'."
        )
    cautions = estimator.cautions(sample) + unstable
    if estimator.needs_model:
        cautions += held_fixed(sample, names, others or {})
    cautions += about_variances(sample, names, estimator, estimate)
    ways = estimator.sandwich(sample._sizes.T).ways
    notes = [few_clusters(sample, estimator, codes) for codes in ways]
    if uses_instruments(method):
        notes.append(joint_identification(sample, names))
    warn(*cautions, *(note.text for note in notes if note.grave))
    return estimate, cautions + [note.text for note in notes if note.text]


def choose_method(method: str | Method, parsed: Parsed) -> Method:
    rule = resolve(method)
    if parsed.endog:
        return rule
    if rule._simplest() not in (OLS, TSLS):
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
