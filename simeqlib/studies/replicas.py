"""Ways to imitate a paper's table from our own simulation.

A *result* is an array whose first entry is our value of a statistic, and whose other entries are
its replicas. The results of one experiment share their replicas' order, so arithmetic on them
keeps the correlation between cells.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from simeqlib._checks import Array

COUNT = 2000
Key = TypeVar("Key")


def batch_means(
    values: Mapping[Key, Array], size: int, rng: np.random.Generator
) -> dict[Key, Array]:
    """The mean of each array, then its means over resampled batches of `size` entries."""
    stacked = np.column_stack(list(values.values())).astype(float)
    n = len(stacked)
    counts = (np.bincount(rng.integers(n, size=size), minlength=n) for _ in range(COUNT))
    batches = np.fromiter(counts, (float, n), COUNT) @ stacked / size
    means = np.vstack([stacked.mean(axis=0), batches])
    return dict(zip(values, means.T, strict=True))


def widen(result: Array, ours: int, theirs: int) -> Array:
    """Allow for our own noise as well as the paper's, given each one's number of samples."""
    middle = np.median(result[1:])
    return np.r_[result[0], middle + np.sqrt(1 + theirs / ours) * (result[1:] - middle)]


def from_draws(values: Array) -> Array:
    """Results from many draws of the unknown regressors (the first axis). Each is a replica.

    A draw has fewer samples than the paper, so its extra noise errs towards wider bands.
    """
    return np.concatenate([np.median(values, axis=0, keepdims=True), values])


def from_few_draws(values: Array, rng: np.random.Generator) -> Array:
    """Results from (draws, cells) values that are too few for quantiles.

    The replicas follow the multivariate t that predicts a further draw, as in Hotelling's test.
    """
    n, cells = values.shape
    mean = values.mean(axis=0)
    spread = np.sqrt((1 + 1 / n) / rng.chisquare(n - cells, (COUNT, 1)))
    deviations = rng.standard_normal((COUNT, n)) @ (values - mean)
    return np.vstack([mean, mean + spread * deviations])


def averages(values: Array, rng: np.random.Generator) -> Array:
    """The mean over draws (the first axis), then its values when the draws are resampled."""
    n = len(values)
    weights = np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), COUNT)])
    return weights @ values / n
