"""The one-sided tests of Phillips and Xu's section 6.2, as printed and at their true size."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from simeqlib._checks import Array
from simeqlib.studies.phillips_xu_2016.statistics import COEFFICIENTS

TABLES = {"2": "strong", "8": "weak"}
TAILS = {"left": -1, "right": 1}
COLUMNS = ["table", "estimator", "variance", "tail", "beta", "power", "se", "adjusted"]
_DISTANCES = 0.06 * np.arange(10)
_RESAMPLES = 200


def rejections(error: Array, variance: Array, tail: str, T: int) -> tuple[Array, Array]:
    """The rates at each of the paper's distances from the null: nominal, and size-adjusted.

    No error depends on beta, so one run serves every value. The adjusted test takes its critical
    value from the simulated null distribution, so its true size is 5%.
    """
    t = (TAILS[tail] * error + _DISTANCES[:, None]) / np.sqrt(variance)
    nominal, adjusted = stats.t.ppf(0.95, T - COEFFICIENTS), np.quantile(t[0], 0.95)
    return (t > nominal).mean(axis=1), (t > adjusted).mean(axis=1)


def curves(table: str, T: int, estimates: dict[tuple[str, str], Array]) -> pd.DataFrame:
    """`estimates` holds each method's "error" and its three variance estimates."""
    frames = []
    for (method, kind), tail in itertools.product(estimates, TAILS):
        if kind != "error":
            error = estimates[method, "error"]
            power, adjusted = rejections(error, estimates[method, kind], tail, T)
            beta = (TAILS[tail] * _DISTANCES).round(2) + 0.0
            se = np.sqrt(power * (1 - power) / len(error))
            values = table, method, kind, tail, beta, power, se, adjusted
            frames.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).sort_values("beta"))
    return pd.concat(frames)


def gains(
    error: Array, classical: Array, corrected: Array, tail: str, T: int, rng: np.random.Generator
) -> Array:
    """Two results: what the correction adds to the mean power, nominal and size-adjusted."""
    n = len(error)
    resamples = rng.integers(n, size=(_RESAMPLES, n), dtype=np.int32)
    mean_gains = []
    for rows in [np.arange(n), *resamples]:
        before = rejections(error[rows], classical[rows], tail, T)
        after = rejections(error[rows], corrected[rows], tail, T)
        away_from_null = np.subtract(after, before)[:, 1:]
        mean_gains.append(away_from_null.mean(axis=1))
    return np.transpose(mean_gains)
