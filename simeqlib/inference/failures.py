"""Count what went wrong inside a batch, so that no sample is lost in silence."""

from typing import Any

import numpy as np

from simeqlib.estimators.kclass import Estimate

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
    found = {
        "std_error": np.isnan(estimate.std_errors).any(axis=-1),
        "fallback": estimate.fallback is not None and estimate.fallback.any(axis=-1),
        "skipped": estimate.skipped is not None and estimate.skipped > 0,
    }
    return {"estimate": failed} | {kind: mark & ~failed for kind, mark in found.items()}


def cautions(estimate: Estimate) -> dict[str, int]:
    """How many samples show the failures that leave no NaN behind."""
    return {
        kind: 0 if getattr(estimate, kind) is None else int(marks(estimate)[kind].sum())
        for kind in ("fallback", "skipped")
    }


def report(marks: dict[str, Any]) -> list[str]:
    total = max(np.size(mark) for mark in marks.values())
    return counted(total, **{kind: int(np.sum(mark)) for kind, mark in marks.items()})
