"""The predetermined variables of the periods that follow a system's sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, warn
from simeqlib.inputs.columns import lookup
from simeqlib.inputs.identities import CONSTANT
from simeqlib.inputs.rows import Rows, read_rows
from simeqlib.inputs.structure import Structure
from simeqlib.inputs.terms import variables
from simeqlib.inputs.timeline import read_timeline
from simeqlib.outputs.prediction import new_columns


def last_rows(data: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """A copy of the data's rows up to the latest fitted period, as far back as any lag reaches."""
    depth = max([2, *(periods for _, periods in rows.lags.values())])
    end = rows.kept[-1] + 1
    places = np.arange(max(0, end - depth), end)
    if rows.timeline.order is not None:
        places = rows.timeline.order[places]
    return data.iloc[places].copy()


def future_z(s: Structure, history: pd.DataFrame, future: pd.DataFrame) -> Array:
    """z for each row of `future`. What is not yet known, or in no equation, is zero."""
    if s.rows.lags:
        _check_continues(s.rows, history, future)
    in_identities = [name for identity in s.identities for name in identity.weights]
    used = dict.fromkeys(variables(s.predetermined_terms) + in_identities)
    names = [name for name in used if name not in (*s.endogenous, CONSTANT)]
    given = pd.DataFrame({name: _series(s, name, history, future) for name in names})
    labels = [name for name in names if s.rows.is_labels(name)]
    numbers = [name for name in names if name not in labels]
    given = given.reindex(range(len(future)))  # there may be only a constant
    new = read_rows(given, [], {}, numbers=numbers, labels=labels, allow_empty=True)
    for name, holes in new.missing.items():
        source, periods = s.rows.lags.get(name, (name, 0))
        row = future.index[max(0, holes.argmax() - periods)]
        raise InputError(
            f"A forecast needs the future values of {source!r}, and row {row} has none."
        )
    columns = {name: new.numbers(name) for name in numbers} | {CONSTANT: np.ones(len(future))}
    for coding in s.codings:
        columns.update(zip(coding.names, new_columns(coding, s.rows, new).T, strict=True))
    z = np.zeros((len(future), len(s.predetermined)))
    for k, name in enumerate(s.predetermined):
        z[:, k] = columns.get(name, 0.0)
        if not np.isfinite(z[:, k]).all():
            raise InputError(f"{name!r} is infinite or undefined in a row of the future.")
    return z


def _series(s: Structure, name: str, history: pd.DataFrame, future: pd.DataFrame) -> pd.Series:
    """A variable's value in each future period. A lag begins with the sample's last values."""
    source, periods = s.rows.lags.get(name, (name, 0))
    parts: list[Sequence[object]] = []
    if periods > 0:
        parts.append(list(lookup(history, source))[-periods:])
    still_needed = len(future) - periods
    if still_needed > 0 and source in s.endogenous:
        parts.append([0.0] * still_needed)
    elif still_needed > 0:
        if source not in future.columns and source not in future.index.names:
            raise InputError(f"A forecast needs the future values of {source!r}. Add that column.")
        parts.append(list(lookup(future, source))[:still_needed])
    return pd.Series([value for part in parts for value in part][: len(future)])


def _one_after_the_other(history: pd.DataFrame, future: pd.DataFrame) -> pd.DataFrame:
    """Both, with the columns that they share. A further one keeps the frame from being empty."""
    parts = [part.loc[:, ~part.columns.duplicated()] for part in (history, future)]
    return pd.concat([part.assign(_present=1) for part in parts], join="inner")


def _check_continues(rows: Rows, history: pd.DataFrame, future: pd.DataFrame) -> None:
    """If the future says when it is, it must start one period after the sample and skip none."""
    problem = "The future must continue the sample, period by period and in order."
    if rows.time and history.index.nlevels == 1:
        if not set(rows.time) <= {*future.columns, *future.index.names}:
            return
        times = [{name: lookup(part, name) for name in rows.time} for part in (history, future)]
        both = pd.concat(map(pd.DataFrame, times), ignore_index=True)
    else:
        both = _one_after_the_other(history, future)
        if not rows.timeline.dated:
            undated = read_timeline(both.reset_index(drop=True), [], needed=True)
            if undated.cautions and not rows.timeline.cautions:
                warn(f"{problem} By its dates it does not.")
            return
        if future.index.name is None and future.index.dtype.kind in "iu":  # merely numbered
            return
    try:
        timeline = read_timeline(both, rows.time, needed=True)
    except InputError as error:
        raise InputError(f"{problem} Set after the sample's last rows, it fails: {error}") from None
    if timeline.order is not None or timeline.unit is not None or not timeline.dated:
        raise InputError(problem)
