"""Take a frame of any library, find its columns, and convert them without guessing."""

import keyword
import re
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from simeqlib._checks import Array, InputError, suggest
from simeqlib.inputs.cells import refuse_numeric_text

Column: TypeAlias = Array | pd.Categorical


def _from_other_library(data: Any) -> pd.DataFrame:
    import narwhals.stable.v1 as nw

    frame = nw.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        raise InputError(
            f"data must be a pandas or polars DataFrame or an Arrow table, not "
            f"{type(data).__name__}. Use pandas to read a file, or fit_arrays for arrays."
        )
    try:
        return frame.to_pandas()
    except ImportError:  # polars converts through pyarrow, which need not be installed
        columns = {name: frame[name] for name in frame.columns}
        return pd.DataFrame(
            {n: c.to_numpy() if c.dtype.is_numeric() else c.to_list() for n, c in columns.items()}
        )


def check_frame(data: object) -> pd.DataFrame:
    """`data` as a pandas frame whose column names are text."""
    frame = data if isinstance(data, pd.DataFrame) else _from_other_library(data)
    if not all(isinstance(name, str) for name in frame.columns.tolist()):
        frame = frame.copy(deep=False)
        frame.columns = pd.Index([str(name) for name in frame.columns])
    return frame


def _why_absent(data: pd.DataFrame, name: str) -> str:
    labels = [str(label) for label in data.columns]
    named = [label for label in labels if label in re.findall(r"\w+", name)]
    if len(named) > 1:
        return (
            f" To use several columns, list them: {named}. To combine them into one label, "
            f"make a column of data.groupby({named}).ngroup()."
        )
    for separator in ";\t|, ":
        if len(labels) == 1 and name in [part.strip('" ') for part in labels[0].split(separator)]:
            return f" The data have one column only; try pd.read_csv(..., sep={separator!r})."
    return suggest(name, labels) or (
        f" The columns start with {labels[:8]}. If that is not the file's header, give "
        "pd.read_csv the lines above it as skiprows=."
    )


def lookup(data: pd.DataFrame, name: str) -> pd.Series:
    """The one column, or failing that the level of the index, called `name`."""
    if name not in data.columns and name in data.index.names:
        return pd.Series(data.index.get_level_values(name), data.index)
    if name not in data.columns:
        raise InputError(f"There is no column {name!r}.{_why_absent(data, name)}")
    column = data[name]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"{column.shape[1]} columns are called {name!r}. Rename or drop the rest.")
    return column


def listed(what: str, value: object) -> list[str]:
    """An argument that names no column, one or several, as a list of names."""
    if value is None:
        return []
    names: Any = [value] if np.isscalar(value) else value
    if not types.is_list_like(names) or not all(map(np.isscalar, names)):
        raise InputError(f"{what} takes the names of columns, not {type(value).__name__}.")
    return list(dict.fromkeys(map(str, names)))


def quote(name: str) -> str:
    """A column's name as a formula must write it."""
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def as_labels(column: pd.Series, name: str) -> pd.Categorical:
    if isinstance(column.dtype, pd.ArrowDtype):  # its dictionaries do not convert directly
        column = pd.Series(column.to_numpy(dtype=object, na_value=None))
    try:
        return pd.Categorical(column).copy()
    except TypeError:
        raise InputError(f"Column {name!r} holds lists. Give one value a cell.") from None


def clean(column: pd.Series, name: str) -> Column:
    """Floats, at the precision they came in and with NaN where missing, or else categories.

    The result is a copy, so that a later edit of the frame cannot reach a fit.
    """
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return column.array.copy()
    if dtype.kind in "cmM" or isinstance(dtype, pd.PeriodDtype):
        raise InputError(f"Column {name!r} has dtype {dtype}. Convert it to real numbers.")
    if dtype.kind == "f" and isinstance(dtype, np.dtype):
        return column.to_numpy(copy=True)
    if dtype.kind in "biuf":
        single = dtype.kind == "f" and getattr(dtype, "itemsize", 8) == 4
        return column.to_numpy(np.float32 if single else float, copy=True, na_value=np.nan)
    labels = as_labels(column, name)
    present = labels.categories.tolist()
    if all(isinstance(value, Real | Decimal | np.bool_) for value in present):
        return np.array([*present, np.nan], dtype=float)[labels.codes]
    refuse_numeric_text(name, quote(name), labels)
    if not all(isinstance(value, str) for value in present):
        raise InputError(
            f"Column {name!r} holds objects that are neither all numbers nor all text. "
            f"Convert them to numbers, or write C({quote(name)}) for categories."
        )
    return labels
