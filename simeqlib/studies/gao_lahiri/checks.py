"""Judge Gao and Lahiri's Tables 1 to 13.

`ours` runs the paper's samplers as we infer that its tables did: free-running, with Geweke's chain
started at OLS and a mode read from a histogram. The column `correct` comes from the exact samplers
and a kernel estimate of the mode; `unsettled` is the share of those chains that R-hat flags.
Every estimator has 2SLS as its base and rival.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simeqlib._checks import Array
from simeqlib.samples.counts import Counts
from simeqlib.studies import moments, replicas, verdicts
from simeqlib.studies.claims import Case
from simeqlib.studies.comparison import Comparison
from simeqlib.studies.gao_lahiri import conclusions, experiment
from simeqlib.studies.gao_lahiri.experiment import BIN, CLASSICAL, PRIORS, Chain
from simeqlib.studies.settings import Piece, Settings

Design: TypeAlias = tuple[str, ...]
"""T, rho, k2 and R^2, as printed."""

_SWAPS = {
    "the flat posterior in place of Chao-Phillips's": ("cp_", "liml_gs_"),
    "Chao-Phillips's posterior in place of KVD's": ("kvd_", "cp_"),
    "a kernel estimate of the mode": ("_mode", "_kernel"),
    "Geweke's chain started at Fuller's estimate": ("geweke_", "geweke_from_fuller_"),
}
_UNPRINTED = {"burn_gs": 100, "burn_mh": 100, "iterations": 2000}  # Table 13 gives no settings


def _results(
    estimates: Piece, theirs: int, rng: np.random.Generator
) -> dict[tuple[str, str], Array]:
    """The four printed statistics of each estimate, or acceptance rate. The true beta is 1."""
    powers = {"e": np.positive, "e2": np.square, "abs": np.abs}
    terms = {(name, p): f(x - 1.0) for name, x in estimates.items() for p, f in powers.items()}
    means = replicas.batch_means(terms, theirs, rng)
    results: dict[tuple[str, str], Array] = {}
    for name, x in estimates.items():
        e, e2, size = (means[name, p] for p in powers)
        results[name, "mean"] = replicas.widen(1 + e, len(x), theirs)
        std = np.sqrt(np.maximum(e2 - e**2, 1e-300) * theirs / (theirs - 1))
        for statistic, value in {"std": std, "rmse": np.sqrt(e2), "mad": size}.items():
            # Logarithms keep a heavy-tailed spread from being widened below zero.
            results[name, statistic] = np.exp(replicas.widen(np.log(value), len(x), theirs))
    return results


def _wild(x: Array, statistic: str) -> bool:
    """Whether 1% of the data sets supply over a third of the sum behind the statistic."""
    power = 2 if statistic in ("std", "rmse") else 1
    terms = np.sort(abs(x - np.median(x)).astype(float) ** power)
    few = max(1, len(x) // 100)
    return bool(terms[-few:].sum() > terms.sum() / 3)


def _exempt(cell: Any) -> str:
    name, k2 = cell.estimator, int(cell.k2)
    if name.startswith("liml_gs") and k2 == 1:
        return "with one instrument this posterior is improper"
    # The screen on R^2 keeps the first stage from zero, which gives 2SLS every moment. With one
    # instrument LIML is 2SLS.
    if name not in CLASSICAL or name == "2sls" or (name, k2) == ("liml", 1):
        return ""
    order = 2 if cell.statistic in ("std", "rmse") else 1
    return moments.missing(order, name, Counts(int(cell.T), 1, k2, 1))


def _shape(design: Design) -> experiment.Shape:
    T, rho, k2, r2 = design
    return int(T), float(rho), int(k2), float(r2)


def _mirror(design: Design) -> Design:
    T, rho, k2, r2 = design
    return T, f"{-float(rho):.2f}", k2, r2


class Study(Comparison):
    NAME, KEYS = "gao_lahiri", ["T", "rho", "k2", "r2", "estimator", "statistic"]
    TRIALS = dict(zip(_SWAPS, ["fault", "fault", "reading", "reading"], strict=True))
    EXTRAS = ["data_sets", "correct", "unsettled"]

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        groups = dict(list(self.cells.groupby(self.KEYS[:4], sort=False)))
        self.tables = {design: cells["table"].iloc[0] for design, cells in groups.items()}
        jobs = [(_shape(design), self._chains(design)) for design in groups]
        self.pieces = dict(zip(groups, experiment.run(settings, jobs), strict=True))
        self.results, self.correct = {}, {}
        for design, piece in self.pieces.items():
            theirs = int(groups[design]["replications"].iloc[0])
            rng = settings.rng(f"{design}")
            exact = {k.removeprefix("correct/"): x for k, x in piece.items() if "correct/" in k}
            few = len(next(iter(exact.values())))  # the data sets that the exact samplers got
            exact |= {name: piece[name][:few] for name in CLASSICAL}
            as_in_paper = {name: x for name, x in piece.items() if "/" not in name}
            self.results[design] = _results(as_in_paper, theirs, rng)
            self.correct[design] = _results(exact, theirs, rng)

    def _chains(self, design: Design) -> tuple[Chain, ...]:
        chains = []
        for name in ("geweke", "cp", "kvd"):
            if (*design, f"{name}_median", "mean") in self.printed:
                printed = [self.value(*design, name, setting) for setting in _UNPRINTED]
                gibbs, mh, draws = _UNPRINTED.values() if np.isnan(printed[2]) else printed
                chains.append(Chain(name, int(np.nansum([gibbs, mh])), int(draws)))
        return tuple(chains)

    def _acceptance(self, cell: Any, design: Design) -> verdicts.Check:
        """The mean's rival is the sampler that the text describes. The paper finds that the rate
        is steady for CP and erratic for KVD, so each one's spread is the other's rival."""
        name, piece = cell.estimator, self.pieces[design]
        if cell.statistic == "acceptance_mean":
            statistic, rival = "mean", piece[f"restart/{name}"].mean()
        else:
            nearest = cell.T, cell.rho.lstrip("-"), max(cell.k2, "4"), cell.r2
            other = "kvd" if name == "cp" else "cp"
            statistic, rival = "std", self.value(*nearest, other, cell.statistic)
        result = self.results[design][name, statistic]
        column = self._column(cell, "acceptance")
        return verdicts.Check(result, rival, column=column, extras={"data_sets": len(piece[name])})

    def _column(self, cell: Any, name: str) -> str:
        if cell.table == "13":  # the only table with several designs
            return f"{name}, T = {cell.T}, rho = {cell.rho}, k2 = {cell.k2}, R2 = {cell.r2}"
        return name

    def check(self, cell: Any, trial: str) -> verdicts.Check:
        design = cell.T, cell.rho, cell.k2, cell.r2
        name, statistic = cell.estimator, cell.statistic
        if statistic in _UNPRINTED:
            return verdicts.Check(exempt="a setting, not a result")
        if name in PRIORS:
            return self._acceptance(cell, design)
        results, piece = self.results[design], self.pieces[design]
        swapped = name.replace(*_SWAPS[trial]) if trial else name
        if name != "2sls":
            base = self.printed.get((*design, "2sls", statistic))
            rival = verdicts.against("2SLS", base, results["2sls", statistic])
        elif statistic == "mean":
            rival = 1.0, None  # the true beta
        else:
            rival = self.value(*design, "ols", statistic), None
        kind = "classical" if name in CLASSICAL else f"posterior {name.rpartition('_')[2]}s"
        extras: dict[str, float] = {"data_sets": len(piece[name])}
        if (unsettled := piece.get(f"unsettled/{name.rpartition('_')[0]}")) is not None:
            extras["correct"] = self.correct[design][name, statistic][0]
            extras["unsettled"] = unsettled.mean()
        fitted = f"fits the width of the mode's histogram bins, {BIN}"
        return verdicts.Check(
            results.get((swapped, statistic), results[name, statistic]),
            *rival,
            column=self._column(cell, kind),
            distinct=statistic != "rmse" and (name, cell.k2) != ("liml", "1"),
            exempt=_exempt(cell),
            calibrated=fitted if name.endswith("_mode") else "",
            wild=_wild(piece[name], statistic),
            extras=extras,
        )

    def findings(self, cells: pd.DataFrame) -> list[tuple[pd.Series, str]]:
        estimator, table = cells["estimator"], cells["table"]
        return [
            (
                (table == "7") & (estimator == "cp") & (cells["statistic"] == "acceptance_sd"),
                "so small a spread needs about 8,000 draws, where 4,000 are printed; we infer a "
                "misprint in that setting",
            ),
            (
                estimator.str.startswith("geweke"),
                "no cause found; ruled out: starting the chain at OLS or at Fuller's estimate",
            ),
        ]

    def _exact(self, design: Design, estimator: str, statistic: str) -> Any:
        return self.correct[design][estimator, statistic] if design in self.correct else np.nan

    def cases(self) -> Iterator[Case]:
        for design, table in self.tables.items():
            _, rho, k2, _ = design
            if table == "13" or k2 == "1":
                continue
            measures = partial(conclusions.measures, table, float(rho))
            mirror = _mirror(design)
            printed = measures(partial(self.value, *design), partial(self.value, *mirror))
            ours = measures(partial(self._exact, design), partial(self._exact, mirror))
            for (claim, series, case, value), (*_, result) in zip(printed, ours, strict=True):
                if not np.isnan(result).any():
                    yield Case(claim, series, case, value, result)
