"""Batched draws from the normal and Wishart distributions of the samplers."""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array


def normal(rng: np.random.Generator, batch: tuple[int, ...], *core: int) -> Array:
    """Standard normal draws, laid out as `_linalg` likes them."""
    draws = rng.standard_normal(core + batch)
    axes = list(range(draws.ndim))
    core_axes, batch_axes = axes[: len(core)], axes[len(core) :]
    return draws.transpose(batch_axes + core_axes)


def normal_given_precision(
    rng: np.random.Generator, precision: Array, linear: Array, noise: Array | None = None
) -> Array:
    """Each column is N(precision^-1 times that column of `linear`, precision^-1)."""
    low = la.cholesky(precision)
    half = la.solve_lower(low, linear)
    if noise is None:
        noise = normal(rng, half.shape[:-2], *half.shape[-2:])
    return la.solve_upper(low.mT, half + noise)


def bartlett(rng: np.random.Generator, batch: tuple[int, ...], size: int, df: float) -> Array:
    """The lower Cholesky factor of a Wishart(df, I) draw."""
    low = la.empty(batch, size, size)
    for i in range(size):
        low[..., i, i] = np.sqrt(rng.chisquare(df - i, batch))
        low[..., i, :i] = normal(rng, batch, i)
        low[..., i, i + 1 :] = 0.0
    return low


def precision_root(rng: np.random.Generator, scale: Array, df: float) -> Array:
    """A matrix N such that N N' is Wishart(df, scale^-1)."""
    draw = bartlett(rng, scale.shape[:-2], scale.shape[-1], df)
    return la.solve_upper(la.cholesky(scale).mT, draw)
