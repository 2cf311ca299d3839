"""The one reader: clean the columns in use, order the rows, take lags, drop incomplete rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib.inputs import cells
from simeqlib.inputs.columns import Column, as_labels, clean, listed, lookup
from simeqlib.inputs.terms import Term, factors, variables
from simeqlib.inputs.timeline import Timeline, read_timeline

_FILLS = re.compile(
    r"\.(fillna|[fb]fill|interpolate|combine_first|nan_to_num|isnan|(is|not)(na|null))\("
)


@dataclass(frozen=True)
class Rows:
    """The complete rows of the columns in use, in time order if there is one.

    `every_row` labels the rows before any was dropped, and `missing` marks each column's holes in
    them. `kept` says which remain, and `index` labels those. `time` is the argument that gave the
    `timeline`, and `cautions` are for the entry function to raise.
    """

    columns: dict[str, Column]
    every_row: pd.Index
    missing: dict[str, Array]
    kept: Array
    index: pd.Index
    dropped: int
    lags: Mapping[str, tuple[str, int]]
    time: list[str]
    timeline: Timeline
    cautions: list[str]

    @property
    def positions(self) -> Array:
        """The rows' places in the data."""
        return self.kept if self.timeline.order is None else self.timeline.order[self.kept]

    def is_labels(self, name: str) -> bool:
        return isinstance(self.columns[name], pd.Categorical)

    def numbers(self, name: str) -> Array:
        return np.asarray(self.columns[name], dtype=float)

    def sources(self, term: Term) -> list[Array]:
        """The numeric columns that a term is made from, at the precision that they came in."""
        return [self.columns[name] for name in variables([term]) if not self.is_labels(name)]

    def codes(self, name: str) -> Array:
        """A column's distinct values, numbered from 0."""
        column = self.columns[name]
        if isinstance(column, pd.Categorical):
            return column.codes.astype(np.intp)
        return pd.factorize(column)[0]

    def only(self, keep: Array) -> "Rows":
        """The rows that `keep` marks, with the categories in them. The others count as dropped."""
        rows = self
        if not keep.all():
            columns = {name: column[keep] for name, column in self.columns.items()}
            rows = replace(self, columns=columns, kept=self.kept[keep], index=self.index[keep])
        columns = {name: _without_unused(column) for name, column in rows.columns.items()}
        return replace(rows, columns=columns, dropped=self.dropped + int((~keep).sum()))

    def refuse_gap(self) -> None:
        """Refuse a series that has lost a row anywhere but at its start and its end."""
        gaps = np.flatnonzero(np.diff(self.kept) > 1)
        if not gaps.size or self.timeline.unit is not None:
            return
        row = self.kept[gaps[0]] + 1
        names = ", ".join(repr(name) for name, holes in self.missing.items() if holes[row])
        cause = f"{names} is missing" if names else "A weight is zero, or a group has one member,"
        raise InputError(
            f"{cause} in row {self.every_row[row]}, inside the series. Dropping the row would "
            "leave a gap in time. Fill it, or use an unbroken stretch."
        )


def scan(numbers: Mapping[str, Array], index: pd.Index) -> list[str]:
    """Refuse infinite values. Return cautions about missing-value codes and rows of totals."""
    if not len(index) or not numbers:
        return []
    cautions, sums = [], {}
    may_be_totals = {0, len(index) - 1}
    for name, values in numbers.items():
        with np.errstate(all="ignore"):
            sums[name] = float(values.sum(dtype=float))
        if not np.isfinite(sums[name]):
            if (infinite := np.isinf(values)).any():
                raise InputError(
                    f"Column {name!r} has {infinite.sum()} infinite value(s), first in row "
                    f"{index[infinite][0]}. Correct them, or set them to NaN to drop those rows."
                )
            present = ~np.isnan(values)
            sums[name] = float(values.sum(dtype=float, where=present))
            may_be_totals.add(len(index) - 1 - int(present[::-1].argmax()))
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        cautions += cells.code_cautions(name, values, low, high)
        if abs(sums[name] - 2 * high) < 2e-3 * abs(high):
            may_be_totals.add(int(np.nanargmax(values)))
    return cautions + cells.total_cautions(numbers, sums, may_be_totals, index)


def _take(column: Column, rows: Array) -> Column:
    """The values in `rows`, missing where that is -1."""
    if isinstance(column, pd.Categorical):
        return column.take(rows, allow_fill=True)
    return np.where(rows < 0, np.nan, column[rows])


def _without_unused(column: Column) -> Column:
    if isinstance(column, pd.Categorical):
        counts = np.bincount(column.codes, minlength=len(column.categories))
        return column if counts.all() else column.remove_unused_categories()
    return column


def _fill_cautions(terms: Sequence[Term], rows: Rows) -> list[str]:
    """A formula is evaluated on the complete rows, so it comes too late to fill a gap."""
    return [
        f"{factor.text!r} never sees the missing values of {name!r}, because their rows are "
        "dropped first. To keep those rows, fill the column in the data."
        for factor in factors(terms)
        for name in factor.names
        if name in rows.missing and _FILLS.search(factor.code)
    ]


def _crossing_cautions(rows: Rows, groups: Sequence[str]) -> list[str]:
    """With no times, lags cross the `groups`, and any labels that stand in blocks like units."""
    for name in filter(lambda name: name in groups or rows.is_labels(name), rows.columns):
        codes = rows.codes(name)
        if name in groups or 1 < np.count_nonzero(np.diff(codes)) == codes.max():
            return [
                f"Lags run from each row to the next, across the groups of {name!r}. For a panel "
                "give time=[unit, time], and for one series give time= its time column."
            ]
    return []


def read_rows(
    data: pd.DataFrame,
    terms: Sequence[Term],
    lags: Mapping[str, tuple[str, int]],
    *,
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    time: object = None,
    ordered: bool = False,
    allow_empty: bool = False,
) -> Rows:
    """Read the columns that `terms` use, from a frame that `check_frame` has passed.

    `numbers` and `labels` name further columns that share the cleaning, the order and the row
    mask. `ordered` asks for time order even without lags.
    """
    as_values = {n for f in factors(terms) for n in f.names if n not in f.labels + f.loose}
    as_values.update(numbers)
    loose = {name for factor in factors(terms) for name in factor.loose}
    names = [*variables(terms), *numbers, *labels]
    sources = {name: lags[name][0] if name in lags else name for name in names}
    columns: dict[str, Column] = {}
    cautions = []
    for name, source in sources.items():
        given = lookup(data, source)
        if name in as_values or (name in loose and given.dtype.kind in "biuf"):
            columns[name] = column = clean(given, source)
        else:
            columns[name] = column = as_labels(given, source)
        if name in as_values and isinstance(column, pd.Categorical):
            if name in numbers:
                raise InputError(f"Column {source!r} must hold numbers, not categories.")
            cautions += cells.number_cautions(source, column.categories)
    numeric = {sources[n]: c for n, c in columns.items() if isinstance(c, np.ndarray)}
    cautions += scan(numeric, data.index)

    time = listed("time=", time)
    timeline = read_timeline(data, time, needed=ordered or bool(lags))
    index = data.index.copy(deep=True)
    if timeline.order is not None:
        columns = {name: column[timeline.order] for name, column in columns.items()}
        index = index[timeline.order]
    missing, complete = {}, np.ones(len(index), dtype=bool)
    for name, column in columns.items():
        if name in lags:
            columns[name] = column = _take(column, timeline.earlier(len(index), lags[name][1]))
        holes = pd.isna(column)
        if holes.any():
            missing[name] = holes
            complete &= ~holes
    if not (complete.any() or allow_empty):
        empty = [repr(name) for name, holes in missing.items() if holes.all()]
        cause = f": {', '.join(empty)} is entirely missing" if empty else ""
        raise InputError(f"None of the {len(data)} rows is complete{cause}.")
    kept, blank = np.arange(len(index)), len(data) - len(index)
    rows = Rows(columns, index, missing, kept, index, blank, lags, time, timeline, [])
    rows = rows.only(complete)

    cautions += _fill_cautions(terms, rows) + timeline.cautions
    for name, column in rows.columns.items():
        if isinstance(column, pd.Categorical):
            cautions += cells.label_cautions(sources[name], column.categories)
    if lags and complete.any() and not timeline.dated and not timeline.cautions:
        cautions += _crossing_cautions(rows, labels)
    return replace(rows, cautions=list(dict.fromkeys(cautions)))
