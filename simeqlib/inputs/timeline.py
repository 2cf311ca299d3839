"""Put rows in time order, unit by unit, and never treat distant periods as neighbours."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib.inputs.cells import label_cautions
from simeqlib.inputs.columns import fetch
from simeqlib.inputs.periods import looks_like_dates, ticks

Keys = dict[str, pd.Series | pd.Index]
_WITHIN_YEAR = {"quarter": 4, "qtr": 4, "q": 4, "month": 12, "mon": 12, "mo": 12, "m": 12}
_YEAR = r"(.*[\W_])?f?(year|yr)"
_TIME = rf"{_YEAR}|(.*[\W_])?(date|time|period|wave|quarter|qtr|month|week|day|hour)|t|timestamp"
_FAR = 2**31  # more periods than any lag reaches


@dataclass(frozen=True)
class Timeline:
    """Where the rows stand in time, if they are `dated` by a column or the index.

    `order` sorts them, or is None if they stay. In a panel, `clock` counts the sorted rows'
    periods, with a leap between the units that the column `unit` names.
    """

    order: Array | None = None
    unit: str | None = None
    clock: Array | None = None
    cautions: list[str] = field(default_factory=list)
    dated: bool = False

    def earlier(self, count: int, periods: int) -> Array:
        """For each sorted row, the row `periods` before it, or -1."""
        rows = np.maximum(np.arange(count) - min(periods, count), -1)
        if self.clock is None:
            return rows
        wanted = self.clock - min(periods, _FAR - 1)
        rows = rows if periods == 1 else np.searchsorted(self.clock, wanted)
        return np.where(self.clock[rows] == wanted, rows, -1)


def _named(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, name.strip().lower()))


def _years(values: pd.Series | pd.Index) -> bool:
    return values.dtype.kind in "iuf" and values.min() >= 1500 and values.max() <= 2200


def _join_calendar(keys: Keys) -> Keys:
    """A year beside a quarter or a month is one time, not a unit and a time."""
    year = next((name for name in keys if _named(_YEAR, name)), None)
    part = next((name for name in keys if name.lower() in _WITHIN_YEAR), None)
    if year is None or part is None:
        return keys
    count, names = _WITHIN_YEAR[part.lower()], "jan feb mar apr may jun jul aug sep oct nov dec"
    codes, values = pd.factorize(keys[part])
    words = {word: str(i + 1) for i, word in enumerate(names.split())}
    texts = [words.get(str(v).lower()[:3], str(v).lower().lstrip("qm")) for v in values]
    within = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce")
    if not within.between(1, count).all() or keys[year].dtype.kind not in "iuf":
        return keys
    joined = np.asarray(keys[year], dtype=float) + (within.to_numpy()[codes] - 1) / count
    rest = {name: values for name, values in keys.items() if name not in (year, part)}
    return rest | {f"{part} of {year}": pd.Series(joined)}


def _which_is_time(keys: Keys, time: list[str]) -> str:
    """The key that holds the time: the last, unless the names or values say otherwise."""
    if len(keys) == 1:
        return next(iter(keys))
    if len(time) == 1 and time[0] in keys:  # one level of the index
        return time[0]
    found = [n for n in keys if _named(_TIME, n) or looks_like_dates(keys[n])]
    if len(found) > 1:
        raise InputError(
            f"{found[0]!r} and {found[1]!r} both look like times. Combine them into one column "
            "for time=; or, if one is a panel's unit, rename it."
        )
    first, *_, last = keys
    if not found and _years(keys[first]) and not _years(keys[last]):
        if set(keys[last].unique()) in (set(range(1, 5)), set(range(1, 13))):
            raise InputError(
                f"{first!r} and {last!r} may be a year and its parts, or a year and a panel's "
                "unit. Call them 'year' and 'quarter', 'month' or 'unit'."
            )
        return first
    return found[0] if found else last


def _keys(data: pd.DataFrame, time: list[str]) -> Keys:
    """The columns or index levels that place each row in time."""
    index = data.index
    levels = [f"index level {i}" if n is None else str(n) for i, n in enumerate(index.names)]
    if time and not (len(time) == 1 and time[0] in levels and index.nlevels > 1):
        return {name: fetch(data, name) for name in time}
    if index.nlevels > 1:
        return {name: index.get_level_values(i) for i, name in enumerate(levels)}
    dated = looks_like_dates(index) or _named(_TIME, levels[0])
    return {"index" if index.name is None else levels[0]: index} if dated else {}


def _has_units(data: pd.DataFrame, times: Array) -> bool:
    """Whether some column's labels each recur, but never within a period."""
    for name, column in data.head(5000).items():
        if column.dtype.kind != "f" and not _named(
            f"{_TIME}|season|{'|'.join(_WITHIN_YEAR)}", name
        ):
            pairs = pd.DataFrame({"unit": column.astype(str).array, "time": times[:5000]})
            if 3 * pairs["unit"].nunique() <= len(pairs) and not pairs.duplicated().any():
                return True
    return False


def _unheeded(data: pd.DataFrame) -> list[str]:
    """Rows are taken as they stand; say so if the data's own dates disagree."""
    found = []
    for name, column in data.items():
        dated = _named(rf"{_YEAR}|date|period|wave|time|t", name) and (
            column.dtype.kind != "f" or _years(column)
        )
        if dated or looks_like_dates(column):
            try:
                times = ticks(column.ffill().bfill() if column.hasnans else column, name)
            except (ValueError, TypeError):
                continue
            shortest = np.diff(times).min(initial=1)
            if shortest > 0 or (shortest == 0 and not _has_units(data, times)):
                return []
            found.append(name)
    index = data.index
    if index.has_duplicates if index.name else _years(index) and not index.is_monotonic_increasing:
        found.append(index.name or "the index")
    return [
        f"Rows are taken as consecutive periods, but {name!r} shows that they are out of order, "
        "or a stacked panel. Give time= the time column, or [unit, time] for a panel."
        for name in found[:1]
    ]


def read_timeline(data: pd.DataFrame, time: list[str], needed: bool) -> Timeline:
    """Order rows by `time`, or if their order is `needed`, by an index of dates or of a panel."""
    if not (time or needed) or data.empty:
        return Timeline()
    if not (keys := _keys(data, time)):
        return Timeline(cautions=_unheeded(data))
    rows = None
    if holes := [name for name, values in keys.items() if values.hasnans]:
        absent = np.logical_or.reduce([np.asarray(keys[name].isna()) for name in holes])
        if absent.all() or data[absent].notna().any(axis=None):  # blank rows are let go
            raise InputError(
                f"{holes[0]!r} orders the rows but has {absent.sum()} missing value(s), first in "
                f"row {data.index[absent.argmax()]}. Fill them, or drop those rows."
            )
        rows, keys = np.flatnonzero(~absent), {name: keys[name][~absent] for name in keys}
    keys = _join_calendar(keys)
    when = keys.pop(name := _which_is_time(keys, time))
    times, units, cautions = ticks(when, name), np.zeros(len(when), dtype=int), []
    for key, values in keys.items():
        codes, labels = pd.factorize(values, sort=True)
        units = units * len(labels) + codes
        cautions += label_cautions(key, labels)
    order, steps, moves = None, np.diff(times), np.diff(units)
    if (moves < 0).any() or ((steps < 0) & (moves == 0)).any():
        order = np.lexsort((times, units))
        steps, moves = np.diff(times[order]), np.diff(units[order])
    inside, clock = moves == 0, None
    if needed:

        def label(i: int) -> object:
            return when.array[i if order is None else order[i]]

        if (repeated := np.flatnonzero(inside & (steps == 0))).size:
            raise InputError(
                f"The time column {name!r} has duplicate values, first {label(repeated[0])}. Keep "
                f"one row per period. For a panel, give time=[unit, {name!r}]; for quarters, "
                "time=['year', 'quarter']; for a clock change, the time zone."
            )
        steps = steps / (steps[inside].min() if inside.any() else 1)
        if not inside.all():
            even = inside & (np.abs(steps - np.round(steps)) <= 0.2)
            clock = np.cumsum(np.r_[0, np.where(even, np.round(steps), _FAR)].astype(np.int64))
            if 2 * (single := (np.diff(clock) == 1).sum()) < inside.sum():
                cautions.append(
                    f"Only {single} of {inside.sum()} steps in {name!r} are the shortest one, and "
                    "the rest count as gaps. If they are not, number the periods 1, 2, 3, ..."
                )
        elif (gaps := np.flatnonzero(steps > 1.2)).size:
            raise InputError(
                f"The time column {name!r} has {gaps.size} gap(s), first between {label(gaps[0])} "
                f"and {label(gaps[0] + 1)}. Use an unbroken stretch of periods, or give time= a "
                "column that numbers them 1, 2, 3, ... if they really are consecutive."
            )
    if rows is not None:
        order = rows if order is None else rows[order]
    return Timeline(order, None if inside.all() else next(iter(keys)), clock, cautions, True)


def refuse_panel(unit: str | None, cov: str, correction: str | None = None) -> None:
    """Refuse what is derived for a single series."""
    if unit is not None and (cov in ("hac", "bootstrap") or correction):
        asked = f"correction={correction!r}" if correction else f"cov={cov!r}"
        raise InputError(
            f"{asked} is derived for one series, and these data are a panel of {unit!r}. Take one "
            f'unit at a time, or use fit with cov="cluster" and clusters={unit!r}.'
        )
