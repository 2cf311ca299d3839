"""Judge Wang's Tables A.1 to D.1.

The thesis's draw of X is unknown, so our draws are the replicas, under the covariance that its
program used. The column `stated` is the median under the text's. A correction has the uncorrected
estimator as its base and rival, Fuller has 2SLS, and Table D.1 has T = 50. Otherwise the rival of
a bias is zero, and that of an MSE the asymptotic variance.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array
from simeqlib.samples.counts import Counts
from simeqlib.studies import moments, replicas, verdicts
from simeqlib.studies.claims import Case
from simeqlib.studies.comparison import Comparison
from simeqlib.studies.settings import Settings
from simeqlib.studies.wang_2017 import _REDUCED, _STRUCTURAL, conclusions, experiment
from simeqlib.studies.wang_2017.experiment import uncorrected

_FLIPPED, _OFF = "the sign of the bias flipped", "the corrections switched off"
_PERCENTAGES = {"percent_bias": "mc_bias", "approx_percent_bias": "approx_bias"}
_NAMES = {"mc_bias": "bias", "approx_bias": "approximation", "mse": "MSE"}
_SHOWN_DRAWS = 40


def _parameters(estimator: str) -> list[str]:
    return _REDUCED if estimator.endswith("ols") else _STRUCTURAL


def _exempt(T: str, L: str, estimator: str, statistic: str) -> str:
    correction = "analytic" if estimator.startswith("c") else None
    order = {"mc_bias": 1, "mse": 2}.get(_PERCENTAGES.get(statistic, statistic), 0)
    g = 0 if estimator.endswith("ols") else 2
    k2 = g + int(L) if g else 0
    counts = Counts(int(T), len(_parameters(estimator)) - g, k2, g)
    return moments.missing(
        order, uncorrected(estimator), counts, correction=correction, lagged=True
    )


def _quantity(cell: Any) -> tuple[str, ...]:
    """What a cell measures, wherever and in whatever unit it is printed."""
    statistic = _PERCENTAGES.get(cell.statistic, cell.statistic)
    return cell.T, cell.L, cell.parameter, cell.estimator, statistic


class Study(Comparison):
    NAME, KEYS = "wang_2017", ["table", "T", "L", "parameter", "estimator", "statistic"]
    TRIALS = {_FLIPPED: "fault", _OFF: "fault"}
    EXTRAS = ["stated", "replications_per_draw"]

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        groups = self.cells.groupby(["T", "L"])["estimator"]
        self.designs = [(int(T), int(L), tuple(sorted(set(names)))) for (T, L), names in groups]
        self.pieces = experiment.run(settings, self.designs)
        self.sizes = experiment.sizes(settings)[1]
        self.first = {_quantity(cell): cell for cell in reversed(self.printed.values())}

    def _draws(self, cell: Any, trial: str = "", covariance: str = "program") -> Array:
        T, L, parameter, estimator, statistic = _quantity(cell)
        if trial == _OFF:
            estimator = uncorrected(estimator)
        column = self.pieces[covariance][f"{T}/{L}/{estimator}/{statistic}"]
        unit = 100 / abs(float(cell.true_value)) if cell.statistic in _PERCENTAGES else 1
        sign = -1 if trial == _FLIPPED and statistic == "mc_bias" else 1
        return sign * unit * column[:, 0, _parameters(estimator).index(parameter)]

    def _rival(self, cell: Any, trial: str) -> tuple[float, verdicts.Base | None]:
        if cell.table == "D.1" and cell.T != "50":
            name, other = "T = 50", cell._replace(T="50")
        elif cell.estimator != uncorrected(cell.estimator):
            name, other = "uncorrected", cell._replace(estimator=uncorrected(cell.estimator))
        elif cell.estimator == "fuller1":
            name, other = "2SLS", cell._replace(estimator="2sls")
        elif cell.statistic == "mse":
            return np.median(self._draws(cell._replace(statistic="asymptotic"))), None
        else:
            return 0.0, None
        printed = self.printed[tuple(getattr(other, key) for key in self.KEYS)]
        result = replicas.from_draws(self._draws(other, trial))
        return verdicts.against(name, printed, result, cell.statistic == "mse")

    def _replications(self, cell: Any) -> int:
        if cell.statistic.startswith("approx") or cell.statistic.endswith("part"):
            return 0
        correction = cell.estimator.removesuffix(uncorrected(cell.estimator))
        sizes = {"": self.sizes.plain, "c": self.sizes.analytic, "boot": self.sizes.bootstrap}
        return sizes[correction]

    def check(self, cell: Any, trial: str) -> verdicts.Check:
        name = _NAMES.get(cell.statistic, cell.statistic.replace("_", " "))
        column = f"{cell.estimator} {name}, T = {cell.T}, L = {cell.L}"
        stated = np.median(self._draws(cell, covariance="stated"))
        return verdicts.Check(
            replicas.from_draws(self._draws(cell, trial)),
            *self._rival(cell, trial),
            column="2sls bias, by T" if cell.table == "D.1" else column,
            # The dynamic part is the total less the simultaneity part.
            distinct=self.first[_quantity(cell)] == cell and cell.statistic != "dynamic_part",
            exempt=_exempt(cell.T, cell.L, cell.estimator, cell.statistic),
            extras={"stated": stated, "replications_per_draw": self._replications(cell)},
        )

    def findings(self, cells: pd.DataFrame) -> list[tuple[pd.Series, str]]:
        formula = cells["replications_per_draw"] == 0
        return [
            (
                formula & (cells["estimator"] == "ols"),
                "the printed approximation is unexplained, and the thesis prints no program for it",
            ),
            (
                formula & (cells["estimator"] == "fuller1"),
                "the printed approximation is unexplained; the stated covariance comes closer, but "
                "neither it nor three readings of the thesis's formula reproduce it",
            ),
            (
                formula,
                "the printed approximation is unexplained; ruled out: the draw of X, either "
                "covariance, and the appendix's function with all twenty of its terms",
            ),
            (
                cells["estimator"].str.startswith("c"),
                "the printed analytic correction is unexplained; ruled out: the stated covariance, "
                "subtracting the printed approximation, and for 2SLS the appendix's version",
            ),
            (
                (cells["T"] == "50") & (cells["L"] != "2"),
                "may come from a rare draw of X at T = 50; ruled out: other starting values, and "
                "trimming extreme estimates",
            ),
        ]

    def own_parts(self) -> dict[str, pd.DataFrame]:
        """The first coefficient of each equation, in the first draws."""
        rows = []
        for covariance, piece in self.pieces.items():
            for key, draws in piece.items():
                T, L, estimator, statistic = key.split("/")
                if statistic == "asymptotic":
                    continue
                labels = T, L, _parameters(estimator)[0], estimator, statistic
                for draw, (values, errors) in enumerate(draws[:_SHOWN_DRAWS]):
                    rows.append((covariance, draw, *labels, values[0], errors[0]))
        keys = ["covariance", "draw", *self.KEYS[1:]]
        return {"draws": pd.DataFrame(rows, columns=[*keys, "value", "se"]).sort_values(keys)}

    def _column(self, T: int, L: int, estimator: str, statistic: str) -> tuple[Array, Array] | None:
        ours = self.pieces["program"].get(f"{T}/{L}/{estimator}/{statistic}")
        cells: list[Any] = [
            self.first.get((str(T), str(L), p, estimator, statistic))
            for p in _parameters(estimator)
        ]
        if ours is None or not all(cells) or _exempt(str(T), str(L), estimator, statistic):
            return None
        printed = [
            np.nan if verdicts.contradiction(c) and statistic == "mse" else verdicts.number(c.value)
            for c in cells
        ]
        return np.array(printed), ours

    def cases(self) -> Iterator[Case]:
        piece = self.pieces["program"]
        for T, L, _ in sorted(self.designs):
            rng = self.settings.rng(f"{T}-{L}-claims")
            yield from conclusions.design_cases(f"{T}, {L}", partial(self._column, T, L), rng)
        for T, L in itertools.product((70, 90, 100), (4, 6)):  # the designs of Table D.1
            before, after = (piece.get(f"{size}/{L}/2sls/mc_bias") for size in (50, T))
            if before is not None and after is not None:
                share = conclusions.rises(before, after, self.settings.rng(f"{T}-{L}-rises"))
                yield Case(conclusions.RISES, f"L = {L}", f"50 to {T}", np.nan, share)
