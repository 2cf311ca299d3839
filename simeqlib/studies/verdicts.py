"""The one rule by which every printed cell is judged.

A study imitates the paper many times: it reruns the experiment at the paper's size, with a new
draw of anything that the paper does not publish. Each imitation is a *replica* of the table.

1. A cell is judged through its contrast with a `Base`, where the table has one: another printed
   cell from the same samples, so that most of their noise cancels.
2. The band holds the central 99.73% of the replicas' contrasts, which needs no moments. It is
   carried to the cell's own scale through the printed base, and widened by both cells' rounding.
3. The `rival` is what the cell would show if the paper's point were false.
4. A printed value outside the band `differs`, or is a `misprint` if the paper contradicts it.
   Inside, it `matches` only if the rival is outside; otherwise it is `inconclusive`.

`joint` tests whole columns, and `claims` the paper's conclusions.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from simeqlib._checks import Array, check_choice

TAIL = 0.00135
"""The share of replicas beyond each end of a band: three standard errors, if they are normal."""

VERDICTS = (
    "matches",
    "inconclusive",
    "arithmetic",
    "calibrated",
    "misprint",
    "differs",
    "not comparable",
)
UNEXPLAINED = "outside the band; no cause found"
_PUBLISHED = resources.files("simeqlib.studies") / "published"


def published(study: str, tables: Sequence[str] = ()) -> pd.DataFrame:
    """A paper's cells, all as text exactly as printed."""
    with (_PUBLISHED / f"{study}.csv").open(encoding="utf-8") as file:
        cells = pd.read_csv(file, dtype=str, keep_default_na=False)
    for table in tables:
        check_choice("table", table, cells["table"].unique())
    if not tables:
        return cells
    return cells[cells["table"].isin(tables)].reset_index(drop=True)


def number(printed: str) -> float:
    return float(printed or "nan")


def rounding(printed: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


def contradiction(cell: Any) -> str:
    """How the paper itself contradicts this cell, if it does."""
    return cell.flag.partition("inconsistent: ")[2].replace("inconsistent: ", "")


@dataclass(frozen=True)
class Base:
    """The cell that another is subtracted from, or divided by."""

    name: str
    printed: str
    result: Array
    ratio: bool = False


@dataclass(frozen=True)
class Check:
    """What a study says about one printed cell.

    Attributes
    ----------
    result
        Our value, followed by the replicas.
    column
        The joint test that the cell enters, if any.
    distinct
        False if the cell repeats another, or is a function of others.
    exempt, calibrated, arithmetic
        Why it is not comparable; what it was used to fit; which printed figures it follows from.
    wild
        A few extreme samples decide the statistic, so that its band would hold almost anything.
    """

    result: Array = field(default_factory=lambda: np.full(3, math.nan))
    rival: float = math.nan
    base: Base | None = None
    _: KW_ONLY
    column: str = ""
    distinct: bool = True
    exempt: str = ""
    calibrated: str = ""
    arithmetic: str = ""
    wild: bool = False
    extras: dict[str, float] = field(default_factory=dict)


def against(name: str, cell: Any, result: Array, ratio: bool = False) -> tuple[float, Base | None]:
    """Another printed cell as rival and base. Our own value is the rival if that cell is faulty."""
    if cell is None or not cell.value or contradiction(cell):
        return result[0], None
    return number(cell.value), Base(name, cell.value, result, ratio)


def _limits(replicas: Array) -> Array:
    """The quantiles that leave `TAIL` on each side.

    Fewer than 740 replicas do not reach that far, so their range is stretched about the median by
    the factor that would make up the difference for a normal law.
    """
    seen = max(TAIL, 1 / (len(replicas) + 1))
    low, middle, high = np.quantile(replicas, [seen, 0.5, 1 - seen], method="weibull")
    stretch = special.ndtri(TAIL) / special.ndtri(seen)
    return middle + stretch * (np.array([low, high]) - middle)


def band(check: Check, printed: str) -> tuple[float, float, float]:
    """The value that we expect to see printed, and the two ends of its band."""
    base, values = check.base, check.result
    if base:
        values = values / base.result if base.ratio else values - base.result
    ends = np.array([values[0], *_limits(values[1:])])
    outwards = np.array([0, -1, 1])
    if base:
        anchors = number(base.printed) + outwards * rounding(base.printed)
        ends = ends * anchors if base.ratio else ends + anchors
    expected, low, high = ends + outwards * rounding(printed)
    return expected, low, high


def verdict(cell: Any, check: Check, low: float, high: float) -> tuple[str, str]:
    """A cell's verdict and the reason for it."""
    inside = low <= number(cell.value) <= high
    if not cell.value:
        return "not comparable", "the printed value is unreadable"
    if check.exempt:
        return "not comparable", check.exempt
    if check.calibrated:
        return "calibrated", check.calibrated + ("" if inside else "; outside the band even so")
    if math.isnan(low + high) or (math.isnan(check.rival) and not check.arithmetic):
        raise RuntimeError(f"No band or no rival was computed for the cell {cell}.")
    if not inside and contradiction(cell):
        return "misprint", f"the paper contradicts itself: {contradiction(cell)}"
    if not inside:
        return "differs", UNEXPLAINED
    if check.arithmetic:
        return "arithmetic", check.arithmetic
    if low <= check.rival <= high:
        return "inconclusive", "the band holds the rival too"
    if check.wild:
        return "inconclusive", "a few extreme samples stretch the band"
    return "matches", "the band holds the printed value and excludes the rival"


def judge(cells: pd.DataFrame, checks: Sequence[Check]) -> pd.DataFrame:
    """The printed cells, each with its band and its verdict."""
    rows = []
    for cell, check in zip(cells.itertuples(index=False), checks, strict=True):
        expected, low, high = band(check, cell.value)
        row: dict[str, Any] = {"ours": check.result[0], "low": low, "high": high}
        row["verdict"], row["reason"] = verdict(cell, check, low, high)
        row |= check.extras
        row |= {"rival": check.rival, "expected": expected, "contrast": ""}
        if base := check.base:
            row["contrast"] = f"over {base.name}" if base.ratio else f"minus {base.name}"
        rows.append(row | {"distinct": check.distinct, "column": check.column})
    return cells.join(pd.DataFrame(rows, index=cells.index))


def explain(cells: pd.DataFrame, findings: Sequence[tuple[pd.Series, str]]) -> pd.DataFrame:
    """Give each cell that differs the first finding that applies to it. No verdict changes."""
    differs = cells["verdict"] == "differs"
    conditions = [applies & differs for applies, _ in findings]
    reasons = [reason for _, reason in findings]
    return cells.assign(reason=np.select(conditions, reasons, default=cells["reason"]))
