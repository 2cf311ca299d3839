"""The Monte Carlo engine against the cost of drawing its normal errors."""

import numpy as np
from _measure import peak_megabytes, report, seconds

import simeqlib as sq

N = 200_000


def build(T: int) -> sq.StaticModel:
    x = np.random.default_rng(0).normal(size=(T, 7))
    return sq.StaticModel(
        beta=0.2,
        gamma=[1, 0.6, -1.2],
        pi=[1, 0, 0] + [0.3] * 5,
        cov=[[2, 1.8], [1.8, 2]],
        exog=np.column_stack([np.ones(T), x[:, :2]]),
        instruments=x[:, 2:],
    )


def run(T: int, replications: int = N) -> object:
    return sq.simulate(build(T), ["2sls", "fuller1"], replications, rng=0, progress=False).summary()


def draw(T: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(N // 5000):
        rng.standard_normal((2, 5000, T))


for T in (50, 100):
    whole, errors = seconds(lambda T=T: run(T), lambda T=T: draw(T))
    report(f"Simulating and fitting over drawing the errors, T = {T}", whole / errors, "2 or less")
growth = peak_megabytes(lambda: run(100, 10 * N)) / peak_megabytes(lambda: run(100))
report("Peak memory with ten times the replications, as a ratio", growth, "flat")
