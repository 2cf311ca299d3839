"""Turn terms into columns of numbers, in a way that can be repeated on new rows."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib._memory import check_memory
from simeqlib.inputs.rows import Rows
from simeqlib.inputs.terms import NUMBER, Factor, Term, alias, factors, unalias, variables

_FUNCTIONS = {"exp10": lambda x: 10.0**x}  # formulaic's own is x**10


@dataclass(frozen=True)
class Coding:
    """How `terms` became the columns `names`, and the data that are each one's `origins`.

    `spec` is formulaic's record of categories and fitted transforms, for the columns of `context`
    and then of `terms`. Products of numeric columns need none.
    """

    terms: list[Term]
    names: list[str]
    origins: dict[str, list[Array]]
    context: Sequence[Term] = ()
    spec: Any = None

    def rebuild(self, rows: Rows) -> Array:
        if self.spec is None:
            return _products(self.terms, rows)
        every = [*self.context, *self.terms]
        by_code = {factor.code: factor for factor in factors(every)}
        for theirs, contrasts in self.spec.factor_contrasts.items():
            factor = by_code[theirs.expr]
            labels = _evaluate(factor, rows, dict(self.spec.transform_state))
            _refuse_unknown(repr(factor.text), labels, contrasts.levels)
        with _evaluating(every, rows):
            built = self.spec.get_model_matrix(_frame(every, rows), context=_FUNCTIONS)
        return np.asarray(built, dtype=float)[:, -len(self.names) :]


def _products(terms: list[Term], rows: Rows) -> Array:
    values = np.empty((len(terms), len(rows.index)))
    for column, term in zip(values, terms, strict=True):
        column[:] = rows.columns[term.factors[0].text] if term.factors else 1.0
        for factor in term.factors[1:]:
            column *= rows.columns[factor.text]
    return values.T


def _frame(terms: Sequence[Term], rows: Rows) -> pd.DataFrame:
    names = variables(terms)
    columns = {alias(n): rows.columns[n] if rows.is_labels(n) else rows.numbers(n) for n in names}
    return pd.DataFrame(columns, pd.RangeIndex(len(rows.index)), copy=False)


@contextmanager
def _evaluating(terms: Sequence[Term], rows: Rows) -> Iterator[None]:
    from formulaic.errors import FormulaicError

    try:
        with np.errstate(all="ignore"):
            yield
    except (FormulaicError, ArithmeticError, AttributeError, NameError, TypeError, ValueError) as e:
        message = f"Cannot evaluate the formula: {unalias(str(e))}"
        inside = [name for factor in factors(terms) if factor.computed for name in factor.names]
        for name in filter(rows.is_labels, dict.fromkeys(inside)):
            message += f" (column {name!r} holds labels; for arithmetic, make it numeric first)"
        raise InputError(message) from None


def _refuse_unknown(what: str, labels: Any, known: Any) -> None:
    """Formulaic would only warn, and put these rows in the base category."""
    known = set(known)
    for label in pd.Series(labels).drop_duplicates().tolist():
        if label not in known:
            raise InputError(
                f"{what} has the category {label!r}, which is not among those fitted, or listed "
                "in levels=. Drop those rows, or relabel them."
            )


def _evaluate(factor: Factor, rows: Rows, state: dict[str, Any]) -> Any:
    """A factor's values before any coding. `state` is what center() and the like have fitted."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_eval

    def categories(labels: Any, *_: Any, levels: Any = None, **__: Any) -> pd.Series:
        if levels is not None:
            _refuse_unknown(repr(factor.text), labels, levels)
        return pd.Series(labels, dtype="category")

    terms = [Term((factor,))]
    with _evaluating(terms, rows):
        scope = {**TRANSFORMS, **_FUNCTIONS, **_frame(terms, rows), "C": categories}
        return stateful_eval(factor.code, scope, None, state, None)


def _undefined(name: str, where: Array, rows: Rows) -> InputError:
    return InputError(
        f"{name!r} is infinite or undefined in {where.sum()} row(s), first in row "
        f"{rows.index[int(where.argmax())]}. Change the transformation, or drop those rows."
    )


def _levels(factor: Factor, rows: Rows) -> int:
    """How many categories a factor has, or 0 if it is numeric. Every row must have one."""
    has_labels = any(map(rows.is_labels, factor.names))
    if factor.width > 1 or not (has_labels or factor.code.startswith("C(")):
        return 0
    values = _evaluate(factor, rows, {})
    if not (isinstance(values, pd.Series) and values.dtype.kind == "O"):
        return 0
    if values.hasnans:  # formulaic would put these rows in the base category
        raise _undefined(factor.text, values.isna().to_numpy(), rows)
    return values.nunique()


def check_size(terms: Sequence[Term], rows: Rows) -> None:
    """Refuse, before it is built, a matrix that is too large or has far too many columns."""
    widest = {factor: factor.width for factor in factors(terms)}
    narrowest = dict(widest)
    for factor in widest:
        if levels := _levels(factor, rows):
            widest[factor], narrowest[factor] = levels, levels - 1
    most = sum(math.prod(widest[factor] for factor in term.factors) for term in terms)
    least = sum(math.prod(narrowest[factor] for factor in term.factors) for term in terms)
    count, width = len(rows.index), int(min(most, 10**15))
    roughly = "about" if most == width else "over"
    what = f"A matrix of {count:,} rows and {roughly} {width:,} columns"
    remedy = "Check for a category with very many levels, a high degree or a vast interaction."
    check_memory(width * count, what, remedy)
    if least > max(count, 1000) or width > max(100 * count, 10_000):
        raise InputError(f"{what} has too few rows to be fitted. {remedy}")


def _as_typed(column: str, term: Term) -> str:
    """Formulaic's name for one of a term's columns, with each factor's text for its code."""
    for factor in sorted(term.factors, key=lambda factor: len(factor.code), reverse=True):
        column = column.replace(factor.code, factor.text)
    return column


def _by_formulaic(terms: list[Term], rows: Rows, given: Sequence[Term]) -> tuple[Array, Coding]:
    from formulaic import SimpleFormula
    from formulaic.parser import types

    def converted(term: Term) -> Any:
        codes = [factor.code for factor in term.factors] or ["1"]
        kinds = ["literal" if re.fullmatch(NUMBER, code) else "python" for code in codes]
        return types.Term(types.Factor(c, eval_method=k) for c, k in zip(codes, kinds, strict=True))

    # A numeric column that `terms` does not mention cannot affect their coding, so skip it.
    idle = {name for name in rows.columns if not rows.is_labels(name)} - set(variables(terms))
    context = [t for t in given if not any(f.plain and f.text in idle for f in t.factors)]
    every = [*context, *terms]
    with _evaluating(every, rows):
        built = SimpleFormula(map(converted, every), _ordering="none").get_model_matrix(
            _frame(every, rows), output="numpy", na_action="ignore", context=_FUNCTIONS
        )
    spec = built.model_spec
    names, origins = [], {}
    for term in terms:
        if not (places := spec.term_indices[converted(term)]):
            raise InputError(
                f"{str(term)!r} is constant in the rows used, or repeats another term."
            )
        for place in places:
            names.append(_as_typed(spec.column_names[place], term))
            origins[names[-1]] = rows.sources(term)
    values = np.asarray(built, dtype=float)[:, -len(names) :]
    return values, Coding(terms, names, origins, context, spec)


def matrix(terms: list[Term], rows: Rows, given: Sequence[Term] = ()) -> tuple[Array, Coding]:
    """The columns of `terms`. Categories omit the levels that `given` spans."""
    if all(factor.plain and not rows.is_labels(factor.text) for factor in factors(terms)):
        with np.errstate(over="ignore"):
            values = _products(terms, rows)
        for term, column in zip(terms, values.T, strict=True):
            if term.column and rows.columns[term.column].dtype == column.dtype:
                rows.columns[term.column] = column  # so that the fit does not keep two copies
        origins = {str(term): rows.sources(term) for term in terms}
        coding = Coding(terms, list(map(str, terms)), origins)
        if all(len(term.factors) < 2 for term in terms):  # the reader has checked these
            return values, coding
    else:
        values, coding = _by_formulaic(terms, rows, given)
    if (bad := np.flatnonzero(~np.isfinite(values).all(axis=0))).size:
        raise _undefined(coding.names[bad[0]], ~np.isfinite(values[:, bad[0]]), rows)
    return values, coding


def response(term: Term, rows: Rows) -> tuple[Array, Coding]:
    values, coding = matrix([term], rows)
    if len(coding.names) != 1 or "[" in coding.names[0].removeprefix(str(term)):
        raise InputError(f"The response {str(term)!r} must be one numeric column, not categories.")
    return values[:, 0], coding
