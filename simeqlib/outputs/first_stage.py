"""The first-stage regressions of one fitted equation, as a table."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from simeqlib import _linalg as la
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.strength import partial_r2, wald_f
from simeqlib.inference.weak import UNDEFINED
from simeqlib.inputs.rank import Names
from simeqlib.outputs.tables import Table, fixed, in_parentheses, number
from simeqlib.samples.sample import Sample


@dataclass(frozen=True, repr=False, eq=False)
class FirstStage(Table):
    """A `Table` that also holds its numbers.

    Attributes
    ----------
    params, std_errors : DataFrame
        One row per instrument, the excluded ones first, and one column per endogenous regressor.
    """

    _: KW_ONLY
    params: pd.DataFrame
    std_errors: pd.DataFrame


def first_stage(sample: Sample, names: Names, fitted: Estimator) -> FirstStage:
    ols = fitted._plain("ols")
    r, Z = sample.reduction, la.join([sample.instruments, sample.exog])
    stages = [sample._with(column, None, Z, None) for column in sample.endog.T]
    estimates = [ols._estimate(stage) for stage in stages]
    terms = names.instruments + names.exog
    params = pd.DataFrame([e.params for e in estimates], names.endog, terms).T
    std_errors = pd.DataFrame([e.std_errors for e in estimates], names.endog, terms).T
    rows = []
    for term, values, errors in zip(terms, params.to_numpy(), std_errors.to_numpy(), strict=True):
        rows.append([term, *map(number, values)])
        rows.append(["", *(in_parentheses(number(error)) for error in errors)])
    F = wald_f(sample, ols._covariance)
    rows.append(["F of the excluded instruments", *(fixed(value, 2) for value in F)])
    rows.append(["Partial R-squared", *map(number, partial_r2(r))])
    notes = [
        f"Standard errors in parentheses; F uses the same covariance. {ols.describe(stages[0])}"
    ]
    if std_errors.isna().any(axis=None) or np.isnan(F).any():
        notes.append(f"A blank is undefined: {UNDEFINED}, as can happen with too few clusters.")
    return FirstStage(
        "First stage", ["Term", *names.endog], rows, notes, params=params, std_errors=std_errors
    )
