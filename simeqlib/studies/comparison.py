"""What each paper's study supplies, and how that becomes the files of a replication."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from simeqlib.studies import claims, joint, verdicts
from simeqlib.studies.settings import Settings

_FIRST = ["ours", "low", "high", "verdict", "reason"]
_LAST = ["rival", "expected", "contrast", "distinct", "column"]


class Comparison(ABC):
    """A paper's printed cells beside our simulation of them. Making one runs the simulation.

    A trial judges the same cells after a change to our side. A "fault" is a mistake planted to
    show that the tests notice it; a "reading" is a way to read the paper that we did not adopt.
    """

    NAME: ClassVar[str]
    KEYS: ClassVar[list[str]]
    TRIALS: ClassVar[dict[str, str]]
    EXTRAS: ClassVar[list[str]] = []

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.cells = verdicts.published(self.NAME, settings.tables)
        every = verdicts.published(self.NAME)
        keys = every[self.KEYS].itertuples(index=False, name=None)
        self.printed: dict[Any, Any] = dict(zip(keys, every.itertuples(index=False), strict=True))

    def value(self, *key: str) -> float:
        """The number printed under these `KEYS`, or NaN."""
        return verdicts.number(self.printed[key].value if key in self.printed else "")

    @abstractmethod
    def check(self, cell: Any, trial: str) -> verdicts.Check:
        """How to judge one printed cell, in this trial or in none."""

    @abstractmethod
    def findings(self, cells: pd.DataFrame) -> list[tuple[pd.Series, str]]:
        """What is known about the cells that differ, for `verdicts.explain`."""

    @abstractmethod
    def cases(self) -> Iterator[claims.Case]:
        """The evidence on the paper's conclusions."""

    def own_parts(self) -> dict[str, pd.DataFrame]:
        return {}

    def judge(self, trial: str = "") -> tuple[pd.DataFrame, pd.DataFrame]:
        """The verdicts on the cells, and on the columns."""
        checks = [self.check(cell, trial) for cell in self.cells.itertuples(index=False)]
        cells = verdicts.judge(self.cells, checks)
        return cells, joint.columns(cells, checks)

    def parts(self) -> dict[str, pd.DataFrame]:
        cells, tests = self.judge()
        trials = []
        for trial, kind in self.TRIALS.items():
            _, trial_tests = self.judge(trial)
            both = trial_tests.merge(tests, "left", ["table", "column"], suffixes=("", "_adopted"))
            touched = ~np.isclose(both["distance"], both["distance_adopted"])
            kept = both.loc[touched, [*joint.COLUMNS, "verdict_adopted", "differs_adopted"]]
            trials.append(kept.drop(columns="power").assign(trial=trial, kind=kind))
        cells = verdicts.explain(cells, self.findings(cells))
        return {
            "cells": cells.reindex(columns=[*self.cells, *_FIRST, *self.EXTRAS, *_LAST]),
            **self.own_parts(),
            "columns": tests,
            "trials": pd.concat(trials),
            "claims": claims.judge(self.cases()),
        }
