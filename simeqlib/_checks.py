"""Types, errors and argument checks that every layer shares."""

import difflib
import math
import sys
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


class InputError(ValueError):
    """The data or the options cannot give a meaningful answer. The message says why."""


class SimeqWarning(UserWarning):
    """The answer was computed, but something about it needs the reader's attention."""


def warn(*messages: str) -> None:
    """Raise each message as a warning that points at the caller's line, not the library's."""
    frame: Any = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("simeqlib", "functools"):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, SimeqWarning, stacklevel=level)


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence proposing the closest known name, or nothing."""
    folded = {str(item).lower(): str(item) for item in known}
    close = difflib.get_close_matches(str(name).lower(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def check_choice(what: str, value: object, choices: Iterable[object]) -> None:
    options = list(choices)
    if not (isinstance(value, str | None) and value in options):
        listed = ", ".join(map(repr, options))
        raise InputError(
            f"Unknown {what} {value!r}.{suggest(value, options)} Choose from {listed}."
        )


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Require a whole number, and return it as one that cannot overflow in a product."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    """Require a real number strictly between `low` and `high`."""
    if not isinstance(value, Real) or not low < float(value) < high:
        limits = "" if low == -high == -math.inf else f" strictly between {low:g} and {high:g}"
        raise InputError(f"{name} must be a finite number{limits}, not {value!r}.")


def as_floats(name: str, value: object) -> Array:
    """Convert to a float array, refusing text, dates and complex numbers."""
    try:
        array = np.asarray(value)
        if array.dtype == object and hasattr(value, "isna"):  # pandas: pd.NA has no float value
            array = np.where(np.asarray(value.isna()), np.nan, array)
        elif isinstance(value, np.ma.MaskedArray) and array.dtype.kind in "biufO":
            array = np.where(value.mask, np.nan, array)
        text = array.dtype == object and any(isinstance(item, str) for item in array.flat)
        if array.dtype.kind in "biufO" and not text:
            return np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a rectangular array of real numbers. Convert it first.")


def as_finite(name: str, value: object) -> Array:
    array = as_floats(name, value)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds missing or infinite values.")
    return array


def as_probabilities(name: str, value: object) -> Array:
    array = as_finite(name, value)
    if ((array < 0) | (array > 1)).any():
        raise InputError(f"{name} must lie between 0 and 1. Write 95% as 0.95.")
    return array
