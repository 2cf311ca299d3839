"""What the checks on the data add to a fit, and how that grows with the rows."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from _measure import report

import simeqlib as sq

CHECKS = {
    "inputs.rows": ["scan", "_crossing_cautions"],
    "inputs.cells": ["label_cautions", "number_cautions"],
    "inputs.columns": ["refuse_numeric_text"],
    "inputs.timeline": ["_unheeded", "label_cautions"],
    "inputs.design": ["check_nesting", "check_roles", "check_size", "check_rank"],
    "interface._run": ["few_clusters", "held_fixed", "joint_identification"],
}
STATIC = "y ~ x1 + x2 + x3 + [w ~ z1 + z2 + z3]"
FITS: dict[str, Callable[[pd.DataFrame], object]] = {
    "numbers": partial(sq.fit, STATIC),
    "labels and clusters": partial(sq.fit, f"{STATIC} + region", cov="cluster", clusters="firm"),
    "a panel with lags": partial(sq.fit, f"{STATIC} + lag(y, 1)", time=["firm", "year"]),
}


def frame(rows: int) -> pd.DataFrame:
    names, row = ["y", "w", "x1", "x2", "x3", "z1", "z2", "z3"], np.arange(rows)
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 8)), columns=names).copy()
    data["w"] += data["z1"] + data["z2"]
    regions = np.resize(["east", "north", "south", "west"], rows)
    return data.assign(region=regions, firm=[f"firm {i}" for i in row // 50], year=1970 + row % 50)


def split(fit: Callable[[], object]) -> tuple[float, float]:
    """The processor time of one fit that goes on the checks, and on everything else."""
    spent = [0.0]

    def timed(check: Callable[..., Any], *args: Any, **options: Any) -> Any:
        if args and isinstance(args[0], sq.Sample):
            _ = args[0].reduction  # the estimate needs this, checked or not
        start = time.process_time()
        answer = check(*args, **options)
        spent[0] += time.process_time() - start
        return answer

    with ExitStack() as stack:
        for path, names in CHECKS.items():
            module = import_module(f"simeqlib.{path}")
            for name in names:
                stack.enter_context(
                    mock.patch.object(module, name, partial(timed, getattr(module, name)))
                )
        start = time.process_time()
        fit()
        return spent[0], time.process_time() - start - spent[0]


frames = frame(250_000), frame(1_000_000)
for what, fit in FITS.items():
    small, large = (np.min([split(partial(fit, d)) for _ in range(3)], axis=0) for d in frames)
    report(
        f"Checks on a million rows, {what}: per cent added", 100 * large[0] / large[1], "under 10"
    )
    report("  their time, over that for a quarter of the rows", large[0] / small[0], "about 4")
