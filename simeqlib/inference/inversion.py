"""Turn a test into a confidence set. The line is scanned by angle, so that infinity is a point."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from simeqlib._checks import Array

Intervals: TypeAlias = list[tuple[float, float]]
Accepts: TypeAlias = Callable[[Array], Array]


def rejects(pvalues: Array, level: float) -> Array:
    """Whether each p-value is at most the size. A bootstrap's can equal it, hence the rounding."""
    return pvalues <= round(1 - level, 12)


def quadratic_below(a: float, half: float, c: float) -> Intervals:
    """The x at which a x^2 - 2 half x + c <= 0: an interval, two rays, everything or nothing."""
    discriminant = half**2 - a * c
    if discriminant <= 0:
        return [] if a > 0 or c > 0 else [(-math.inf, math.inf)]
    far = half + math.copysign(math.sqrt(discriminant), half)  # avoids cancellation
    other_root = far / a if a != 0 else math.copysign(math.inf, far)
    low, high = sorted([c / far, other_root])
    return [(low, high)] if a >= 0 else [(-math.inf, low), (high, math.inf)]


def direction(angle: Array) -> Array:
    """The combination (1, -tan(angle)), at unit length."""
    return np.stack([np.cos(angle), -np.sin(angle)], axis=-1)


def crossings(accepts: Accepts, angles: Array, steps: int) -> tuple[Array, Array]:
    """Where the verdict changes between ascending `angles`, by bisection; and each verdict."""
    inside = accepts(angles)
    changes = np.flatnonzero(np.diff(inside))
    low, high = angles[changes], angles[changes + 1]
    for _ in range(steps if changes.size else 0):
        middle = (low + high) / 2
        alike = accepts(middle) == inside[changes]
        low, high = np.where(alike, middle, low), np.where(alike, high, middle)
    return (low + high) / 2, inside


def intervals(ends: Array, inside: Array) -> Intervals:
    """Pair up the ends, given the verdicts from far left to far right."""
    every = ends.tolist()
    if inside[0]:
        every.insert(0, -math.inf)
    if inside[-1]:
        every.append(math.inf)
    return list(zip(every[::2], every[1::2], strict=True))
