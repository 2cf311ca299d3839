"""The residual bootstrap of one equation with fixed instruments."""

import math
from collections.abc import Callable

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import blocks, check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.estimators.base import Method
from simeqlib.samples.generated import GeneratedSample, Generator, structural_generator
from simeqlib.samples.sample import Sample

Take = Callable[..., Array]


def resample_rows(errors: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw whole rows with replacement: (n, T, m) errors become (m, n, count, T) shocks.

    The errors are centred first, in case the equation has no intercept.
    """
    n, T, m = errors.shape
    pool = np.moveaxis(errors - errors.mean(axis=1, keepdims=True), -1, 0).reshape(m, n * T)
    rows = rng.integers(T, size=(n, count, T))
    rows += T * np.arange(n)[:, None, None]
    return np.take(pool, rows, axis=1, mode="clip")


def in_blocks(
    batch: tuple[int, ...],
    resamples: int,
    size_each: int,
    width: int,
    statistic: Callable[[Take, int], Array],
) -> Array:
    """Fill a (*batch, resamples, width) array a bounded number of resamples at a time.

    `statistic(take, count)` gives `count` draws for each sample of the current block, where
    `take(a, core)` cuts that block from any array with `core` trailing axes, as (n, 1, ...).
    """
    total, resamples = math.prod(batch), int(resamples)
    check_memory(
        total * resamples * width,
        f"{resamples:,} bootstrap draws for each of {total:,} sample(s)",
        "Use fewer resamples, or run the batch through simulate.",
    )
    draws = la.empty((total, resamples), width)
    for members in blocks(total, resamples * size_each):

        def take(a: Array, core: int = 2, rows: slice = members) -> Array:
            return a if a.ndim == core else la.members(a, core, batch, rows)[:, None]

        for part in blocks(resamples, size_each):
            draws[members, part] = statistic(take, part.stop - part.start)
    return draws.reshape(*batch, resamples, width)


def generated(sample: Sample, source: Generator, shocks: Array, take: Take) -> GeneratedSample:
    """The bootstrap samples of one block."""
    return GeneratedSample(source.part(take), shocks, take(sample.exog), take(sample.instruments))


def residual_bootstrap(
    sample: Sample, method: Method, params: Array, resamples: int, rng: Seed
) -> Array:
    """Re-estimate on data rebuilt from resampled rows of (u, V); returns (..., B, g + k1).

    Y2* is the first-stage fit plus V*, and y* = Y2* beta + Z1 gamma + u* (Phillips and Xu,
    section 5, with the regressors rebuilt from Y2*).
    """
    generator, r = random_generator(rng), sample.reduction
    source = structural_generator(*sample.factors, r.projection[..., 1:], params)
    errors = la.join([sample.residuals(params)[..., None], sample.first_stage_residuals])

    def estimates(take: Take, count: int) -> Array:
        shocks = resample_rows(take(errors).reshape(-1, r.T, r.g + 1), count, generator)
        return method._fit(generated(sample, source, shocks, take)).params

    size_each = r.T * (4 * r.p if method._by_row else r.g + 1)
    return in_blocks(sample.batch, resamples, size_each, r.p, estimates)
