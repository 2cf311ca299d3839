"""Monte Carlo statistics and their standard errors, from sums that add across chunks."""

import numpy as np

from simeqlib._checks import Array
from simeqlib.inference.inversion import rejects

SUMS = ("n", "e", "e2", "e3", "e4", "abs", "tests", "v", "v2", "ve", "ve2", "covers", "rejects")
"""The rows of `sums`: e is the estimation error and v the estimated variance."""

MOMENTS_NEEDED = {"bias": 1, "mad": 1, "variance": 2, "mse": 2, "rmse": 2, "variance_ratio": 2}
STATISTICS = (*MOMENTS_NEEDED, "median_bias", "iqr", "coverage", "size", "power")


def sums(error: Array, se: Array | None, critical: float, distance: Array) -> Array:
    """The (len(SUMS), p) sums over (n, p) draws, skipping draws that are not finite.

    `distance` is the true value less the null value against which power is measured.
    """
    e = np.ascontiguousarray(error.T)
    usable = np.isfinite(e)
    if not usable.all():
        e = np.where(usable, e, 0.0)
    e2, size = e * e, np.abs(e)
    totals = dict.fromkeys(SUMS, np.zeros(len(e)))
    totals["n"] = usable.sum(axis=1)
    totals["e"] = e.sum(axis=1)
    totals["e2"] = e2.sum(axis=1)
    totals["e3"] = np.vecdot(e2, e)
    totals["e4"] = np.vecdot(e2, e2)
    totals["abs"] = size.sum(axis=1)
    if se is not None:
        s = np.ascontiguousarray(se.T)
        usable &= np.isfinite(s)
        if not usable.all():
            s = np.where(usable, s, 0.0)
        v, margin = s * s, critical * s
        totals["tests"] = usable.sum(axis=1)
        totals["v"] = v.sum(axis=1)
        totals["v2"] = np.vecdot(v, v)
        totals["ve"] = np.vecdot(v, e)
        totals["ve2"] = np.vecdot(v, e2)
        totals["covers"] = np.count_nonzero(usable & (size <= margin), axis=1)
        if distance.any():
            beyond = np.abs(e + distance[:, None]) > margin
            totals["rejects"] = np.count_nonzero(usable & beyond, axis=1)
        else:
            totals["rejects"] = totals["tests"] - totals["covers"]
    return np.array(list(totals.values()), dtype=float)


def verdict_sums(at_truth: Array, at_null: Array, level: float, column: int) -> Array:
    """`sums` for a test, from its p-values. All is NaN but the counts in one column."""
    usable = ~np.isnan(at_truth + at_null)
    marks = {
        "n": usable,
        "tests": usable,
        "covers": usable & ~rejects(at_truth, level),
        "rejects": usable & rejects(at_null, level),
    }
    totals = np.full((len(SUMS), column + 1), np.nan)
    for name, mark in marks.items():
        totals[SUMS.index(name), column] = mark.sum()
    return totals


def from_sums(total: Array, unbounded: Array | int = 0) -> dict[str, tuple[Array, Array]]:
    """Each statistic and its standard error; by the delta method where it is not a plain mean.

    `unbounded` counts the infinite standard errors, which the sums leave out. They all cover.
    """
    n, tests = total[SUMS.index("n")], total[SUMS.index("tests")] + unbounded
    n, tests = np.where(n > 1, n, np.nan), np.where(tests > 1, tests, np.nan)
    bias, mse, third, fourth, mad = total[1:6] / n
    v, v2, ve, ve2, covers, power = total[7:] / tests
    v, covers = np.where(unbounded, np.inf, v), covers + unbounded / tests

    def se(spread: Array, count: Array = n) -> Array:
        return np.sqrt(np.maximum(spread, 0) / (count - 1))

    var = mse - bias**2
    central4 = fourth - 4 * bias * third + 6 * bias**2 * mse - 3 * bias**4
    with np.errstate(divide="ignore", invalid="ignore"):  # a constant estimator has no variance
        ratio = v / var
        cross = ve2 - 2 * bias * ve + bias**2 * v  # E[v (e - bias)^2]
        ratio_se = se(v2 - 2 * ratio * cross + ratio**2 * central4, tests) / var
        rmse_se = se(fourth - mse**2) / (2 * np.sqrt(mse))
    return {
        "bias": (bias, se(var)),
        "mad": (mad, se(mse - mad**2)),
        "variance": (var * n / (n - 1), se(central4 - var**2)),
        "mse": (mse, se(fourth - mse**2)),
        "rmse": (np.sqrt(mse), rmse_se),
        "variance_ratio": (ratio * (n - 1) / n, ratio_se),
        "coverage": (covers, se(covers * (1 - covers), tests)),
        "size": (1 - covers, se(covers * (1 - covers), tests)),
        "power": (power, se(power * (1 - power), tests)),
    }


def from_draws(error: Array) -> dict[str, tuple[Array, Array]]:
    """The median bias and interquartile range of (n, p) errors, with standard errors.

    The density at each quartile is read from the spacing of neighbouring quantiles.
    """
    error = error[np.isfinite(error).all(axis=1)]
    n = len(error)
    if n < 2:
        return {}
    step, quartiles = min(0.2, 1 / np.sqrt(n)), np.array([0.25, 0.5, 0.75])
    below, at, above = np.quantile(error, [quartiles - step, quartiles, quartiles + step], axis=0)
    low, middle, high = (above - below) / (2 * step)
    iqr_se = np.sqrt((3 * low**2 + 3 * high**2 - 2 * low * high) / (16 * n))
    return {"median_bias": (at[1], middle / (2 * np.sqrt(n))), "iqr": (at[2] - at[0], iqr_se)}
