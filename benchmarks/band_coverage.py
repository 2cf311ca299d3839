"""The coverage of the multipliers' 95% bands: at impact, after 8 periods and in the long run.

The number of samples for each design may be given as an argument.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import simeqlib as sq

SAMPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 500
BURN_IN = 100
rng = np.random.default_rng(0)
Design = tuple[Callable[[], sq.Responses], np.ndarray]


def persistent(count: int) -> np.ndarray:
    return lfilter([1], [1, -0.5], rng.normal(size=count))


def truths(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The multipliers at 0 and 8, and their sum, for a ratio of polynomials in the lag."""
    path = lfilter(numerator, denominator, np.eye(9)[0])
    return np.array([path[0], path[8], numerator.sum() / denominator.sum()])


def one_equation(T: int) -> Design:
    """y = 0.9 y(-1) + 0.5 g + u, by OLS."""

    def draw() -> sq.Responses:
        g = persistent(BURN_IN + T)
        y = lfilter([1], [1, -0.9], 0.5 * g + rng.normal(size=len(g)))
        data = pd.DataFrame({"y": y, "g": g})[-T - 1 :]
        return sq.fit_dynamic("y ~ lag(y, 1) + g", data).multipliers("g", 8)

    return draw, truths(np.array([0.5]), np.array([1, -0.9]))


def economy(a: float, T: int) -> Design:
    """c = 0.25 y + a c(-1) - 0.1 c(-2) + 0.5 w + u, i = 0.15 y + 0.3 i(-1) - 0.5 r + v, by 3SLS."""
    c_lags, i_lags = np.array([1, -a, 0.1]), np.array([1, -0.3, 0])
    both = np.convolve(c_lags, i_lags)
    y_lags = both - np.pad(0.25 * i_lags + 0.15 * c_lags, (0, 2))
    equations = {"c": "c ~ y + lag(c, range(1, 3)) + w", "i": "i ~ y + lag(i, 1) + r"}

    def draw() -> sq.Responses:
        g, w, r = (persistent(BURN_IN + T) for _ in range(3))
        u, v = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], len(g)).T
        c_alone, i_alone = lfilter([1], c_lags, 0.5 * w + u), lfilter([1], i_lags, v - 0.5 * r)
        y = lfilter(both, y_lags, c_alone + i_alone + g)
        c = c_alone + lfilter([0.25], c_lags, y)
        data = pd.DataFrame({"c": c, "i": y - c - g, "y": y, "g": g, "w": w, "r": r})[-T - 2 :]
        system = sq.fit_system(equations, data, ["y", "c", "i"], identities=["y = c + i + g"])
        return system.multipliers("g", 8)

    return draw, truths(both, y_lags)


def covers(responses: sq.Responses, truth: np.ndarray, method: str) -> list[float]:
    options = {} if method == "delta" else {"resamples": 199, "rng": rng}
    lower, upper = responses.bands(method=method, **options)
    hits = [lower.y[h] <= value <= upper.y[h] for h, value in zip((0, 8), truth, strict=False)]
    if method == "kilian":  # it has no set for the long run
        return [*hits, np.nan]
    return [*hits, truth[2] in responses.long_run_set("y", method=method, **options)]


DESIGNS = {
    "3SLS, root 0.6, T = 50": economy(0.55, 50),
    "3SLS, root 0.9, T = 50": economy(0.72, 50),
    "3SLS, root 0.9, T = 200": economy(0.72, 200),
    "OLS, root 0.9, T = 50": one_equation(50),
}
METHODS = ("delta", "bootstrap", "kilian")
warnings.simplefilter("ignore", sq.SimeqWarning)  # some fits are unstable, and they count too
print(f"Percent covered; the standard error near 95 is {100 * np.sqrt(0.0475 / SAMPLES):.1f}")
for name, (draw, truth) in DESIGNS.items():
    fits = (draw() for _ in range(SAMPLES))
    shares = np.mean([[covers(fit, truth, method) for method in METHODS] for fit in fits], axis=0)
    table = pd.DataFrame(100 * shares, METHODS, ["impact", "8 periods", "long run"])
    print(name, table.round().to_string(na_rep=""), sep="\n", flush=True)
