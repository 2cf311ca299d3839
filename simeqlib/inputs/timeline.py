"""Put rows in time order, unit by unit, and never treat distant periods as neighbours."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError
from simeqlib.inference.covariances import kind_of
from simeqlib.inputs.cells import label_cautions
from simeqlib.inputs.columns import lookup
from simeqlib.inputs.periods import count_gaps, looks_like_dates, period_length, ticks

Keys = dict[str, pd.Series | pd.Index]
_WITHIN_YEAR = {"quarter": 4, "qtr": 4, "q": 4, "month": 12, "mon": 12, "mo": 12, "m": 12}
_YEAR = r"(.*[\W_])?f?(year|yr)"
_TIME = rf"{_YEAR}|(.*[\W_])?(date|time|period|wave|quarter|qtr|month|week|day|hour)|t|timestamp"
_CYCLIC = r"(.*[\W_])?(qtr|quarter|mo|mon|month|week|day|hour)|.+[\W_]time"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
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
        """For each sorted row, the row `periods` before it (after it, if negative), or -1."""
        periods = max(1 - _FAR, min(periods, _FAR - 1))
        rows = np.arange(count) - periods
        if self.clock is None:
            return np.where((rows >= 0) & (rows < count), rows, -1)
        wanted = self.clock - periods
        if periods != 1:
            rows = np.minimum(np.searchsorted(self.clock, wanted), count - 1)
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
    count = _WITHIN_YEAR[part.lower()]
    codes, values = pd.factorize(keys[part], use_na_sentinel=False)
    texts = [str(value).lower() for value in values]
    numbers = [_MONTHS.index(t[:3]) + 1 if t[:3] in _MONTHS else t.lstrip("qm") for t in texts]
    within = pd.to_numeric(pd.Series(numbers, dtype=object), errors="coerce")
    if not within.between(1, count).all() or keys[year].dtype.kind not in "iuf":
        return keys
    since_1970 = (np.asarray(keys[year], dtype=float) - 1970) * count + within.to_numpy()[codes] - 1
    periods = pd.PeriodIndex.from_ordinals(since_1970.astype(int), freq="Q" if count == 4 else "M")
    rest = {name: values for name, values in keys.items() if name not in (year, part)}
    return rest | {f"{part} of {year}": periods}


def _which_is_time(keys: Keys, time: list[str]) -> str:
    """The key that holds the time: the last, unless the names or values say otherwise."""
    if len(keys) == 1:
        return next(iter(keys))
    if len(time) == 1 and time[0] in keys:  # one level of the index
        return time[0]
    timely = [n for n in keys if _named(_TIME, n) or looks_like_dates(keys[n])]
    if len(timely) > 1:
        raise InputError(
            f"{timely[0]!r} and {timely[1]!r} both look like times. Combine them into one column "
            "for time=; or, if one is a panel's unit, rename it."
        )
    first, *_, last = keys
    if not timely and _years(keys[first]) and not _years(keys[last]):
        if set(keys[last].unique()) in (set(range(1, 5)), set(range(1, 13))):
            raise InputError(
                f"{first!r} and {last!r} may be a year and its parts, or a year and a panel's "
                "unit. Call them 'year' and 'quarter', 'month' or 'unit'."
            )
        return first
    return timely[0] if timely else last


def _keys(data: pd.DataFrame, time: list[str]) -> Keys:
    """The columns or index levels that place each row in time."""
    index = data.index
    levels = [f"index level {i}" if n is None else str(n) for i, n in enumerate(index.names)]
    if time and not (len(time) == 1 and time[0] in levels and index.nlevels > 1):
        return {name: lookup(data, name) for name in time}
    if index.nlevels > 1:
        return {name: index.get_level_values(i) for i, name in enumerate(levels)}
    if looks_like_dates(index) or _named(_TIME, levels[0]):
        return {"index" if index.name is None else levels[0]: index}
    return {}


def _unheeded(data: pd.DataFrame) -> list[str]:
    """Rows are taken as they stand; say so if the data's own dates disagree."""
    keys: Keys = {}
    for name, column in data.items():
        named = _named(_TIME, name) or name.lower() in _WITHIN_YEAR
        if looks_like_dates(column) or (named and (column.dtype.kind != "f" or _years(column))):
            keys[name] = column.dropna()
    if _years(data.index) or (data.index.name and data.index.has_duplicates):
        keys[str(data.index.name or "the index")] = data.index
    if len({len(values) for values in keys.values()}) == 1:
        keys = _join_calendar(keys)
    # Without a year to join, q and m are more often a quantity and money.
    keys = {name: values for name, values in keys.items() if name.lower() not in ("q", "m")}
    start = "Rows are taken as consecutive periods, but"
    remedy = "Give time= the time column, or [unit, time] for a panel."
    disordered, confirmed = [], False
    for name, values in keys.items():
        try:
            times = ticks(values, name)
        except (ValueError, TypeError):
            continue
        shortest = np.diff(times).min() if len(times) > 1 else 0
        too_long = shortest > 0 and shortest > period_length(values.array[0])
        if too_long or (shortest >= 0 and count_gaps(np.unique(times))):
            return [f"{start} {name!r} skips periods. {remedy}"]
        if shortest > 0:
            confirmed = True
        elif looks_like_dates(values) or not _named(_CYCLIC, name):
            disordered.append(name)
    if disordered and not confirmed:
        return [f"{start} by {disordered[0]!r} they are out of order, or a stacked panel. {remedy}"]
    return []


def _clock(when: pd.Index, steps: Array, inside: Array) -> tuple[Array | None, list[str]]:
    """Check the `steps` between the sorted times that lie `inside` a unit. Count a panel's."""
    name = when.name
    if (repeated := np.flatnonzero(inside & (steps == 0))).size:
        raise InputError(
            f"The time column {name!r} has duplicate values, first {when[repeated[0]]}. Keep "
            f"one row per period. For a panel, give time=[unit, {name!r}]; for quarters, "
            "time=['year', 'quarter']; for a clock change, the time zone."
        )
    shortest = steps[inside].min() if inside.any() else 1
    steps = steps / shortest
    cautions = []
    if shortest > period_length(when[0]):
        cautions.append(
            f"The periods of {name!r} are at least {shortest:g} apart, and that step counts as one "
            "lag. If none was filtered out, give time= a column that numbers them 1, 2, 3, ..."
        )
    if inside.all():
        if (gaps := np.flatnonzero(steps > 1.2)).size:
            raise InputError(
                f"The time column {name!r} has {gaps.size} gap(s), first between {when[gaps[0]]} "
                f"and {when[gaps[0] + 1]}. Use an unbroken stretch of periods, or give time= a "
                "column that numbers them 1, 2, 3, ... if they really are consecutive."
            )
        return None, cautions
    even = inside & (np.abs(steps - np.round(steps)) <= 0.2)
    periods = np.where(even, np.round(steps), _FAR).astype(np.int64)
    return np.cumsum(np.r_[0, periods]), cautions


def read_timeline(data: pd.DataFrame, time: list[str], needed: bool) -> Timeline:
    """Order rows by `time`, or if their order is `needed`, by an index of dates or of a panel."""
    if not (time or needed) or data.empty:
        return Timeline()
    keys = _keys(data, time)
    if not keys:
        return Timeline(cautions=_unheeded(data))
    dated = None
    if holes := [name for name, values in keys.items() if values.hasnans]:
        absent = np.logical_or.reduce([np.asarray(keys[name].isna()) for name in holes])
        if absent.all() or data[absent].notna().any(axis=None):  # blank rows are let go
            raise InputError(
                f"{holes[0]!r} orders the rows but has {absent.sum()} missing value(s), first in "
                f"row {data.index[absent.argmax()]}. Fill them, or drop those rows."
            )
        dated = np.flatnonzero(~absent)
        keys = {name: values[~absent] for name, values in keys.items()}
    keys = _join_calendar(keys)
    name = _which_is_time(keys, time)
    when = pd.Index(keys.pop(name), name=name)
    times, units = ticks(when, name), np.zeros(len(when), dtype=int)
    cautions = []
    for key, values in keys.items():
        codes, labels = pd.factorize(values, sort=True)
        units = units * len(labels) + codes
        cautions += label_cautions(key, labels)
    order = clock = None
    steps, moves = np.diff(times), np.diff(units)
    if (moves < 0).any() or (steps[moves == 0] < 0).any():
        order = np.lexsort((times, units))
        when, steps, moves = when[order], np.diff(times[order]), np.diff(units[order])
    if needed:
        clock, about_steps = _clock(when, steps, moves == 0)
        cautions += about_steps
    if dated is not None:
        order = dated if order is None else dated[order]
    unit = next(iter(keys)) if moves.any() else None
    return Timeline(order, unit, clock, cautions, dated=True)


def refuse_panel(unit: str | None, cov: str, correction: str | None = None) -> None:
    """Refuse what is derived for a single series."""
    if unit is not None and (kind_of(cov).one_series or kind_of(cov).resampled or correction):
        asked = f"correction={correction!r}" if correction else f"cov={cov!r}"
        raise InputError(
            f"{asked} is derived for one series, and these data are a panel of {unit!r}. Take one "
            f'unit at a time, or use fit with cov="cluster" and clusters={unit!r}.'
        )
