"""Turn times, however they are spelled, into numbers that rise by an even step each period."""

import re

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError

_PARTS = {"q": 4, "m": 12, "h": 2, "s": 2}
_PERIODS = (
    r"(?P<year>\d{4})\W?(?P<kind>[qmhs])(?P<part>\d\d?)",
    r"(?P<kind>[qhs])(?P<part>\d)\W*(?P<year>\d{4})",
    r"(?P<part>\d)(?P<kind>[qh])\W?(?P<year>\d{4})",
)
_DATES = ["%Y-%m-%d", "%Y-%m", "%m-%Y", "%Y-%b-%d", "%Y-%b", "%b-%Y", "%b-%y", "%y-%m-%d"]
_DATES += [f"{day}-{year}" for day in ("%d-%m", "%m-%d", "%d-%b", "%b-%d") for year in ("%Y", "%y")]
_CLOCK = r"^(.*?)(?:[t\s]\s*(\d\d?:\d\d[\d:.]*(?:\s*[ap]m)?)\s*(z|utc|[-+]\d\d:?(?:\d\d)?)?)?$"


def count_gaps(ticks: Array) -> float:
    """How many steps between these distinct times are longer than the shortest."""
    steps = np.diff(np.sort(ticks))
    if not steps.size:
        return 0
    return (steps > 1.2 * steps.min()).sum() if steps.min() > 0 else np.inf


def _calendars(local: Array, instants: Array) -> list[Array]:
    """Dates counted in each unit that they might be periods of, the coarsest first."""
    years, months, weeks, days = (local.astype(f"M8[{unit}]") for unit in "YMWD")
    day = (days - months).astype(int) + 1
    month = months.astype(int)
    counts = [years, month // 3, month, weeks, (days.astype(int) + 3) // 7]
    if len(np.unique(day[day < 28])) <= 2:  # twice a month
        counts += [2 * month + (day >= 15), 2 * month + (day > 15)]
    if np.is_busday(days).all():
        counts.append(np.busday_count(days.min(), days))
    return [a.astype(np.int64) for a in [*counts, days, instants, local]]


def _from_numbers(values: Array) -> list[Array]:
    """Numbers as they stand, or as 201003, 19953, 1995.3, 2010.03 or 20100331."""
    counts = []
    for scale, base, parts in [(1, 100, 12), (1, 10, 4), (10, 10, 4), (100, 100, 12)]:
        whole = np.round(values * scale)
        year, part = np.divmod(whole, base)
        exact = np.abs(values * scale - whole) < (0.03 if scale > 1 else 1e-9)
        if (exact & (year >= 1000) & (year < 3000) & (part >= 1) & (part <= parts)).all():
            counts.append(year * parts + part)
    if values.min() > 1e7 and values.max() < 3e7 and (values % 1 == 0).all():
        dates = pd.to_datetime(values.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        if not dates.hasnans:
            counts += _calendars(dates.to_numpy(), dates.to_numpy())
    return [*counts, values]


def _unreadable(value: object, name: str) -> InputError:
    return InputError(
        f"Cannot read {str(value)!r} in the time column {name!r}. Drop that row if it is no "
        "period, or convert the column with pd.to_datetime(..., format=)."
    )


def _parse_dates(days: pd.Series, name: str, given: pd.Index) -> pd.Series:
    days = days.str.replace(
        r"(?<=\d)(?:st|nd|rd|th)\b|^(?:mon|tue|wed|thu|fri|sat|sun)\w*", "", regex=True
    )
    days = days.str.replace(r"([a-z]{3})[a-z]*", r"-\1-", regex=True)
    days = days.str.replace(r"[\W年月日]+", "-", regex=True).str.strip("-")
    read = {form: pd.to_datetime(days, format=form, errors="coerce") for form in _DATES}
    whole = [form for form, dates in read.items() if not dates.hasnans]
    if not whole:
        best = min(read.values(), key=lambda dates: dates.isna().sum())
        raise _unreadable(given[best.isna().argmax()], name)
    if rivals := [form for form in whole if not read[form].equals(read[whole[0]])]:
        row = (read[whole[0]] != read[rivals[0]]).argmax()
        one, other = (f"{read[form][row]:%d %B %Y}" for form in (whole[0], rivals[0]))
        raise InputError(
            f"The time column {name!r} is ambiguous between day first and month first, or year "
            f"first: {given[row]!r} may be {one} or {other}. Convert it with pd.to_datetime, "
            "giving format= or dayfirst=."
        )
    return read[whole[0]]


def _from_text(values: pd.Index, name: str) -> list[Array]:
    texts = pd.Series([str(value).strip().lower() for value in values], dtype=object)
    texts = texts.str.normalize("NFKC")
    numbers = pd.to_numeric(texts.str.removeprefix("fy"), errors="coerce").to_numpy(dtype=float)
    if np.isfinite(numbers).all():
        return _from_numbers(numbers)
    if texts.str.fullmatch(r"\d{4}[-/–](\d\d){1,2}").all():  # fiscal years, such as 1999/00
        start = texts.str[:4].astype(int).to_numpy()
        if ((start + 1) % 100 == texts.str[-2:].astype(int)).all():
            return [start]
    if texts.str.fullmatch(r"\d{4}:\d\d?").all():  # gretl's 1995:3 and 1995:03
        year, part = texts.str.split(":", expand=True).astype(int).to_numpy().T
        quarterly = texts.str.len().max() == 6 and part.max() < 5
        return [year * (4 if quarterly else 12) + part]
    for pattern in _PERIODS:
        if texts.str.fullmatch(pattern).all():
            fields = texts.str.extract(pattern)
            parts, part = fields["kind"].map(_PARTS), fields["part"].astype(int)
            if parts.nunique() == 1 and part.between(1, parts).all():
                return [(fields["year"].astype(int) * parts + part).to_numpy()]
    if texts.str.fullmatch(r"\d{4}\W?w\d\d?").all():
        mondays = texts.str.replace(r"\W?w", "-", regex=True) + "-1"
        texts = pd.to_datetime(mondays, format="%G-%V-%u", errors="coerce").astype(str)
    day, clock, zone = (part for _, part in texts.fillna("").str.extract(_CLOCK).items())
    local = instants = _parse_dates(day, name, values)
    if clock.notna().any():
        midnight = pd.Timestamp("2000-01-01", tz="UTC")
        clock = "2000-01-01 " + clock.fillna("0:00").str.upper()
        local, instants = (
            local + (pd.to_datetime(text, format="mixed", utc=True, errors="coerce") - midnight)
            for text in (clock, clock + " " + zone.fillna("").str.upper())
        )
        if instants.hasnans:
            raise _unreadable(values[instants.isna().argmax()], name)
    return _calendars(local.to_numpy(), instants.to_numpy())


def looks_like_dates(values: pd.Series | pd.Index) -> bool:
    """Whether these are dates or periods, by their type or by the spelling of the first."""
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "biuf" or not len(values):
        return False
    text = str(values.array[0]).strip().lower()
    month = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    spellings = [r"[12]\d{3}[-/:](0[1-9]|1[0-2])(\W.*)?", r"\d{1,4}([-/.])\d\d?\2\d{1,4}(\s.*)?"]
    spellings += [rf"(\d+\W?)?{month}\W*\d[\d\W]+", r"\d{4}\W?w\d\d?"]
    return any(re.fullmatch(pattern, text) for pattern in ["|".join(spellings), *_PERIODS])


def period_length(time: object) -> float:
    """The ticks in the period that `time` names. A date or a number allows any step."""
    if isinstance(time, pd.Period):
        return time.freq.n
    named = any(re.fullmatch(pattern, str(time).strip().lower()) for pattern in _PERIODS)
    return 1 if named else np.inf


def ticks(column: pd.Series | pd.Index, name: str) -> Array:
    """A number for each row: of the ways to count these times, the one with the fewest gaps."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column).asi8
    if getattr(column, "freq", None) is not None:  # it may be a calendar with holidays
        return np.arange(len(column)) * (1 if column.is_monotonic_increasing else -1)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "imM" and len(column) > 1:
        whole = column.to_numpy().astype(np.int64, copy=False)
        steps = np.diff(whole)
        if steps[0] and (steps == steps[0]).all():
            return whole
    codes, values = pd.factorize(column)
    if not isinstance(values.dtype, np.dtype | pd.DatetimeTZDtype):
        values = pd.Index(values.tolist())
    if isinstance(values, pd.PeriodIndex | pd.TimedeltaIndex):
        counts = [values.asi8]
    elif isinstance(values, pd.DatetimeIndex):
        instants = values if values.tz is None else values.tz_convert(None)
        counts = _calendars(values.tz_localize(None).to_numpy(), instants.to_numpy())
    elif values.dtype.kind in "iuf" and np.isfinite(values).all():
        counts = _from_numbers(values.to_numpy(dtype=float))
    else:
        counts = _from_text(values, name)
    return min(counts, key=count_gaps)[codes]
