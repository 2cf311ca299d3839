"""Turn the simulated samples for one of Phillips and Xu's tables into cells and replicas."""

import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

from simeqlib._checks import Array
from simeqlib.studies import replicas
from simeqlib.studies.phillips_xu_2016 import _THEIRS
from simeqlib.studies.phillips_xu_2016.experiment import METHODS, slack
from simeqlib.studies.settings import Piece, Settings

Results: TypeAlias = dict[tuple[str, str, str], Array]
"""By method, kind of variance estimate (or "error", or "sigma2"), and statistic."""

COEFFICIENTS = 4
_GROUP, _HILL = 100, 50


def samples(piece: Piece, run: str) -> dict[tuple[str, str], Array]:
    """One run's estimates in every sample, by method and kind."""
    estimates = {}
    for key, values in piece.items():
        if key.startswith(f"{run}/"):
            _, method, kind = key.split("/")
            estimates[method, kind] = values.astype(float)
    return estimates


def _summands(estimates: dict[tuple[str, str], Array], T: int) -> Iterator[tuple[Any, Array]]:
    """Everything whose mean a cell needs."""
    critical = {"size": stats.t.ppf(0.975, T - COEFFICIENTS), "normal size": stats.norm.ppf(0.975)}
    for (method, kind), x in estimates.items():
        yield (method, kind, "mean"), x
        yield (method, kind, "square"), x**2
        yield (method, kind, "above"), x > np.median(x)
        if kind not in ("error", "sigma2"):  # x is a variance estimate, and so gives a t test
            for name, value in critical.items():
                yield (method, kind, name), estimates[method, "error"] ** 2 > value**2 * x


def _cells(estimates: dict[tuple[str, str], Array], T: int, rng: np.random.Generator) -> Results:
    # Resampling the samples in groups has nearly the same law, and is much faster.
    groups = {key: x.reshape(-1, _GROUP).mean(axis=1) for key, x in _summands(estimates, T)}
    means = replicas.batch_means(groups, _THEIRS // _GROUP, rng)
    for (method, kind), x in estimates.items():
        mean, square = means[method, kind, "mean"], means.pop((method, kind, "square"))
        means[method, kind, "sd"] = np.sqrt(square - mean**2)
        # A batch with a share p above our median has its own near our p-th quantile.
        means[method, kind, "median"] = np.quantile(x, means.pop((method, kind, "above")))
        means[method, kind, "ratio"] = mean / means[method, "error", "sd"] ** 2
    means |= {(m, "error", "var"): means[m, "error", "sd"] ** 2 for m in METHODS}
    n = len(estimates["2sls", "error"])
    return {key: replicas.widen(result, n, _THEIRS) for key, result in means.items()}


def largest(x: Array, rng: np.random.Generator) -> Array:
    """The maximum of as many draws as the paper's, and its replicas by Hill's fit to the tail.

    The fit uses the tail that holds 50 of the paper's draws, and allows for its own noise.
    """
    k = max(_HILL, _HILL * len(x) // _THEIRS)
    top = np.sort(x)[-k - 1 :]
    index = np.log(top[1:] / top[0]).mean() * rng.gamma(k, 1 / k, replicas.COUNT)
    beyond = rng.gamma(k, _THEIRS / len(x), replicas.COUNT)
    return np.r_[x[:_THEIRS].max(), top[0] * (beyond / rng.exponential(size=len(index))) ** index]


def beta_rows(settings: Settings, table: str, T: int, bias: float, piece: Piece) -> dict[str, Any]:
    """The results of each run, where `bias` is the printed one that fixed the concentration.

    That bias was noisy too. So each replica is moved to where its own 2SLS bias would have led us.
    """
    rng, runs = settings.rng(f"{table}-replicas"), {}
    weaker, stronger = (_cells(samples(piece, run), T, rng) for run in ("weaker", "stronger"))
    step = 2 * slack(table)
    slopes = {key: (weaker[key][0] - stronger[key][0]) / step for key in weaker}
    for run in ("analytic", "bootstrap", "others"):
        estimates = samples(piece, run)
        results = _cells(estimates, T, rng)
        miss = results["2sls", "error", "mean"] - bias
        miss = np.r_[0, miss[1:] + rng.uniform(-0.0005, 0.0005, replicas.COUNT)]
        for method, kind, statistic in results:
            like = "bootstrap" if kind in ("unscaled", "uncentred") else kind
            if (method, kind, statistic) != ("2sls", "error", "mean"):
                results[method, kind, statistic] -= slopes[method, like, statistic] * miss
        for (method, kind), x in estimates.items():
            if kind != "error":
                results[method, kind, "max"] = largest(x, rng)
                results[method, kind, "min"] = 1 / largest(1 / x, rng)
        runs[run] = results
    return runs


def gamma_rows(piece: Piece) -> dict[str, Results]:
    """The results for each gamma, whose replicas are our draws of X."""
    averages = samples(piece, "gamma")
    rows: dict[str, Results] = {"gamma1": {}, "gamma2": {}}
    for (j, results), (method, kind) in itertools.product(enumerate(rows.values()), averages):
        x, variance = averages[method, kind][:, j], averages[method, "var"][:, j]
        if kind == "error":
            results[method, "error", "mean"] = replicas.from_draws(x)
        elif kind == "var":
            results[method, "error", "var"] = replicas.from_draws(x)
        else:
            results[method, kind, "ratio"] = replicas.from_draws(x / variance)
    return rows
