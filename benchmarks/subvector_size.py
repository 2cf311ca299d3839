"""The size of the sandwich test of one endogenous coefficient, with weights and absorbed effects.

The number of samples for each design may be given as an argument.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import simeqlib as sq

SAMPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
T = 400
ROWS = np.arange(T)
GROUPS = {"pair": ROWS // 2, "village": ROWS // 8, "shift": ROWS % 8, "trade": ROWS % 25}
BY_VILLAGE = {"cov": "cluster", "clusters": "village"}
DESIGNS: dict[str, dict[str, Any]] = {
    "weights": {"cov": "robust", "weights": "size"},
    "an effect for each pair": {"cov": "robust", "absorb": "pair"},
    "clusters, weights, two sets": BY_VILLAGE | {"weights": "size", "absorb": ["village", "shift"]},
    "two-way clusters": {"cov": "cluster", "clusters": ["village", "trade"]},
}
rng = np.random.default_rng(0)


def draw(strength: float, clustered: bool) -> pd.DataFrame:
    """The coefficient of x is 1, with concentration 16. `strength` is that of the free n."""
    series = rng.normal(size=(T, 7))
    if clustered:  # half of each series' variance is common to a village
        series = (series + rng.normal(size=(T // 8, 7))[GROUPS["village"]]) / np.sqrt(2)
    z = series[:, :4]
    e, v, w = series[:, 4:].T * np.sqrt((1 + z[:, 0] ** 2) / 2)
    x = np.sqrt(8 / T) * (z[:, 0] + z[:, 1]) + v
    n = np.sqrt(strength / T / 2) * (z[:, 2] + z[:, 3]) + w
    y = x + n + 0.6 * v + 0.6 * w + 0.53 * e
    columns = {"x": x, "n": n, "y": y, "size": rng.lognormal(size=T)}
    return pd.DataFrame(z).add_prefix("z").assign(**columns, **GROUPS)


warnings.simplefilter("ignore", sq.SimeqWarning)
print(f"Percent rejected at 5%; the standard error is {100 * np.sqrt(0.0475 / SAMPLES):.1f}")
for name, options in DESIGNS.items():
    rates = []
    for strength in (1, 16, 1000):
        frames = (draw(strength, "clusters" in options) for _ in range(SAMPLES))
        fits = (sq.fit("y ~ [x + n ~ z0 + z1 + z2 + z3]", frame, **options) for frame in frames)
        rates.append(np.mean([fit.test({"x": 1}).pvalue < 0.05 for fit in fits]))
    print(f"{name:<32}", *(f"{100 * rate:5.1f}" for rate in rates), flush=True)
