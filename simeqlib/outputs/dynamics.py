"""From a fit's named terms to the equations that its responses solve."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, suggest
from simeqlib.dynamics.equations import Equations, Impulse
from simeqlib.dynamics.fitted import FittedEquation
from simeqlib.estimators.system import check_solvable
from simeqlib.inference.estimator import Estimator
from simeqlib.inputs.design import Design
from simeqlib.inputs.structure import Structure
from simeqlib.inputs.terms import Term, variables
from simeqlib.samples.recursion import DynamicSample, Lags

LagNames = Mapping[str, tuple[str, int]]


def _source(name: str, lags: LagNames) -> str:
    """The column that `name` is, or is a lag of."""
    return lags[name][0] if name in lags else name


def _transformed(terms: Iterable[Term], columns: Sequence[str], lags: LagNames) -> Term | None:
    """The first term that uses one of `columns`, or a lag of it, but is not just that."""
    for term in terms:
        if not term.column and any(_source(name, lags) in columns for name in variables([term])):
            return term
    return None


def rise_in(
    name: str, z: Sequence[str], allowed: Iterable[str], terms: Iterable[Term], lags: LagNames
) -> Impulse:
    """A unit rise in the column `name`, which moves the `allowed` columns of z that hold it."""
    terms = list(terms)
    if term := _transformed(terms, [name], lags):
        raise InputError(
            f"{name!r} is used inside {str(term)!r}, so a unit rise in it has no single effect. "
            "Make that term a column, and ask for its multipliers."
        )
    derived = {str(term) for term in terms if not term.column}
    plain = [column for column in allowed if column not in derived and not column.endswith("]")]
    known = list(dict.fromkeys(_source(column, lags) for column in plain if column != "Intercept"))
    if not isinstance(name, str) or name not in known:
        raise InputError(
            f"{name!r} is not an exogenous numeric column of the equations.{suggest(name, known)} "
            f"Choose from {known}, or use impulse_responses for the effect of an error."
        )
    moved = [column for column in plain if _source(column, lags) == name]
    return Impulse({z.index(column): lags.get(column, (name, 0))[1] for column in moved})


def system_equations(s: Structure, params: Array) -> Equations:
    """Refuse a system that cannot be solved for its endogenous variables, period by period."""
    if s.incomplete:
        raise InputError(
            f"The system is incomplete: {s.incomplete}. Add the missing equations or identities=."
        )
    if term := _transformed(s.predetermined_terms + s.added, s.endogenous, s.rows.lags):
        raise InputError(
            f"{str(term)!r} transforms a lag of an endogenous variable, so the system is not "
            "linear. Make the transformed variable an endogenous column, and lag that."
        )
    lags = Lags.from_names(s.predetermined, s.endogenous, s.rows.lags)
    equations = Equations(*s.coefficients(), s.owner, lags, s.stack(s.predetermined))
    check_solvable(equations.matrices(params)[0])
    return equations


def single_equation(
    design: Design, estimator: Estimator, params: Array, cov: Array, df: float, name: str | None
) -> FittedEquation:
    """The equation as a system of one, in which the column `name`, if any, is set from outside."""
    sample, names, lags = design.sample, design.names, design.rows.lags
    if not isinstance(sample, DynamicSample):
        raise InputError(
            "Only a result of fit_dynamic or fit_system has multipliers and responses."
        )
    orders = sample.lags.order[: len(names.exog)]
    lags_of_endogenous = [term for term, order in zip(names.exog, orders, strict=True) if order > 0]
    for term in names.endog + lags_of_endogenous:
        if _source(term, lags) not in (names.response, name):
            raise InputError(
                f"{term!r} is endogenous, and one equation does not say how it responds. Fit the "
                "whole system with fit_system, or set that variable from outside with multipliers."
            )
    fixed = np.zeros((1 + len(params), 1))
    fixed[0] = 1.0
    own_lags = Lags.from_names(names.regressors, [names.response], lags)
    rows_of_fixed, owner = 1 + np.arange(len(params)), np.zeros(len(params), dtype=int)
    equations = Equations(
        fixed, rows_of_fixed, owner, own_lags, la.join([sample.endog, sample.exog])
    )
    is_panel = design.rows.timeline.unit is not None
    uncorrected = estimator._plain(estimator.method)
    return FittedEquation(equations, params, cov, df, is_panel, uncorrected, sample)
