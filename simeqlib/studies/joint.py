"""Test a whole column of a table at once, and measure the test's power against its rival.

The statistic is d'S^-1 d, where d is the column's contrasts less the replicas' mean and S is the
replicas' covariance. Its p-value is its rank among the replicas' own, so it assumes no normality.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array
from simeqlib.studies.verdicts import Check, contradiction, number, rounding

LEVEL = 0.01
POWER = 0.8
"""A column that passes `matches` only if its rival would be rejected at least this often."""

COLUMNS = ["table", "column", "quantities", "distance", "pvalue", "power", "differs", "verdict"]
_FOLDS = 10


def _distances(tables: Array, replicas: Array) -> Array:
    """d'S^-1 d for each row of `tables`. Clipping keeps one wild replica from deciding S."""
    clipped = np.clip(replicas, *np.quantile(replicas, [0.01, 0.99], axis=0))
    mean, sd = clipped.mean(axis=0), clipped.std(axis=0)
    z, d = (clipped - mean) / sd, (tables - mean) / sd
    return np.vecdot(d @ np.linalg.pinv(z.T @ z / len(z), hermitian=True), d)


def rank(tables: Array, replicas: Array) -> tuple[Array, Array]:
    """Each table's distance and p-value.

    A table has no part in S, so each replica is measured with an S that left it out.
    """
    folds = np.array_split(np.arange(len(replicas)), min(_FOLDS, len(replicas)))
    left_out = [_distances(replicas[fold], np.delete(replicas, fold, axis=0)) for fold in folds]
    null = np.sort(np.concatenate(left_out))
    distances = _distances(tables, replicas)
    further = len(null) - np.searchsorted(null, distances)
    return distances, (1 + further) / (1 + len(null))


def _contrasts(members: Sequence[tuple[Any, Check]]) -> tuple[Array, Array, Array]:
    """The printed contrasts, the rival's, and the replicas' with the paper's rounding errors."""
    rng, columns = np.random.default_rng(0), []

    def rounded(result: Array, printed: str) -> Array:
        return result[1:] + rounding(printed) * rng.uniform(-1, 1, len(result) - 1)

    bases: dict[tuple[str, bytes], Array] = {}  # cells that share a base share its rounding error
    for cell, check in members:
        values = np.r_[number(cell.value), check.rival, rounded(check.result, cell.value)]
        if base := check.base:
            key = base.printed, base.result.tobytes()
            base_replicas = bases.setdefault(key, rounded(base.result, base.printed))
            base_values = np.r_[number(base.printed), number(base.printed), base_replicas]
            values = values / base_values if base.ratio else values - base_values
        columns.append(values)
    stacked = np.column_stack(columns)
    return stacked[0], stacked[1], stacked[2:]


def _test(members: Sequence[tuple[Any, Check]]) -> dict[str, Any]:
    printed, rival, replicas = _contrasts(members)
    rivals = replicas - np.median(replicas, axis=0) + rival
    distances, p = rank(np.vstack([printed, rivals]), replicas)
    power = np.mean(p[1:] <= LEVEL)
    if p[0] <= LEVEL:
        verdict = "differs"
    elif any(check.calibrated for _, check in members):
        verdict = "calibrated"
    else:
        verdict = "matches" if power >= POWER else "inconclusive"
    return {
        "quantities": len(members),
        "distance": distances[0],
        "pvalue": p[0],
        "power": power,
        "differs": sum(cell.verdict == "differs" for cell, _ in members),
        "verdict": verdict,
    }


def columns(judged: pd.DataFrame, checks: Sequence[Check]) -> pd.DataFrame:
    """One test for each column of each table, given the cells that `verdicts.judge` returns.

    Repeats are left out, with cells that are wild, not comparable or contradicted by the paper.
    """
    groups = defaultdict(list)
    for cell, check in zip(judged.itertuples(index=False), checks, strict=True):
        usable = cell.verdict != "not comparable" and not contradiction(cell)
        if check.column and check.distinct and usable and not check.wild:
            groups[cell.table, check.column].append((cell, check))
    rows = [
        {"table": table, "column": column, **_test(members)}
        for (table, column), members in groups.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
