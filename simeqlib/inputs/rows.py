"""The one reader: clean the columns in use, order the rows, take lags, drop incomplete rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib.inputs import cells
from simeqlib.inputs.columns import Column, as_labels, clean, fetch, listed
from simeqlib.inputs.terms import Factor, Term, variables
from simeqlib.inputs.timeline import Timeline, read_timeline

_FILLS = re.compile(
    r"\.(fillna|[fb]fill|interpolate|combine_first|nan_to_num|isnan|(is|not)(na|null))\("
)


@dataclass(frozen=True)
class Rows:
    """The complete rows of the columns in use, in time order if there is one.

    `index` has their labels and `positions` their places in the data. `time` is the argument
    that gave the `timeline`, and `cautions` are for the entry function to raise.
    """

    columns: dict[str, Column]
    index: pd.Index
    positions: Array | slice
    dropped: int
    lags: Mapping[str, tuple[str, int]]
    time: list[str]
    timeline: Timeline
    cautions: list[str]

    def is_labels(self, name: str) -> bool:
        return isinstance(self.columns[name], pd.Categorical)

    def numbers(self, name: str) -> Array:
        return np.asarray(self.columns[name], dtype=float)

    def codes(self, name: str) -> Array:
        """A column's distinct values, numbered from 0."""
        column = self.columns[name]
        return (
            column.codes.astype(np.intp)
            if isinstance(column, pd.Categorical)
            else pd.factorize(column)[0]
        )

    def only(self, keep: Array) -> "Rows":
        """Some of these rows; the others count as dropped."""
        columns = {name: column[keep] for name, column in self.columns.items()}
        columns |= {n: _used_categories(c) for n, c in columns.items() if self.is_labels(n)}
        positions = np.arange(len(keep) + self.dropped)[self.positions][keep]
        dropped = self.dropped + int((~keep).sum())
        return replace(
            self, columns=columns, index=self.index[keep], positions=positions, dropped=dropped
        )


def scan(numbers: Mapping[str, Array], index: pd.Index) -> tuple[set[str], list[str]]:
    """Refuse infinite values. Return the columns with missing ones, and any cautions."""
    holed, cautions, sums, suspects = set(), [], {}, {0, len(index) - 1}
    for name, values in numbers.items() if len(index) else ():
        with np.errstate(all="ignore"):
            sums[name] = float(values.sum(dtype=float))
        if not np.isfinite(sums[name]):
            if (infinite := np.isinf(values)).any():
                raise InputError(
                    f"Column {name!r} has {infinite.sum()} infinite value(s), first in row "
                    f"{index[infinite][0]}. Correct them, or set them to NaN to drop those rows."
                )
            holed.add(name)
            sums[name] = float(values.sum(dtype=float, where=(present := values == values)))
            suspects.add(len(index) - 1 - int(present[::-1].argmax()))
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        cautions += cells.code_cautions(name, values, low, high)
        if abs(sums[name] - 2 * high) < 2e-3 * abs(high):
            suspects.add(int(np.nanargmax(values)))
    return holed, cautions + (cells.total_cautions(numbers, sums, suspects, index) if sums else [])


def _take(column: Column, rows: Array) -> Column:
    """The values in `rows`, missing where that is -1."""
    if isinstance(column, pd.Categorical):
        return column.take(rows, allow_fill=True)
    return np.where(rows < 0, np.nan, column[rows])


def _used_categories(column: pd.Categorical) -> pd.Categorical:
    used = np.bincount(column.codes, minlength=len(column.categories)) > 0
    return column if used.all() else column.remove_unused_categories()


def _refuse_hole(columns: dict[str, Column], keep: Array, index: pd.Index) -> None:
    """Refuse missing values anywhere but at the start and the end."""
    kept = np.flatnonzero(keep)
    if (holes := np.flatnonzero(np.diff(kept) > 1)).size:
        row = kept[holes[0]] + 1
        names = [name for name, column in columns.items() if pd.isna(column[row])]
        raise InputError(
            f"{', '.join(map(repr, names))} is missing in row {index[row]}, inside the series. "
            "Dropping the row would leave a gap in time. Fill it, or use an unbroken stretch."
        )


def _fill_cautions(factors: Sequence[Factor], columns: dict[str, Column]) -> list[str]:
    """A formula is evaluated on the complete rows, so it comes too late to fill a gap."""
    return [
        f"{factor.text!r} never sees the missing values of {name!r}, because their rows are "
        "dropped first. To keep those rows, fill the column in the data."
        for factor in factors
        if _FILLS.search(factor.code)
        for name in factor.names
        if pd.isna(columns[name]).any()
    ]


def read_rows(
    data: pd.DataFrame,
    terms: Sequence[Term],
    lags: Mapping[str, tuple[str, int]],
    *,
    numbers: Iterable[str] = (),
    labels: Iterable[str] = (),
    time: object = None,
    unbroken: bool = False,
    allow_empty: bool = False,
) -> Rows:
    """Read the columns that `terms` use, from a frame that `check_frame` has passed.

    `numbers` and `labels` name further columns that share the cleaning, the order and the row
    mask. `unbroken` asks for time order even without lags, and no missing row inside a series.
    """
    factors, numbers = [factor for term in terms for factor in term.factors], list(numbers)
    values = {n for f in factors for n in f.names if n not in f.labels + f.loose} | set(numbers)
    loose = {name for factor in factors for name in factor.loose}
    columns: dict[str, Column] = {}
    for name in dict.fromkeys([*variables(terms), *numbers, *labels]):
        source = lags.get(name, (name,))[0]
        column = fetch(data, source)
        as_values = name in values or (name in loose and column.dtype.kind in "biuf")
        columns[name] = clean(column, source) if as_values else as_labels(column, source)
        if name in numbers and isinstance(columns[name], pd.Categorical):
            raise InputError(f"Column {source!r} must hold numbers, not categories.")
    numeric = {lags.get(n, (n,))[0]: c for n, c in columns.items() if isinstance(c, np.ndarray)}
    holed, cautions = scan(numeric, data.index)

    time = listed("time=", time)
    timeline = read_timeline(data, time, needed=unbroken or bool(lags))
    order, index = timeline.order, data.index
    if order is not None:
        columns, index = {name: column[order] for name, column in columns.items()}, index[order]
    keep = np.ones(len(index), dtype=bool)
    for name, column in columns.items():
        if name in lags:
            columns[name] = column = _take(column, timeline.earlier(len(index), lags[name][1]))
        if name in lags or name in holed or isinstance(column, pd.Categorical):
            keep &= ~pd.isna(column)
    if not (keep.any() or allow_empty):
        empty = [repr(name) for name, column in columns.items() if pd.isna(column).all()]
        cause = f": {', '.join(empty)} is entirely missing" if empty and len(data) else ""
        raise InputError(f"None of the {len(data)} rows is complete{cause}.")
    positions: Array | slice = slice(None) if order is None else order
    if not keep.all():
        cautions += _fill_cautions(factors, columns)
        if unbroken and timeline.unit is None:
            _refuse_hole(columns, keep, index)
        columns, index = {name: column[keep] for name, column in columns.items()}, index[keep]
        positions = np.flatnonzero(keep) if order is None else order[keep]
    for name, column in columns.items():
        if isinstance(column, pd.Categorical):
            columns[name] = column = _used_categories(column)
            source = lags.get(name, (name,))[0]
            cautions += cells.label_cautions(source, column.categories, name not in values)
    cautions = list(dict.fromkeys(cautions + timeline.cautions))
    return Rows(columns, index, positions, len(data) - len(index), lags, time, timeline, cautions)
