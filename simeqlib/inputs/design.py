"""From a formula and its rows to the named arrays of one equation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simeqlib._checks import InputError
from simeqlib.inputs import weighted
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.matrices import Coding, check_size, matrix, response
from simeqlib.inputs.operators import arithmetic
from simeqlib.inputs.rank import Names, check_rank
from simeqlib.inputs.roles import check_roles
from simeqlib.inputs.rows import Rows
from simeqlib.inputs.terms import INTERCEPT, Term, factors, variables
from simeqlib.samples.effects import Effects
from simeqlib.samples.sample import Sample
from simeqlib.samples.transformed import TransformedSample


@dataclass(frozen=True)
class Design:
    """One equation's arrays: `sample` after any weighting and absorbing, and `plain` before.

    `codings` made its endogenous and its exogenous regressors. `incomplete` counts the rows with
    missing values, and `note` says what else was done to the rows.
    """

    sample: Sample
    plain: Sample
    names: Names
    rows: Rows
    codings: tuple[Coding, Coding]
    weights: str | None
    absorb: list[str]
    incomplete: int
    note: str


def check_nesting(parsed: Parsed, rows: Rows) -> None:
    """a / b nests b within the groups of a. Between two quantities it was meant as a ratio."""
    for text, outer, inner in parsed.nested:
        declared = any(factor.code.startswith("C(") for factor in factors(outer + inner))
        used = [name for name in variables(outer + inner) if name in rows.columns]
        if declared or any(map(rows.is_labels, used)):
            continue
        if not any(np.isin(rows.columns[n], (0, 1)).all() for n in variables(outer) if n in used):
            raise arithmetic(text, f"means {outer[0]} + {outer[0]}:{inner[0]}")


def build(
    parsed: Parsed,
    rows: Rows,
    weights: str | None = None,
    absorb: Sequence[str] = (),
    clusters: Sequence[str] = (),
) -> Design:
    incomplete = rows.dropped
    rows, note = weighted.usable(rows, weights, absorb)
    check_nesting(parsed, rows)
    check_roles(parsed)
    check_size(parsed.terms, rows)
    controls: list[Term] = parsed.exog
    absorbed: list[Term] = []
    if absorb:
        weighted.check_lags(parsed)
        controls = [term for term in parsed.exog if term != INTERCEPT]
        absorbed = weighted.absorbed_terms(parsed, rows, absorb)
    y, left = response(parsed.response, rows)
    exog, included = matrix(controls, rows, absorbed)
    endog, moving = matrix(parsed.endog, rows, absorbed + controls)
    instruments, excluded = matrix(parsed.instruments, rows, absorbed + controls)
    names = Names(left.names[0], moving.names, included.names, excluded.names)
    sample = plain = Sample(y, endog, exog, instruments)
    plain._lagged = any(name in rows.lags for name in variables(parsed.terms[1:]))
    if absorb or weights is not None:
        row_weights = None if weights is None else rows.numbers(weights)
        effects = Effects([rows.codes(name) for name in absorb], row_weights)
        sample = TransformedSample(plain, effects, [rows.codes(name) for name in clusters])
    sample._sizes.check(dropped=incomplete)
    sources = left.origins | included.origins | moving.origins | excluded.origins
    floor = weighted.noise_shares(plain, sample, names, sources, row_weights) if absorb else 0.0
    check_rank(sample, names, origins=sources, floor=floor)
    if names.regressors.count("Intercept") > 1:
        raise InputError("A column is called 'Intercept', as the constant is. Rename it.")
    codings = moving, included
    return Design(sample, plain, names, rows, codings, weights, list(absorb), incomplete, note)
