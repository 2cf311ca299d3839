"""Linear algebra for stacks of small matrices.

Two things differ from `numpy.linalg`. A singular member of a stack gives NaN instead of stopping
the whole stack. And for tiny matrices the loops run along the batch, which is several times faster
than one LAPACK call per matrix, provided the batch axes are innermost in memory (see `empty`).
"""

import math
from collections.abc import Sequence

import numpy as np

from simeqlib._checks import Array

RANK_TOLERANCE = 1e-12
"""A column is redundant if less than this share of its length lies outside the others."""

_TINY = 200  # multiplications per product below which einsum beats matmul


def empty(batch: tuple[int, ...], *core: int) -> Array:
    """An array of shape batch + core whose batch axes are innermost in memory."""
    n = len(core)
    return np.empty(core + batch).transpose(*range(n, n + len(batch)), *range(n))


def compact(a: Array, core: int = 2) -> Array:
    """A copy of `a` laid out as by `empty`."""
    copy = empty(a.shape[: a.ndim - core], *a.shape[a.ndim - core :])
    copy[...] = a
    return copy


def join(parts: Sequence[Array]) -> Array:
    """Concatenate along the last axis, broadcasting the others."""
    lead = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*lead, p.shape[-1])) for p in parts], axis=-1)


def members(a: Array, core: int, batch: tuple[int, ...], rows: slice | Array) -> Array:
    """Some members of the flattened batch, along one axis. What they all share is left alone."""
    if a.ndim == core:
        return a
    whole = np.broadcast_to(a, batch + a.shape[a.ndim - core :])
    if len(batch) == 1:
        return whole[rows]
    return whole[np.unravel_index(np.r_[rows], batch)]


def mul(a: Array, *others: Array) -> Array:
    """The matrix product a @ b @ ..."""
    for b in others:
        if math.prod(a.shape[-2:]) * b.shape[-1] > _TINY:
            a = a @ b
        else:
            batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
            out = empty(batch, a.shape[-2], b.shape[-1])
            a = np.einsum("...ij,...jk->...ik", a, b, out=out)
    return a


def matvec(a: Array, x: Array) -> Array:
    """a @ x for stacks of vectors x."""
    return mul(a, x[..., None])[..., 0]


def dot(x: Array, y: Array) -> Array:
    """x'y for stacks of vectors."""
    return np.einsum("...i,...i->...", x, y)


def outer(x: Array, y: Array) -> Array:
    """x y' for stacks of vectors."""
    return mul(x[..., :, None], y[..., None, :])


def quadratic(a: Array, x: Array) -> Array:
    """x' a x."""
    return dot(x, matvec(a, x))


def gram(a: Array) -> Array:
    """a' a."""
    return mul(a.mT, a)


def diagonal(a: Array) -> Array:
    return np.diagonal(a, axis1=-2, axis2=-1)


def trace(a: Array) -> Array:
    return diagonal(a).sum(axis=-1)


def scale(factor: Array | float, a: Array) -> Array:
    """One number per sample times one matrix per sample."""
    return np.asarray(factor)[..., None, None] * a


def cholesky(a: Array) -> Array:
    """The lower factor L of a = L L'; NaN where `a` is not positive definite."""
    n = a.shape[-1]
    low = empty(a.shape[:-2], n, n)
    for j in range(n):
        column = a[..., j:, j]
        if j > 0:
            column = column - matvec(low[..., j:, :j], low[..., j, :j])
        pivot = column[..., :1]
        low[..., j:, j] = column / np.sqrt(np.where(pivot > 0, pivot, np.nan))
        low[..., :j, j] = 0.0
    return low


def solve_lower(low: Array, b: Array) -> Array:
    """L^-1 b by forward substitution."""
    x = empty(np.broadcast_shapes(low.shape[:-2], b.shape[:-2]), *b.shape[-2:])
    for i in range(low.shape[-1]):
        rest = b[..., i, :]
        if i > 0:
            rest = rest - matvec(x[..., :i, :].mT, low[..., i, :i])
        x[..., i, :] = rest / low[..., i, i, None]
    return x


def solve_upper(up: Array, b: Array) -> Array:
    """U^-1 b by back substitution."""
    return solve_lower(up[..., ::-1, ::-1], b[..., ::-1, :])[..., ::-1, :]


def logdet(a: Array) -> Array:
    """log |a| for positive definite `a`."""
    return 2 * np.log(diagonal(cholesky(a))).sum(axis=-1)


def inverse(a: Array) -> Array:
    """a^-1; NaN where `a` is singular."""
    n = a.shape[-1]
    if n <= 1:
        return 1 / np.where(a == 0, np.nan, a)
    if n == 2:
        det = a[..., 0, 0] * a[..., 1, 1] - a[..., 0, 1] * a[..., 1, 0]
        adjugate = a[..., ::-1, ::-1].mT * np.array([[1.0, -1.0], [-1.0, 1.0]])
        return scale(1 / np.where(det == 0, np.nan, det), adjugate)
    try:
        return np.linalg.inv(a)
    except np.linalg.LinAlgError:
        with np.errstate(invalid="ignore"):
            singular = np.linalg.slogdet(a).sign == 0
        return np.linalg.inv(np.where(singular[..., None, None], np.nan, a))


def whiten(a: Array, low: Array) -> Array:
    """L^-1 a L^-T for symmetric `a`."""
    return solve_lower(low, solve_lower(low, a).mT)


def standardise(cov: Array, x: Array) -> Array:
    """L^-1 x for cov = L L'; NaN where `cov` is not clearly positive definite."""
    low = cholesky(cov)
    clear = (diagonal(low) ** 2 > RANK_TOLERANCE * diagonal(cov)).all(axis=-1)
    return scale(np.where(clear, 1.0, np.nan), solve_lower(low, x))


def distance(cov: Array, x: Array) -> Array:
    """x' cov^-1 x for stacks of vectors x; NaN as for `standardise`."""
    return (standardise(cov, x[..., None]) ** 2).sum(axis=(-2, -1))


def roots(a: Array, b: Array) -> Array:
    """The solutions of |a - x b| = 0, ascending, for symmetric `a` and positive definite `b`."""
    w = whiten(a, cholesky(b))
    if w.shape[-1] == 2:
        middle = (w[..., 0, 0] + w[..., 1, 1]) / 2
        radius = np.sqrt((w[..., 0, 0] - middle) ** 2 + w[..., 0, 1] ** 2)
        return np.moveaxis(np.array([middle - radius, middle + radius]), 0, -1)
    valid = np.isfinite(w.sum(axis=(-2, -1)))[..., None]
    return np.where(valid, np.linalg.eigvalsh(np.where(valid[..., None], w, 0.0)), np.nan)


def unit_columns(a: Array) -> Array:
    lengths = np.linalg.norm(a, axis=-2, keepdims=True)
    return a / np.where(lengths > 0, lengths, 1.0)


def rank(a: Array) -> int:
    """The rank of one matrix whose columns are already on the scale of one."""
    return int((np.linalg.svd(a, compute_uv=False) > RANK_TOLERANCE).sum()) if a.size else 0


def full_rank(a: Array, tolerance: Array | float = RANK_TOLERANCE) -> bool:
    """Whether the columns of one data matrix are independent, in whatever units they come.

    `tolerance` is the share of each column's length that may be rounding error.
    """
    if not np.isfinite(a).all():
        return False
    return rank(unit_columns(a) * (RANK_TOLERANCE / tolerance)) == a.shape[1]


def coefficient_rank(a: Array) -> int:
    """The rank of a matrix of coefficients, whose rows have units as well as its columns."""
    # Fit log |a_ij| by r_i + c_j over the nonzero entries: new units would only shift r and c.
    i, j = np.nonzero(a)
    effects = np.hstack([np.eye(len(a))[i], np.eye(a.shape[1])[j]])
    scaled, logs = np.zeros(a.shape), np.log(np.abs(a[i, j]))
    scaled[i, j] = a[i, j] / np.exp(effects @ np.linalg.lstsq(effects, logs)[0])
    # An entry that is mere rounding noise can spoil that scaling, so try the given units too.
    return max(rank(unit_columns(scaled)), rank(unit_columns(a)))
