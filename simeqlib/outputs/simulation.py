"""The results of a Monte Carlo experiment, as tidy tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, check_choice, warn
from simeqlib.estimators.properties import Moments
from simeqlib.inference.failures import CAUTIONS, counted
from simeqlib.outputs.tables import Table, number
from simeqlib.simulation import summaries
from simeqlib.simulation.store import Chunk

_FOOTNOTES = {
    "does not exist": "† This moment does not exist, so more samples will not settle it.",
    "may not exist": "‡ This moment may not exist, and then more samples will not settle it.",
    "se is unreliable": "* The standard error is unreliable: it needs a moment that may not exist.",
}


def _small(se: float) -> str:
    return f"{se:.4f}" if 1e-4 <= se < 1e6 else number(se)


def _note(statistic: str, estimate: Moments, variance: Moments) -> str:
    needs = [(estimate, summaries.MOMENTS_NEEDED.get(statistic, 0))]
    if statistic == "variance_ratio":
        needs.append((variance, 1))
    if any(order > known.most for known, order in needs):
        return "does not exist"
    if any(order > known.least for known, order in needs):
        return "may not exist"
    if any(2 * order > known.least for known, order in needs):
        return "se is unreliable"
    return ""


def _add_up(chunks: Iterable[Chunk], replications: int, chunk_size: int) -> Chunk:
    """Add the chunks' sums, and set their draws end to end."""
    totals: Chunk = {}
    for i, chunk in enumerate(chunks):
        start = i * chunk_size
        for key, value in chunk.items():
            if key.startswith(("params", "std_errors")):
                if key not in totals:
                    totals[key] = np.empty((replications, value.shape[1]))
                totals[key][start : start + len(value)] = value
            else:
                totals[key] = totals.get(key, 0) + value
    return totals


class Simulation:
    """The results of `simulate`.

    Attributes
    ----------
    replications, seed : int
    failures : dict of int
        For each estimator, the samples that gave no finite estimate and are left out.
    draws, std_errors : dict of (replications, coefficients) arrays
        For each estimator. Empty unless `keep_draws` was set.
    """

    def __init__(
        self,
        design: dict[str, Any],
        chunks: Iterable[Chunk],
        moments: list[tuple[Moments, Moments]],
    ) -> None:
        self._design, self._moments = design, moments
        self.replications: int = design["replications"]
        self.seed: int = design["seed"]
        totals = _add_up(chunks, self.replications, design["chunk_size"])

        def collect(kind: str) -> dict[str, Array]:
            keys = {name: f"{kind}{i}" for i, name in enumerate(design["estimators"])}
            return {name: totals[key] for name, key in keys.items() if key in totals}

        self._sums, self.draws = collect("sums"), collect("params")
        self.std_errors, self._unbounded = collect("std_errors"), collect("unbounded")
        self.failures: dict[str, int] = {}
        self._cautions: list[str] = []
        for name, total in self._sums.items():
            sums = dict(zip(summaries.SUMS, total, strict=True))
            self.failures[name] = self.replications - int(np.nanmin(sums["n"]))
            counts = dict(zip(CAUTIONS, collect("cautions").get(name, ()), strict=False))
            if name in self._unbounded or sums["tests"].any():  # it reports standard errors
                tests = sums["tests"] + self._unbounded.get(name, 0)
                counts["std_error"] = np.nanmax(sums["n"] - tests)
            sentences = counted(self.replications, estimate=self.failures[name], **counts)
            if name in collect("like_pvalues"):
                sentences.append(
                    "its pair is read as estimates and standard errors, but looks like a test's "
                    "statistics and p-values. If it is a test, wrap it in sq.as_test."
                )
            self._cautions += [f"{name}: {sentence}" for sentence in sentences]

    def _records(self, wanted: Sequence[str]) -> Iterable[tuple[Any, ...]]:
        design = self._design
        for (name, total), moments in zip(self._sums.items(), self._moments, strict=True):
            width = total.shape[1]
            available = summaries.from_sums(total, self._unbounded.get(name, 0))
            if name in self.draws and {"median_bias", "iqr"} & set(wanted):
                available |= summaries.from_draws(self.draws[name] - design["true values"][:width])
            for j, parameter in enumerate(design["parameters"][:width]):
                for statistic in wanted:
                    if statistic not in available:
                        continue
                    values, std_errors = available[statistic]
                    if not np.isnan(values[j]):
                        note = _note(statistic, *moments)
                        yield name, parameter, statistic, values[j], std_errors[j], note

    def _frame(self, statistics: str | Sequence[str] | None) -> pd.DataFrame:
        wanted = [statistics] if isinstance(statistics, str) else statistics
        for statistic in wanted or ():
            check_choice("statistic", statistic, summaries.STATISTICS)
            if statistic in ("median_bias", "iqr") and not self.draws:
                raise InputError(f"{statistic} is a quantile; run simulate with keep_draws=True.")
        columns = ["estimator", "parameter", "statistic", "value", "se", "note"]
        return pd.DataFrame(self._records(wanted or summaries.STATISTICS), columns=columns)

    def summary(self, statistics: str | Sequence[str] | None = None) -> pd.DataFrame:
        """One row per estimator, parameter and statistic, with its Monte Carlo standard error.

        The statistics are "bias", "mad" (mean absolute error), "variance", "mse" and "rmse";
        with `keep_draws`, "median_bias" and "iqr"; and for estimators that report standard
        errors, "variance_ratio" (mean estimated variance over variance), "coverage", "size" and
        "power". The `note` column marks a moment that "does not exist" or "may not exist", which
        also raises a warning, and one whose standard error needs a higher moment that may not. A
        blank says only that nothing is known against it, as for your own functions.
        """
        frame = self._frame(statistics)
        absent = frame[frame["note"].str.endswith("exist")]
        for (name, note), rows in absent.groupby(["estimator", "note"], sort=False):
            listed = ", ".join(rows["statistic"].unique())
            if note == "may not exist":
                lacks, will = "may lack", "may"
            else:
                lacks, will = "lacks", "will"
            warn(
                f"{name} {lacks} the moments behind its {listed}: "
                f"more samples {will} not settle them."
            )
        return frame

    def table(
        self, statistics: str | Sequence[str] | None = None, parameter: str | None = None
    ) -> Table:
        """One parameter's statistics side by side; by default the first parameter's.

        `statistics` picks among those of `summary`, and `parameter` is a coefficient's name.
        """
        frame, parameters = self._frame(statistics), self._design["parameters"]
        if not parameter:
            reported = [name for name in parameters if name in set(frame["parameter"])]
            parameter = (reported or parameters)[0]
        check_choice("parameter", parameter, parameters)
        frame = frame[frame["parameter"] == parameter]
        marks = {"": ""} | {note: f" {text[0]}" for note, text in _FOOTNOTES.items()}
        cells = {
            (name, statistic): f"{number(value)} ({_small(se)}){marks[note]}"
            for name, _, statistic, value, se, note in frame.to_numpy()
        }
        shown = list(frame["statistic"].unique())
        rows = [[name, *(cells.get((name, s), "") for s in shown)] for name in self._sums]
        notes = [f"{self.replications:,} replications; Monte Carlo standard errors in parentheses."]
        notes += [text for note, text in _FOOTNOTES.items() if note in set(frame["note"])]
        notes += self._cautions
        return Table(f"Simulation results for {parameter}", ["Estimator", *shown], rows, notes)

    def _overview(self) -> Table:
        return self.table(["bias", "rmse", "coverage"])

    def __repr__(self) -> str:
        return repr(self._overview())

    def _repr_html_(self) -> str:
        return self._overview().to_html()
