"""Turn terms into columns of numbers, in a way that can be repeated on new rows."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib._memory import check_memory
from simeqlib.inputs.rows import Rows
from simeqlib.inputs.terms import NUMBER, Factor, Term, alias, unalias, variables

_FUNCTIONS = {"exp10": lambda x: 10.0**x}  # formulaic's own is x**10


@dataclass(frozen=True)
class Coding:
    """How `terms` became the columns `names`, each of which was made from some `sources`.

    `spec` is formulaic's record of categories and fitted transforms, for the columns of `context`
    and then of `terms`. Products of numeric columns need none.
    """

    terms: list[Term]
    names: list[str]
    sources: list[list[str]]
    context: Sequence[Term] = ()
    spec: Any = None

    def rebuild(self, rows: Rows) -> Array:
        if self.spec is None:
            return _products(self.terms, rows)
        with _evaluating():
            frame = _frame([*self.context, *self.terms], rows)
            built = self.spec.get_model_matrix(frame, context=_FUNCTIONS)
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
def _evaluating() -> Iterator[None]:
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except DataMismatchWarning as error:
        found = re.search(r"\{.*\}", str(error))
        raise InputError(
            f"A category is not among those fitted, or listed in levels=: {found and found[0]}. "
            "Drop those rows, or relabel them."
        ) from None
    except (FormulaicError, ArithmeticError, AttributeError, NameError, TypeError, ValueError) as e:
        raise InputError(f"Cannot evaluate the formula: {unalias(str(e))}") from None


def _undefined(name: str, where: Array, rows: Rows) -> InputError:
    return InputError(
        f"{name!r} is infinite or undefined in {where.sum()} row(s), first in row "
        f"{rows.index[int(where.argmax())]}. Change the transformation, or drop those rows."
    )


def _levels(factor: Factor, rows: Rows) -> int:
    """How many categories a factor has, or 0 if it is numeric. Every row must have one."""
    if factor.plain or factor.labels == factor.names[:1] != ():
        name = factor.names[0]
        return 0 if factor.plain and not rows.is_labels(name) else int(rows.codes(name).max()) + 1
    declared = factor.code.startswith("C(")
    if factor.width > 1 or not (declared or any(map(rows.is_labels, factor.names))):
        return 0
    from formulaic.transforms import TRANSFORMS

    with _evaluating():
        frame = _frame([Term((factor,))], rows)
        scope = {**TRANSFORMS, **_FUNCTIONS, **frame, "C": lambda x, *_, **__: x}
        values = eval(factor.code, scope)
        if not (declared or (isinstance(values, pd.Series) and values.dtype.kind == "O")):
            return 0
        codes, levels = pd.factorize(np.asarray(values).ravel())
    if (codes < 0).any():  # formulaic would put these rows in the base category
        raise _undefined(factor.text, codes < 0, rows)
    return len(levels)


def check_size(terms: Sequence[Term], rows: Rows) -> None:
    """Refuse, before it is built, a matrix that is too large or has far too many columns."""
    levels = {f: _levels(f, rows) for f in {f for term in terms for f in term.factors}}
    most, least = (
        sum(
            math.prod(levels[f] - spare if levels[f] else f.width for f in t.factors) for t in terms
        )
        for spare in (0, 1)
    )
    count, width = len(rows.index), int(min(most, 10**15))
    what = (
        f"A matrix of {count:,} rows and {'about' if most == width else 'over'} {width:,} columns"
    )
    remedy = "Check for a category with very many levels, a high degree or a vast interaction."
    check_memory(width * count, what, remedy)
    if least > max(count, 1000) or width > max(100 * count, 10_000):
        raise InputError(f"{what} has too few rows to be fitted. {remedy}")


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
    with _evaluating():
        built = SimpleFormula(map(converted, every), _ordering="none").get_model_matrix(
            _frame(every, rows), output="numpy", na_action="ignore", context=_FUNCTIONS
        )
    spec, names, sources = built.model_spec, [], []
    for term in terms:
        if not (places := spec.term_indices[converted(term)]):
            raise InputError(
                f"{str(term)!r} is constant in the rows used, or repeats another term."
            )
        texts = {factor.code: factor.text for factor in term.factors} or {"Intercept": "Intercept"}
        either = re.compile("|".join(map(re.escape, sorted(texts, key=len, reverse=True))))
        names += [either.sub(lambda m, t=texts: t[m[0]], spec.column_names[i]) for i in places]  # type: ignore
        sources += [variables([term])] * len(places)
    values = np.asarray(built, dtype=float)[:, -len(names) :]
    return values, Coding(terms, names, sources, context, spec)


def matrix(terms: list[Term], rows: Rows, given: Sequence[Term] = ()) -> tuple[Array, Coding]:
    """The columns of `terms`. Categories omit the levels that `given` spans."""
    if all(f.plain and not rows.is_labels(f.text) for term in terms for f in term.factors):
        sources = [variables([term]) for term in terms]
        with np.errstate(over="ignore"):
            values, coding = _products(terms, rows), Coding(terms, list(map(str, terms)), sources)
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
