from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats

import simeqlib as sq
from simeqlib import mcmc

CODA = pd.read_csv(Path(__file__).parents[1] / "data" / "raftery_lewis.csv")


@pytest.mark.parametrize("case", list(CODA.itertuples()))
def test_raftery_lewis_agrees_with_coda(case):
    modulus = 2**31 - 1
    shocks = special.ndtri([pow(48271, t + 1, modulus) / modulus for t in range(20_000)])
    chain = signal.lfilter([1, case.theta], [1, -case.rho], shocks)
    length = mcmc.raftery_lewis(chain, case.quantile, 0.0125)
    assert (length.burn, length.total, length.minimum) == (case.burn, case.total, case.minimum)


def test_a_stuck_or_short_chain():
    assert mcmc.raftery_lewis(np.ones(5000)).total == np.inf
    with pytest.raises(sq.InputError, match="at least 3746"):
        mcmc.raftery_lewis(np.arange(100))


@pytest.mark.parametrize("rho", [0, 0.9])
def test_brooks_d_is_the_crossing_rate_of_a_normal_ar1(rho):
    chains = signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=(40, 10_000)))
    turns = mcmc.brooks_d(np.sinh(3 * chains))
    assert abs(turns.mean() - np.arccos(rho) / np.pi) < 4 * stats.sem(turns)


def test_cusum_of_independent_draws_is_a_brownian_bridge():
    paths = mcmc.cusum(np.random.default_rng(0).standard_cauchy((1000, 2000)))
    assert_allclose(paths[:, -1], 0, atol=1e-9)
    assert abs((abs(paths).max(axis=1) > 1.36).mean() - 0.05) < 4 * np.sqrt(0.0475 / 1000)


def test_the_mode_ignores_cauchy_tails():
    assert abs(mcmc.mode(3 + np.random.default_rng(0).standard_cauchy((3, 20_000))) - 3).max() < 0.1


def test_quarters_are_taken_along_the_last_axis():
    quantiles = mcmc.quarter_quantiles(np.arange(24).reshape(2, 12), [0, 1])
    assert quantiles.shape == (2, 4, 2) and quantiles[1, 2].tolist() == [18, 20]
