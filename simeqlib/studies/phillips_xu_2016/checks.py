"""Judge Phillips and Xu's Tables 1 to 12.

We read three things into the paper that are not the library's defaults: t critical values,
bootstrap residuals scaled up for lost degrees of freedom, and for 2SLS the divisor T - K in the
correction. A corrected or bootstrap cell has the classical one as its base and rival. The rival
of the others is the textbook regression, in which nothing is biased. The column `variant` uses
T - K for both methods, and centres the unscaled bootstrap on the estimate.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from simeqlib._checks import Array
from simeqlib.samples.counts import Counts
from simeqlib.studies import claims, moments, verdicts
from simeqlib.studies.comparison import Comparison
from simeqlib.studies.phillips_xu_2016 import _NAME, _THEIRS, conclusions, experiment, power
from simeqlib.studies.phillips_xu_2016.statistics import (
    COEFFICIENTS,
    beta_rows,
    gamma_rows,
    samples,
)
from simeqlib.studies.settings import Settings

_OFF, _NORMAL = "the correction switched off", "normal critical values"
_UNSCALED, _UNCENTRED = "unscaled bootstrap residuals", "the bootstrap as printed in (53)"
_OVER_T, _OVER_T_K = "the divisor T for 2SLS", "the divisor T - K for Fuller"
_LABELS = {"2sls": "2SLS", "fuller1": "Fuller"}
_RUNS = {"bootstrap": "bootstrap", "unscaled": "others", "uncentred": "others"}


def _reading(method: str, variance: str, trial: str = "") -> str:
    """Which of our simulated variance estimates stands for a printed one."""
    if variance == "corrected":
        adopted = "over T-K" if method == "2sls" else "over T"
        return {_OFF: "asymptotic", _OVER_T: "over T", _OVER_T_K: "over T-K"}.get(trial, adopted)
    if variance == "bootstrap":
        return {_UNSCALED: "unscaled", _UNCENTRED: "uncentred"}.get(trial, variance)
    return variance


def _column(cell: Any) -> str:
    if cell.statistic in ("sd", "max", "min"):
        return ""
    if cell.parameter.startswith("gamma"):
        return "other coefficients"
    if cell.variance == "corrected":
        return f"corrected {_LABELS[cell.estimator]}"
    if cell.variance == "bootstrap":
        return "bootstrap " + ("tests" if cell.statistic in ("size", "coverage") else "variances")
    return "classical"


def _textbook(statistic: str, mean: float, df: int) -> float:
    """The statistic with fixed regressors, where a variance estimate is chi-squared."""
    shares = {"median": 0.5, "min": 1 / _THEIRS, "max": 1 - 1 / _THEIRS}
    exact = {"bias": 0, "ratio": 1, "size": 0.05, "coverage": 0.95, "sd": mean * np.sqrt(2 / df)}
    if statistic in shares:
        return stats.chi2.ppf(shares[statistic], df, scale=mean / df)
    return exact.get(statistic, mean)


class Study(Comparison):
    NAME, KEYS = _NAME, ["table", "estimator", "parameter", "variance", "statistic"]
    TRIALS = {_OFF: "fault"} | dict.fromkeys(
        [_NORMAL, _UNSCALED, _UNCENTRED, _OVER_T, _OVER_T_K], "reading"
    )
    EXTRAS = ["variant", "variant_margin"]

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.designs = {c.table: c for c in self.cells.itertuples(index=False)}
        self.pieces = experiment.run(settings, list(self.designs))
        self.results = {}
        for table, piece in self.pieces.items():
            T = int(self.designs[table].T)
            bias = self.value(table, "2sls", "beta", "", "bias")
            self.results[table] = beta_rows(settings, table, T, bias, piece) | gamma_rows(piece)

    def _result(self, cell: Any, kind: str, shared: str, trial: str = "") -> Array:
        """The cell's statistic for the estimate `kind`, in the run that also has `shared`."""
        run = cell.parameter if "gamma" in cell.parameter else _RUNS.get(shared, "analytic")
        if not kind:
            kind = "sigma2" if cell.parameter == "sigma2" else "error"
        size = "normal size" if trial == _NORMAL else "size"
        name = {"bias": "mean", "size": size, "coverage": size}.get(cell.statistic, cell.statistic)
        result = self.results[cell.table][run][cell.estimator, kind, name]
        return 1 - result if cell.statistic == "coverage" else result

    def _exempt(self, cell: Any) -> str:
        if "row duplicates" in cell.flag:
            return f"the row is a copy of one in {cell.flag.rpartition('duplicates ')[2]}"
        order = {"mean": 1, "ratio": 1, "sd": 2}.get(cell.statistic, 0)
        counts = Counts(int(cell.T), COEFFICIENTS - 1, int(cell.L) + 1, 1)
        # The residual variance grows like the estimate's square, as a bootstrap variance does.
        statistic = "variance" if cell.variance in ("asymptotic", "corrected") else "bootstrap"
        return moments.missing(order, cell.estimator, counts, statistic)

    def _rival(self, cell: Any, kind: str, trial: str) -> tuple[float, verdicts.Base | None]:
        if cell.variance in ("corrected", "bootstrap"):
            classical = self.printed[
                cell.table, cell.estimator, cell.parameter, "asymptotic", cell.statistic
            ]
            result = self._result(cell, "asymptotic", kind, trial)
            ratio = cell.statistic not in ("size", "coverage")
            rival, base = verdicts.against("classical", classical, result, ratio)
            unpaired = cell.statistic in ("max", "min") or self._exempt(classical)
            return rival, None if unpaired else base
        variances = self.pieces[cell.table]["textbook"]
        means = {"sigma2": 2.0} | dict(zip(["beta", "gamma1", "gamma2"], variances, strict=False))
        return _textbook(cell.statistic, means[cell.parameter], int(cell.T) - COEFFICIENTS), None

    def _variant(self, cell: Any) -> dict[str, float]:
        kind = {"corrected": "over T-K", "bootstrap": "uncentred"}.get(cell.variance)
        if not kind or cell.parameter != "beta" or cell.statistic in ("max", "min"):
            return {}
        result = self._result(cell, kind, kind)
        return {"variant": result[0], "variant_margin": 3 * result[1:].std()}

    def check(self, cell: Any, trial: str) -> verdicts.Check:
        if "gamma" in cell.parameter and trial in (_UNSCALED, _UNCENTRED):
            trial = ""  # these were simulated for beta alone
        kind = _reading(cell.estimator, cell.variance, trial)
        fitted = (cell.estimator, cell.parameter, cell.statistic) == ("2sls", "beta", "bias")
        repeat = cell.statistic == "coverage" or (cell.statistic == "mean" and cell.variance != "")
        return verdicts.Check(
            self._result(cell, kind, kind, trial),
            *self._rival(cell, kind, trial),
            column="" if fitted else _column(cell),
            distinct=not repeat and "row duplicates" not in cell.flag,
            exempt=self._exempt(cell),
            calibrated=f"fixes mu2 = {self.pieces[cell.table]['mu2']:.1f}" if fitted else "",
            extras=self._variant(cell),
        )

    def findings(self, cells: pd.DataFrame) -> list[tuple[pd.Series, str]]:
        resampled, corrected = (cells["variance"] == kind for kind in ("bootstrap", "corrected"))
        return [
            (
                resampled & cells["statistic"].isin(["size", "coverage"]),
                "the printed bootstrap tests do not follow from the printed bootstrap variances; "
                "ruled out: both centrings, scaled and unscaled residuals, and percentile, basic "
                "and symmetric intervals",
            ),
            (
                cells["statistic"].isin(["max", "min"]),
                "a single extreme draw, whose band rests on a fitted tail",
            ),
            (
                corrected & (cells["estimator"] == "fuller1"),
                "the paper leaves open how Fuller's correction estimates Q, C and q; ruled out: "
                "the divisors T and T - K",
            ),
            (
                corrected & cells["parameter"].str.startswith("gamma"),
                "the paper leaves open which coefficients fall back to the classical variance "
                "when one corrected variance is negative",
            ),
        ]

    def _power_samples(self, table: str) -> dict[tuple[str, str], Array]:
        estimates = samples(self.pieces[table], "bootstrap")
        kinds = itertools.product(_LABELS, ["error", "asymptotic", "corrected", "bootstrap"])
        return {(method, kind): estimates[method, _reading(method, kind)] for method, kind in kinds}

    def own_parts(self) -> dict[str, pd.DataFrame]:
        tables = [table for table in power.TABLES if table in self.designs]
        frames = [power.curves(t, int(self.designs[t].T), self._power_samples(t)) for t in tables]
        return {"power": pd.concat(frames) if frames else pd.DataFrame(columns=power.COLUMNS)}

    def _beta_cell(
        self, table: str, ours: bool, method: str, variance: str, statistic: str, shared: str = ""
    ) -> Any:
        cell = self.printed[table, method, "beta", variance, statistic]
        if self._exempt(cell):
            return np.nan
        if not ours:
            return verdicts.number(cell.value)
        return self._result(cell, _reading(method, variance), shared or variance)

    def cases(self) -> Iterator[claims.Case]:
        for table, (method, label) in itertools.product(self.designs, _LABELS.items()):
            printed = conclusions.measures(method, partial(self._beta_cell, table, False))
            ours = conclusions.measures(method, partial(self._beta_cell, table, True))
            for (claim, value), (_, result) in zip(printed, ours, strict=True):
                if not np.isnan(result).any():
                    yield claims.Case(claim, label, table, value, result)
            if table in power.TABLES:
                yield from self._power_cases(table, method)

    def _power_cases(self, table: str, method: str) -> Iterator[claims.Case]:
        estimates, T = self._power_samples(table), int(self.designs[table].T)
        error = estimates[method, "error"]
        classical, corrected = estimates[method, "asymptotic"], estimates[method, "corrected"]
        for tail in power.TAILS:
            rng = self.settings.rng(f"{table}-power")
            raw, adjusted = power.gains(error, classical, corrected, tail, T, rng)
            case = f"{power.TABLES[table]}, {tail}"
            yield claims.Case(conclusions.POWER, _LABELS[method], case, np.nan, raw)
            yield claims.Case(conclusions.ADJUSTED, _LABELS[method], case, np.nan, adjusted)
