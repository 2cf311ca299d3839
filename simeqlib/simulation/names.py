"""The names of a run's estimators. A name keys a random stream, so it must not vary by process."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from simeqlib._checks import InputError
from simeqlib.simulation.testing import OwnTest

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def _own_name(estimator: Any) -> str:
    """What it calls itself, which may hold its address in memory."""
    if isinstance(estimator, OwnTest):
        return _own_name(estimator.function)
    for attribute in ("__name__", "method", "test", "dgp"):
        if hasattr(estimator, attribute):
            return str(getattr(estimator, attribute))
    return str(estimator)


def _without_address(estimator: Any) -> str:
    if isinstance(estimator, OwnTest):
        return _without_address(estimator.function)
    if not isinstance(estimator, functools.partial):
        return getattr(estimator, "__name__", type(estimator).__name__)
    arguments = [repr(value) for value in estimator.args]
    arguments += [f"{key}={value!r}" for key, value in estimator.keywords.items()]
    return _ADDRESS.sub("", f"{_without_address(estimator.func)}({', '.join(arguments)})")


def default_names(estimators: Sequence[Any]) -> list[str]:
    names = []
    uses: Counter[str] = Counter()
    for estimator in estimators:
        name = _own_name(estimator)
        if _ADDRESS.search(name):
            name = _without_address(estimator)
            uses[name] += 1
            if uses[name] > 1:  # only their addresses told them apart
                name = f"{name} {uses[name]}"
        names.append(name)
    if len(set(names)) < len(names):
        raise InputError(f"The estimators {names} share a name. Pass a dict of distinct names.")
    return names
