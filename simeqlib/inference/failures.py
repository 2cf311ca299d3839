"""Count what went wrong inside a batch, so that no sample is lost in silence."""

from typing import Any

import numpy as np

from simeqlib.estimators.estimate import Estimate

CAUTIONS = ("fallback", "skipped")
"""The kinds of failure that leave no NaN behind."""

_WORDS = {
    "estimate": "are singular, have missing values or otherwise give no result",
    "std_error": "have no positive variance, and so no standard error",
    "fallback": "have a corrected variance that is not positive, and use the classical one",
    "skipped": "have singular bootstrap samples, which are left out",
}


def counted(total: int, **counts: int) -> list[str]:
    """A sentence for each kind of failure that occurred."""
    return [f"{n:.0f} of {total} samples {_WORDS[kind]}." for kind, n in counts.items() if n]


def marks(estimate: Estimate) -> dict[str, Any]:
    """Which samples show each kind of failure."""
    failed = ~np.isfinite(estimate.params).all(axis=-1)
    shown = {"std_error": np.isnan(estimate.std_errors).any(axis=-1)}
    if estimate.fallback is not None:
        shown["fallback"] = estimate.fallback.any(axis=-1)
    if estimate.skipped is not None:
        shown["skipped"] = estimate.skipped > 0
    return {"estimate": failed} | {kind: mark & ~failed for kind, mark in shown.items()}


def cautions(estimate: Estimate) -> dict[str, int]:
    """How many samples show each of the `CAUTIONS` that can arise."""
    if estimate.fallback is None and estimate.skipped is None:
        return {}
    return {kind: int(mark.sum()) for kind, mark in marks(estimate).items() if kind in CAUTIONS}


def report(marks: dict[str, Any]) -> list[str]:
    total = max(np.size(mark) for mark in marks.values())
    return counted(total, **{kind: int(np.sum(mark)) for kind, mark in marks.items()})
