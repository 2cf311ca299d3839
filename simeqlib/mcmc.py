"""Posterior sampling on batches of arrays, exact densities, and checks on a chain."""

from simeqlib.bayes.chains import Chains, sample_posterior
from simeqlib.bayes.convergence import (
    RunLength,
    brooks_d,
    cusum,
    mode,
    quarter_quantiles,
    raftery_lewis,
)
from simeqlib.bayes.marginal import Marginal, marginal

__all__ = [
    "Chains",
    "Marginal",
    "RunLength",
    "brooks_d",
    "cusum",
    "marginal",
    "mode",
    "quarter_quantiles",
    "raftery_lewis",
    "sample_posterior",
]
