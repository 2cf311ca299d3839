"""What applied users wait for: formulas in a loop, clusters, effects and the wild bootstrap."""

import numpy as np
import pandas as pd
import pyfixest
import pyhdfe
from _measure import peak_megabytes, report, seconds
from linearmodels import IV2SLS

import simeqlib as sq
from simeqlib.samples.effects import Effects

FORMULA, BY_FIRM = "y ~ x1 + x2 + [w ~ z1 + z2]", {"cov": "cluster", "clusters": "firm"}
rng = np.random.default_rng(0)


def frame(rows: int, firms: int = 500) -> pd.DataFrame:
    data = pd.DataFrame(rng.normal(size=(rows, 6)), columns=["x1", "x2", "z1", "z2", "w", "y"])
    data["firm"], data["year"] = rng.integers(firms, size=rows), rng.integers(20, size=rows)
    data["w"] += data["z1"] + data["z2"] + 0.5 * data["y"]
    data["y"] += data["w"] + data["x1"]
    return data


def fixest(data: pd.DataFrame, effects: str = "") -> object:
    return pyfixest.feols(f"y ~ x1 + x2 {effects} | w ~ z1 + z2", data, {"CRV1": "firm"}).se()


frames = [frame(400) for _ in range(40)]
theirs, ours = seconds(
    lambda: [IV2SLS.from_formula(FORMULA + " + 1", data).fit().std_errors for data in frames],
    lambda: [sq.fit(FORMULA, data, cov="robust").std_errors for data in frames],
    repeats=3,
)
report("A loop of 40 robust fits, times faster than linearmodels", theirs / ours, "4 or more")

large, small = frame(1_000_000), frame(100_000)
tasks = [lambda data=data: sq.fit(FORMULA, data, **BY_FIRM) for data in (large, small)]
theirs, ours, tenth = seconds(lambda: fixest(large), *tasks, repeats=3)
report("A clustered fit of a million rows, times faster than pyfixest", theirs / ours, "about 5")
report("  its time over that of a tenth of the rows", ours / tenth, "about 10")
report("  and its memory", peak_megabytes(tasks[0]) / peak_megabytes(tasks[1]), "about 10")

panel = frame(200_000)
theirs, ours = seconds(
    lambda: fixest(panel, "| firm + year"),
    lambda: sq.fit(FORMULA, panel, absorb=["firm", "year"], **BY_FIRM),
    repeats=3,
)
report("500 and 20 absorbed effects, times faster than pyfixest", theirs / ours, "2 or more")

ids, columns = panel[["firm", "year"]].to_numpy(), panel.to_numpy()[:, :6]
theirs, ours = seconds(
    lambda: pyhdfe.create(ids, compute_degrees=False, drop_singletons=False).residualize(columns),
    lambda: Effects(list(ids.T)).remove(columns),
    repeats=3,
)
report("  removing them alone, times faster than pyhdfe", theirs / ours)

few = frame(100_000, 50)
fitted, how = sq.fit(FORMULA, few, **BY_FIRM), {"resamples": 9999, "rng": 0}
one, ar, t = seconds(
    lambda: sq.fit(FORMULA, few, **BY_FIRM),
    lambda: fitted.test(1.0, **how),
    lambda: fitted.bootstrap_test("w", 1.0, wild=True, **how),
)
report("9,999 wild cluster draws of the Anderson-Rubin test, in fits", ar / one, "at most 3")
report("  of the t test", t / one, "at most 3")
