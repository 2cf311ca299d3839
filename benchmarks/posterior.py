"""Effective draws per second against bayesm::rivGibbs, which needs Debian's r-cran-bayesm.

The priors differ: ours is Chao and Phillips's, and bayesm's is its default normal and inverse
Wishart. So this compares two ways to a posterior for the same data, not two samplers of one.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from _measure import report, resident_megabytes, seconds

import simeqlib as sq
from simeqlib.studies import gao_lahiri

DRAWS, DATA_SETS = 100_000, 7
batch = gao_lahiri.design(T=50, rho=0.6, k2=4, r2=0.1, replications=400, rng=0)
sq.mcmc.sample_posterior(batch, draws=10_000, rng=0)
report(
    "400 data sets by 10,000 draws, peak resident megabytes", resident_megabytes(), "under 1,024"
)


def effective(draws: np.ndarray) -> float:
    import arviz  # imported late, to keep it out of the memory measured above

    return float(arviz.ess(draws.reshape(1, -1), method="bulk"))


def ratio(i: int, folder: Path) -> float:
    y, endog, z = batch.y[i], batch.endog[i], batch.instruments[i]

    def ours() -> np.ndarray:
        return sq.mcmc.sample_posterior(sq.Sample(y, endog, batch.exog, z), draws=DRAWS, rng=0).beta

    np.savetxt(folder / "data.csv", np.column_stack([y, endog, z]), delimiter=",")
    script = Path(__file__).with_name("rivgibbs.R")
    command = ["Rscript", str(script), "data.csv", str(DRAWS), "draws.csv"]
    taken = float(subprocess.check_output(command, cwd=folder))
    theirs = effective(np.loadtxt(folder / "draws.csv")[500:]) / taken
    return effective(ours()) / seconds(ours, repeats=3)[0] / theirs


with tempfile.TemporaryDirectory() as name:
    ratios = [ratio(i, Path(name)) for i in range(DATA_SETS)]
report("Effective draws per second over rivGibbs's, median", np.median(ratios), "100 or more")
report(f"  the least of {DATA_SETS} data sets", min(ratios))
