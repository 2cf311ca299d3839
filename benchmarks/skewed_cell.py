"""One cell of Phillips and Liu-Evans at 15 million replications, against drawing its errors."""

import numpy as np
from _measure import report, resident_megabytes, seconds

import simeqlib as sq
from simeqlib.studies import phillips_liu_evans_2021

N, CHUNK = 15_000_000, 5000
model = phillips_liu_evans_2021.design("A", 3, -3)


def draw() -> None:
    rng = np.random.default_rng(0)
    for a, b in zip(*model.errors.parameters(np.linalg.cholesky(model.cov)), strict=True):
        for _ in range(N // CHUNK):
            rng.beta(a, b, (CHUNK, 50))


whole, errors = seconds(
    lambda: sq.simulate(model, "2sls", N, rng=0, progress=False).summary("mse"), draw, repeats=1
)
report("A skewed cell over drawing its Beta shocks", whole / errors, "1.5 or less")
report("  peak resident megabytes", resident_megabytes(), "under 500")
