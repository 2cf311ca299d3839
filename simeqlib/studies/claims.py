"""The rule for a paper's conclusions, which asks whether our own results bear them out.

A claim says that some measure lies above, or below, a threshold in each of several cases. A case
holds if our 95% interval is wholly on that side, and fails if it is wholly on the other. The claim
is confirmed if three quarters of its cases hold, and not confirmed if more than a quarter fail.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from simeqlib._checks import Array

MOST = 0.75


@dataclass(frozen=True)
class Claim:
    claim: str
    statement: str
    measure: str
    side: str
    threshold: float
    axis: str


class Case(NamedTuple):
    """`result` is our value of the measure, followed by its replicas."""

    claim: Claim
    series: str
    case: str
    printed: float
    result: Array


COLUMNS = [*Claim.__annotations__, "series", "case", "printed", "ours", "low", "high", "outcome"]


def _outcome(claim: Claim, low: float, high: float) -> str:
    if low > claim.threshold:
        side = "above"
    elif high < claim.threshold:
        side = "below"
    else:
        return "open"
    return "holds" if side == claim.side else "fails"


def _verdict(outcomes: pd.Series) -> str:
    if (outcomes == "holds").mean() >= MOST:
        return "confirmed"
    if (outcomes == "fails").mean() > 1 - MOST:
        return "not confirmed"
    return "cannot tell"


def judge(cases: Iterable[Case]) -> pd.DataFrame:
    """One row for each case, with its outcome and the verdict on its claim."""
    rows = []
    for claim, series, case, printed, result in cases:
        low, high = np.quantile(result[1:], [0.025, 0.975])
        outcome = _outcome(claim, low, high)
        rows.append([*asdict(claim).values(), series, case, printed, result[0], low, high, outcome])
    frame = pd.DataFrame(rows, columns=COLUMNS)
    verdicts = frame.groupby("claim")["outcome"].agg(_verdict)
    return frame.assign(verdict=frame["claim"].map(verdicts))
