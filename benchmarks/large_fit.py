"""One 2SLS fit with 300,000 rows and 180 instruments, against linearmodels."""

import numpy as np
import pandas as pd
from _measure import peak_megabytes, report, seconds
from linearmodels import IV2SLS

import simeqlib as sq

names = [f"z{i}" for i in range(180)]
data = pd.DataFrame(np.random.default_rng(0).normal(size=(300_000, 183)), columns=[*names, *"xwy"])
data["w"] += 0.02 * data[names].sum(axis=1)
data["y"] += data["w"] + data["x"]
data["one"] = 1.0
formula = f"y ~ x + [w ~ {' + '.join(names)}]"
size = data.memory_usage().sum() / 2**20


def peer() -> object:
    return IV2SLS(data["y"], data[["one", "x"]], data["w"], data[names]).fit(cov_type="unadjusted")


def ours() -> object:
    return sq.fit(formula, data).summary()


theirs, mine = seconds(peer, ours, repeats=1)
report("Large fit with diagnostics, times faster than linearmodels", theirs / mine, "above 1")
report(
    "  peak memory, the data included, over the data's", 1 + peak_megabytes(ours) / size, "under 4"
)
