"""Judge Phillips and Liu-Evans's Tables 1 to 3.

A simulated MSE has the row without skewness as its base and rival. Its replicas vary over our
draws of z, and carry the heavy-tailed noise of the paper's unsmoothed simulation.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array
from simeqlib.approximations.static import asymptotic_variance
from simeqlib.studies import replicas, verdicts
from simeqlib.studies.claims import Case
from simeqlib.studies.comparison import Comparison
from simeqlib.studies.phillips_liu_evans_2021 import (
    _NAME,
    _THEIRS,
    _models,
    _sign,
    _skewed,
    _structure,
    conclusions,
    experiment,
)
from simeqlib.studies.phillips_liu_evans_2021.surfaces import Surface, approximations
from simeqlib.studies.settings import Settings

_FLAT, _REVERSED = "the skewness switched off", "the skewness reversed"
_LABELS = [-5, -3, -1, 0, 1, 3, 5]


class Rows:
    """One model's results for the rows of its table, by the printed skewness of u1."""

    def __init__(self, settings: Settings, name: str) -> None:
        n, rng = experiment.sizes(settings)[0], settings.rng(f"{name}-replicas")
        points = [(float(label * _sign(name)), float(-label * _sign(name))) for label in _LABELS]
        pieces = experiment.run(settings, [(name, law, n) for law in [*points, *experiment.LAWS]])
        mse, se, tail = (np.column_stack([p[key] for p in pieces]) for key in ("mse", "se", "tail"))
        rows = len(points)
        skewed = replicas.from_few_draws(mse[:, :rows], rng)
        symmetric = replicas.from_few_draws(mse[:, rows:], rng)
        results = np.hstack([skewed, symmetric])
        # The draws share their shocks, so their spread does not show all of our noise.
        results[1:] += rng.normal(0, se.mean(axis=0), results[1:].shape)
        self.mse: dict[Any, Array] = dict(zip([*_LABELS, *experiment.LAWS], results.T, strict=True))
        noise = experiment.raw_noise(tail.mean(axis=0)[:rows], _THEIRS[name], replicas.COUNT, rng)
        self.noise = dict(zip(_LABELS, np.pad(noise, [(1, 0), (0, 0)]).T, strict=True))
        approximate = replicas.from_draws(approximations(settings.seed, name, points))
        self.approximate = dict(zip(_LABELS, approximate.T, strict=True))

    def as_printed(self, label: int, trial: str) -> Array:
        simulated = {_FLAT: 0, _REVERSED: -label}.get(trial, label)
        return self.mse[simulated] + self.noise[label]


class Study(Comparison):
    NAME, KEYS = _NAME, ["model", "skew1", "statistic"]
    TRIALS = {_FLAT: "fault", _REVERSED: "fault"}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        grid = self.cells["table"] == "3"
        self.rows = {name: Rows(settings, name) for name in self.cells["model"][~grid].unique()}
        self.surfaces = {n: Surface(settings, n) for n in self.cells["model"][grid].unique()}
        self.distances = {
            name: surface.distances(settings.rng(f"{name}-distances"), raw=True).T
            for name, surface in self.surfaces.items()
        }

    def _third_moment(self, cell: Any) -> verdicts.Check:
        name, skew = cell.model, int(cell.skew1) * _sign(cell.model)
        model = _skewed(name, _models(self.settings.seed, name)[0], skew, -skew)
        rows = [_structure(name)[int(i) - 1] for i in cell.statistic.removeprefix("sigma")]
        value = np.einsum("a,b,c,abc", *rows, model.errors.third_moments(model.cov))
        # The paper solves for its Beta parameters numerically.
        return verdicts.Check(
            value * np.r_[1, np.linspace(1 - 1e-4, 1 + 1e-4, replicas.COUNT)],
            arithmetic="follows from the printed covariance and skewness",
        )

    def _distance(self, cell: Any) -> verdicts.Check:
        d_sym, d_asym = self.distances[cell.model]
        column = f"Model {cell.model}"
        if cell.statistic == "d_sym":
            return verdicts.Check(d_sym, self.surfaces[cell.model].flat_distance(), column=column)
        rival = verdicts.against("d_sym", self.printed[cell.model, "", "d_sym"], d_sym)
        return verdicts.Check(d_asym, *rival, column=column)

    def check(self, cell: Any, trial: str) -> verdicts.Check:
        if cell.statistic.startswith("sigma"):
            return self._third_moment(cell)
        if cell.table == "3":
            return self._distance(cell)
        rows, label = self.rows[cell.model], int(cell.skew1)
        unskewed = self.printed[cell.model, "0", cell.statistic]
        if cell.statistic == "approx_mse":
            fitted = "chooses the draws of z" if label else "fixes the scale of z"
            return verdicts.Check(rows.approximate[label], float(unskewed.value), calibrated=fitted)
        if label:
            rival = verdicts.against("no skewness", unskewed, rows.as_printed(0, trial))
        else:
            expansion = _models(self.settings.seed, cell.model)[0].expansion
            rival = asymptotic_variance(expansion)[0, 0], None
        column = "simulated MSE" if label else ""
        return verdicts.Check(rows.as_printed(label, trial), *rival, column=column)

    def findings(self, cells: pd.DataFrame) -> list[tuple[pd.Series, str]]:
        larger = cells["value"].astype(float) < cells["low"]
        reason = (
            "the printed gain over Nagar's approximation is larger than our draws of z give; the "
            "paper's rule for the Beta parameters is unknown"
        )
        return [(larger & (cells["statistic"] == "d_asym"), reason)]

    def own_parts(self) -> dict[str, pd.DataFrame]:
        frames = [surface.frame() for surface in self.surfaces.values()]
        return {"surface": pd.concat(frames)} if frames else {}

    def parts(self) -> dict[str, pd.DataFrame]:
        parts = super().parts()
        cells = parts["cells"]
        cells.loc[cells["table"] == "2", "reason"] += "; the skewness labels are read reversed"
        return parts

    def cases(self) -> Iterator[Case]:
        for name, rows in self.rows.items():
            series, ours = f"Model {name}", rows.mse
            for label, law in [("Beta", 0), ("uniform", "uniform"), ("t(8)", "t(8)")]:
                gap = abs(ours[law] / ours["normal"] - 1)
                yield Case(conclusions.SYMMETRIC, series, label, np.nan, gap)
            printed = {label: self.value(name, str(label), "mse") for label in _LABELS}
            results = np.array([ours[label] for label in _LABELS])
            their_spread = max(printed.values()) / min(printed.values())
            our_spread = results.max(axis=0) / results.min(axis=0)
            yield Case(conclusions.MATTERS, series, name, their_spread, our_spread)
            for s in (1, 3, 5):
                theirs, change = printed[s] - printed[-s], ours[s] - ours[-s]
                predicted = rows.approximate[s][0] - rows.approximate[-s][0]
                sign = np.sign(predicted)
                yield Case(conclusions.DIRECTION, series, str(s), sign * theirs, sign * change)
                gaps = abs(theirs) - abs(predicted), abs(change) - abs(predicted)
                yield Case(conclusions.UNDERSTATES, series, str(s), *gaps)
        for name, surface in self.surfaces.items():
            d_sym, d_asym = surface.distances(self.settings.rng(f"{name}-distances"), raw=False).T
            saved = self.value(name, "", "d_sym") - self.value(name, "", "d_asym")
            yield Case(conclusions.CLOSER, f"Model {name}", name, saved, d_sym - d_asym)
