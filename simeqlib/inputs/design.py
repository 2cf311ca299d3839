"""From a formula and its rows to the named arrays of one equation."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib.inputs.columns import check_frame
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.matrices import Coding, check_size, matrix, response
from simeqlib.inputs.operators import arithmetic
from simeqlib.inputs.rank import Names, check_rank
from simeqlib.inputs.roles import check_roles
from simeqlib.inputs.rows import Rows, read_rows
from simeqlib.inputs.terms import Factor, Term, variables
from simeqlib.samples.sample import Sample


@dataclass(frozen=True)
class Design:
    """One equation's arrays. `codings` made its endogenous and its exogenous regressors."""

    sample: Sample
    names: Names
    rows: Rows
    codings: tuple[Coding, Coding]

    def describe(self) -> tuple[int, str]:
        """How many rows were incomplete, and what else was done to the rows."""
        return self.rows.dropped, ""

    def transformation(self) -> tuple[str | None, list[str]]:
        """The column of weights, and the columns whose effects were absorbed."""
        return None, []

    def residuals(self, params: Array) -> Array:
        return self.sample.residuals(params)

    def predict(self, params: pd.Series, new_data: object) -> pd.Series:
        if new_data is None:
            return pd.Series(self.sample.y - self.residuals(params.to_numpy()), self.rows.index)
        return self._regressors(new_data) @ params

    def _rebuild(self, rows: Rows) -> Array:
        return np.hstack([coding.rebuild(rows) for coding in self.codings])

    def _check_repeatable(self) -> None:
        """Refuse a term such as I(x - x.mean()), which other rows would give another meaning."""
        fitted, count = (self.sample.endog, self.sample.exog), len(self.rows.index)
        for part in (slice(min(count // 2, 1000)), slice(count - 1, count)):
            columns = {name: column[part] for name, column in self.rows.columns.items()}
            again = self._rebuild(replace(self.rows, columns=columns, index=self.rows.index[part]))
            same = np.isclose(again, np.hstack([a[part] for a in fitted]), atol=1e-12).all(axis=0)
            if not same.all():
                raise InputError(
                    f"{self.names.regressors[same.argmin()]!r} depends on the other "
                    "rows, so new data would change its meaning. Use center() or scale(), or make "
                    "it a column."
                )

    def _regressors(self, new_data: object) -> pd.DataFrame:
        """The regressors for each row of `new_data`, coded as in the fit; NaN where incomplete.

        Lags come from `new_data` itself, which is ordered as the fitted data were.
        """
        data, fitted = check_frame(new_data), self.rows
        names = variables(term for coding in self.codings for term in coding.terms)
        labels = [name for name in names if fitted.is_labels(name)]
        lags = {name: lag for name, lag in fitted.lags.items() if name in names}
        numbers, time = [n for n in names if n not in labels], fitted.time if lags else None
        rows = read_rows(
            data, [], lags, numbers=numbers, labels=labels, time=time, allow_empty=True
        )
        for name in labels:
            new, known = pd.Categorical(rows.columns[name]), pd.Categorical(fitted.columns[name])
            unseen = [label for label in new.categories if label not in set(known.categories)]
            if not unseen:
                rows.columns[name] = new.set_categories(known.categories)
            elif any(name in f.labels or f.text == name for f in self._factors()):
                raise InputError(
                    f"Column {name!r} has the category {unseen[0]!r}, which the fitted data did "
                    "not. Drop those rows, or relabel them."
                )
        values = np.full((len(data), self.sample._sizes.p), np.nan)
        if len(rows.index):
            self._check_repeatable()
            values[rows.positions] = self._rebuild(rows)
        values[~np.isfinite(values).all(axis=1)] = np.nan
        return pd.DataFrame(values, data.index, self.names.regressors)

    def _factors(self) -> set[Factor]:
        return {f for coding in self.codings for term in coding.terms for f in term.factors}


def check_nesting(parsed: Parsed, rows: Rows) -> None:
    """a / b nests b within the groups of a. Between two quantities it was meant as a ratio."""

    def grouping(terms: list[Term], dummies: bool) -> bool:
        names = [name for name in variables(terms) if name in rows.columns]
        coded = any(f.code.startswith("C(") for term in terms for f in term.factors)
        return coded or any(
            rows.is_labels(name) or (dummies and np.isin(rows.columns[name], (0, 1)).all())
            for name in names
        )

    for text, outer, inner in parsed.nested:
        if not (grouping(outer, True) or grouping(inner, False)):
            raise arithmetic(text, f"means {outer[0]} + {outer[0]}:{inner[0]}")


def build(parsed: Parsed, rows: Rows) -> Design:
    check_nesting(parsed, rows)
    check_roles(parsed)
    check_size(parsed.terms, rows)
    y, left = response(parsed.response, rows)
    exog, included = matrix(parsed.exog, rows)
    endog, moving = matrix(parsed.endog, rows, parsed.exog)
    instruments, excluded = matrix(parsed.instruments, rows, parsed.exog)
    sample = Sample(y, endog, exog, instruments)
    names = Names(left.names[0], moving.names, included.names, excluded.names)
    sample._lagged = bool(rows.lags)
    sample._sizes.check(dropped=rows.dropped)
    check_rank(sample, names, origins=origins([left, included, moving, excluded], rows))
    if names.regressors.count("Intercept") > 1:
        raise InputError("A column is called 'Intercept', as the constant is. Rename it.")
    return Design(sample, names, rows, (moving, included))


def origins(codings: list[Coding], rows: Rows) -> dict[str, list[Array]]:
    """For each column of a matrix, the numeric columns of the data that it was made from."""
    return {
        name: [rows.columns[source] for source in sources if not rows.is_labels(source)]
        for coding in codings
        for name, sources in zip(coding.names, coding.sources, strict=True)
    }
