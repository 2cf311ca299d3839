"""A confidence set, which need not be an interval."""

import math
from dataclasses import dataclass

from simeqlib.inference.inversion import Intervals
from simeqlib.outputs.tables import number


@dataclass(frozen=True, repr=False)
class ConfidenceSet:
    """The values of one coefficient that a test does not reject. Use ``value in the_set`` to ask.

    Attributes
    ----------
    intervals : list of (low, high)
        Empty if every value is rejected. An end may be infinite.
    term, test : str
    level : float
    """

    intervals: Intervals
    term: str
    test: str
    level: float

    @property
    def bounded(self) -> bool:
        """Whether the set has no infinite end."""
        return all(math.isfinite(high - low) for low, high in self.intervals)

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def __repr__(self) -> str:
        pieces = []
        for low, high in self.intervals:
            left = "(-inf" if math.isinf(low) else f"[{number(low)}"
            right = "inf)" if math.isinf(high) else f"{number(high)}]"
            pieces.append(f"{left}, {right}")
        values = " and ".join(pieces) or "empty, which is evidence against the model"
        return f"{100 * self.level:g}% {self.test} set for {self.term}: {values}"
