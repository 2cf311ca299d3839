"""Describe a model or an estimator as JSON, and decide whether a saved description is of it.

A description must change when the results would, and survive another machine's rounding.
"""

import dataclasses
import functools
import hashlib
import inspect
import math
from typing import Any

import numpy as np

from simeqlib.estimators.methods import NAMED


class _Fields(dict[str, Any]):
    """A dataclass's fields. One that is at its default may be newer than a saved run."""

    at_default: set[str]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _settings(function: Any, seen: tuple[Any, ...]) -> dict[str, Any]:
    """Whatever a callable was given or can see: arguments, attributes, variables and numbers."""
    if isinstance(function, functools.partial):
        return {"function": function.func, "arguments": function.args, **function.keywords}
    if inspect.ismethod(function):
        return {"function": function.__func__, "self": function.__self__}
    if not inspect.isfunction(function):
        if hasattr(function, "__name__"):  # a module, a class or a built-in function
            return {}
        return {"call": type(function).__call__, **getattr(function, "__dict__", {})}
    if seen and function.__module__ != getattr(seen[0], "__module__", None):
        return {}  # another library's function
    codes = [function.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    names = [name for code in codes for name in code.co_names]
    numbers = [c for code in codes for c in code.co_consts if isinstance(c, int | float)]
    return {
        **{name: function.__globals__[name] for name in names if name in function.__globals__},
        **inspect.getclosurevars(function).nonlocals,
        **{name: p.default for name, p in inspect.signature(function).parameters.items()},
        # A rewritten function has other names, and then its numbers cannot be compared.
        f"numbers beside {_digest(str(names).encode())}": numbers,
    }


def _describe_array(a: np.ndarray) -> Any:
    """Its shape and a few weighted sums, which rounding hardly moves; and format 1's digest."""
    if a.dtype.kind not in "biuf":
        return _digest(str(a.tolist()).encode())
    flat = np.nan_to_num(a.ravel().astype(float), posinf=0, neginf=0)
    waves = [float(flat @ np.cos(k * np.arange(a.size) ** 1.5)) for k in range(3)]
    sketch = [math.hypot(*waves, np.linalg.norm(flat)), *waves]
    return {"shape": list(a.shape), "sketch": sketch, "digest": _digest(a.astype("<f4").tobytes())}


def describe(value: Any, seen: tuple[Any, ...] = (), functions: tuple[Any, ...] = ()) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, None | str | int | float):
        return value
    if any(value is other for other in seen) or len(seen) > 8:
        return None
    inner = (*functions, value) if inspect.isfunction(value) else functions
    again = functools.partial(describe, seen=(*seen, value), functions=inner)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        pairs = [(f, getattr(value, f.name, None)) for f in dataclasses.fields(value)]
        fields = _Fields({f.name: again(item) for f, item in pairs})
        fields.at_default = {f.name for f, item in pairs if again(item) == again(f.default)}
        return [type(value).__name__, fields]
    if isinstance(value, list | tuple):
        return [again(item) for item in value]
    if isinstance(value, dict):
        return {str(key): again(item) for key, item in value.items()}
    if hasattr(value, "__array__") and not isinstance(value, type):
        return _describe_array(np.asarray(value))
    settings = {
        name: again(item)
        for name, item in _settings(value, functions).items()
        if callable(value) or len(seen) < 4
    }
    return {"name": getattr(value, "__name__", type(value).__name__), "settings": settings}


def without_state(before: Any, after: Any) -> Any:
    """Drop the settings that running a function has changed: those are its counters and caches."""
    if isinstance(before, dict) and "settings" in before:
        settings = {
            k: v for k, v in before["settings"].items() if same(v, after["settings"].get(k))
        }
        return before | {"settings": settings}
    return before


def _as_object(method: Any) -> Any:
    """The description of a method as an object, also if it was given by name."""
    if isinstance(method, str):
        return describe(NAMED.get(method.lower(), method))
    return method


def same(new: Any, saved: Any, tolerance: float = 1e-10, floor: float = 0.0) -> bool:
    """Whether `saved`, in any format, describes what `new` does."""
    again = functools.partial(same, tolerance=tolerance, floor=floor)
    if isinstance(new, list) and isinstance(saved, list):
        sizes = [abs(item) for item in new if isinstance(item, float) and math.isfinite(item)]
        floor = max(floor, 1e-13 * max(sizes, default=0))  # an exact zero may come out as noise
        if len(new) != len(saved):
            return False
        return all(again(a, b, floor=floor) for a, b in zip(new, saved, strict=True))
    if isinstance(new, dict) and isinstance(saved, str):  # format 1 kept only a digest or a name
        return saved == new.get("digest", new.get("name"))
    if isinstance(new, dict) and isinstance(saved, dict):
        if "sketch" in new:
            return all(again(new[key], saved.get(key)) for key in ("shape", "sketch"))
        if "settings" in new and "settings" in saved:
            shared = new["settings"].keys() & saved["settings"].keys()
            pairs = [(new["settings"][key], saved["settings"][key]) for key in shared]
            return new["name"] == saved["name"] and all(again(*pair) for pair in pairs)
        have_methods = isinstance(new, _Fields) and "method" in new and "method" in saved
        if have_methods and again(_as_object(new["method"]), _as_object(saved["method"])):
            saved = saved | {"method": new["method"]}
        newer_than_run = getattr(new, "at_default", set()) - saved.keys()
        known = new.keys() - newer_than_run
        return known == set(saved) and all(again(new[key], saved[key]) for key in known)
    both_numbers = isinstance(new, float | int) and isinstance(saved, float | int)
    if both_numbers and float in (type(new), type(saved)):
        return bool(np.isclose(new, saved, tolerance, floor, equal_nan=True))
    return bool(new == saved)
