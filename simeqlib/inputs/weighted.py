"""What `weights=` and `absorb=` ask of an equation's rows and terms."""

from collections.abc import Sequence

import numpy as np

from simeqlib._checks import Array, InputError
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.rank import Names, Origins, tolerances
from simeqlib.inputs.rows import Rows
from simeqlib.inputs.terms import INTERCEPT, Term, factors, variables
from simeqlib.samples.effects import PRECISION
from simeqlib.samples.groups import singletons
from simeqlib.samples.sample import Sample


def usable(rows: Rows, weights: str | None, absorb: Sequence[str]) -> tuple[Rows, str]:
    """Drop the rows that can say nothing about the slopes, and describe what was done."""
    notes = []
    if weights is not None:
        negative, zero = rows.numbers(weights) < 0, rows.numbers(weights) == 0
        if negative.any():
            raise InputError(
                f"The weights {weights!r} are negative in {negative.sum()} row(s), first in row "
                f"{rows.index[negative][0]}. Correct them, or set them to zero to drop those rows."
            )
        if zero.all():
            raise InputError(f"The weights {weights!r} are all zero.")
        rows = rows.only(~zero)
        lost = f" ({zero.sum()} rows of weight zero dropped)" if zero.any() else ""
        notes.append(f"Weights: {weights}{lost}.")
    if absorb:
        alone = singletons([rows.codes(name) for name in absorb])
        if alone.all():
            raise InputError(f"Every row has an effect of its own in {absorb}. Use larger groups.")
        rows = rows.only(~alone)
        counted = ", ".join(f"{name} ({rows.codes(name).max() + 1})" for name in absorb)
        lost = f" ({alone.sum()} singleton rows dropped)" if alone.any() else ""
        notes.append(f"Absorbed: {counted}{lost}.")
    return rows, " ".join(notes)


def check_lags(parsed: Parsed) -> None:
    """Refuse a lag of an endogenous variable where it must be independent of the errors."""
    moving = set()
    for outcome in variables([parsed.response, *parsed.endog]):
        source, shift = parsed.lags.get(outcome, (outcome, 0))
        for name in variables(parsed.exog + parsed.instruments):
            column, periods = parsed.lags.get(name, (name, 0))
            if column == source and periods > shift and shift <= 0:
                moving.add(source)
    if moving:
        raise InputError(
            f"Removing effects ties the lags of {min(moving)!r} to the errors, which biases the "
            "estimates. Difference the equation, and instrument with longer lags."
        )


def absorbed_terms(parsed: Parsed, rows: Rows, absorb: Sequence[str]) -> list[Term]:
    """The terms that the effects stand for, whose levels an interaction must then leave out."""
    terms = [INTERCEPT]
    for factor in factors(parsed.terms):
        if factor.names and not factor.computed and factor.names[0] in absorb:
            term = Term((factor,))
            if (factor.labels or rows.is_labels(factor.names[0])) and term not in parsed.terms:
                terms.append(term)
    return terms


def noise_shares(
    before: Sample, after: Sample, names: Names, origins: Origins, weights: Array | None
) -> Array:
    """The share of each column that may be rounding error once the effects are removed."""
    root = 1.0 if weights is None else np.sqrt(weights)
    old_columns = [*before.exog.T, *before.instruments.T, before.y, *before.endog.T]
    new_columns = [*after.exog.T, *after.instruments.T, after.y, *after.endog.T]
    shares = tolerances(names.joint, origins)
    for j, (old, new) in enumerate(zip(old_columns, new_columns, strict=True)):
        noise = max(PRECISION * old.std(), shares[j] * np.sqrt(old @ old / len(old)))
        left = (new / root).std()
        if not left > 100 * noise:
            raise InputError(
                f"The absorbed effects leave nothing of {names.joint[j]!r}: it does not vary "
                "within their groups. Remove it, or absorb less."
            )
        shares[j] = noise / left
    return shares
