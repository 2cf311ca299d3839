"""Reduce an equation's data, once, to the small matrices that every estimator needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._linalg import RANK_TOLERANCE
from simeqlib._memory import blocks
from simeqlib.samples.counts import Counts

_SAFE = 1e-4  # above this determinant, cross products lose at most six digits
_ROWS = 8192  # a tall matrix is factored this many rows at a time
_CACHED = 2**15  # residuals are formed this many at a time, so that they stay in the cache


@dataclass(frozen=True)
class Reduction(Counts):
    """What the QR factorisation Z = (Z1, Z2) = U R leaves of Y = (y, Y2).

    Attributes
    ----------
    factor : (..., K, K)
        The triangular R, with a positive diagonal. NaN if Z is singular.
    projection : (..., K, g + 1)
        U'Y, the coordinates of Y in the orthonormal basis U.
    S : (..., g + 1, g + 1)
        Y'MY, the cross products of the reduced-form residuals.
    """

    k2: int = field(init=False)
    g: int = field(init=False)
    factor: Array
    projection: Array
    S: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "k2", self.factor.shape[-1] - self.k1)
        object.__setattr__(self, "g", self.S.shape[-1] - 1)

    def part(self, batch: tuple[int, ...], rows: slice | Array) -> "Reduction":
        """Some members of the flattened batch."""
        factor, P, S = (
            la.members(a, 2, batch, rows) for a in (self.factor, self.projection, self.S)
        )
        return replace(self, factor=factor, projection=P, S=S)

    @cached_property
    def A(self) -> Array:
        """Y'(P - P1)Y, what the excluded instruments explain."""
        return la.gram(self.projection[..., self.k1 :, :])

    @cached_property
    def S1(self) -> Array:
        """Y'M1 Y = A + S, what the exogenous regressors leave unexplained."""
        return self.A + self.S

    @cached_property
    def exog_root(self) -> Array:
        """R11^-1, so that (Z1'Z1)^-1 is this times its transpose."""
        return la.solve_upper(self.factor[..., : self.k1, : self.k1], np.eye(self.k1))

    @cached_property
    def on_exog(self) -> Array:
        """(Z1'Z1)^-1 Z1'Y."""
        return la.mul(self.exog_root, self.projection[..., : self.k1, :])

    @cached_property
    def reduced_form(self) -> Array:
        """(Z'Z)^-1 Z'Y."""
        return la.solve_upper(self.factor, self.projection)


def _signs(factor: Array) -> Array:
    """Row signs that make R's diagonal positive; NaN for a redundant column."""
    pivots = la.diagonal(factor)
    independent = np.abs(pivots) > RANK_TOLERANCE * np.linalg.norm(factor, axis=-2)
    return np.where(independent.all(axis=-1, keepdims=True), np.sign(pivots), np.nan)


def orthonormalise(z: Array) -> tuple[Array, Array]:
    """The factors U (..., T, K) and R (..., K, K) of z = U R."""
    basis, factor = np.linalg.qr(z)
    signs = _signs(factor)
    return basis * signs[..., None, :], factor * signs[..., None]


def triangularise(parts: Sequence[Array]) -> Array:
    """The R factor of the matrices in `parts` set side by side, without forming U."""
    factor: Any = None
    for start in range(0, parts[0].shape[-2], _ROWS):
        rows = la.join([part[..., start : start + _ROWS, :] for part in parts])
        factor = np.linalg.qr(rows if factor is None else np.concatenate([factor, rows], -2), "r")
    return factor


def _triangularise_many(parts: Sequence[Array], batch: tuple[int, ...]) -> Array:
    """`triangularise` for a long batch, through the Cholesky factor of each cross-product matrix.

    That is several times faster, but squares the condition number. A correlation matrix's smallest
    eigenvalue is at least its determinant over e, so a sample with a small one is redone by QR.
    """
    count, width = math.prod(batch), sum(part.shape[-1] for part in parts)
    products = la.empty((count,), width, width)
    for rows in blocks(count, parts[0].shape[-2] * width, 2 * _CACHED):
        block = la.join([la.members(part, 2, batch, rows) for part in parts])
        products[rows] = block.mT @ block
    with np.errstate(all="ignore"):  # a column of zeros, or of extreme size, fails the test below
        factor, lengths = la.cholesky(products).mT, la.diagonal(products)
        safe = (la.diagonal(factor) ** 2 / lengths).prod(axis=-1) > _SAFE
    safe &= (lengths > 1e-250).all(axis=-1)
    redo = np.flatnonzero(~safe)
    if redo.size:
        factor[redo] = triangularise([la.members(part, 2, batch, redo) for part in parts])
    return factor.reshape(*batch, width, width)


def reduce_stacked(y: Array, endog: Array, exog: Array, instruments: Array) -> Reduction:
    """Factor (Z, Y) as one matrix: best when every sample has its own Z."""
    k1, K = exog.shape[-1], exog.shape[-1] + instruments.shape[-1]
    parts = [exog, instruments, y[..., None], endog]
    batch = np.broadcast_shapes(*(part.shape[:-2] for part in parts))
    # Wide matrices seldom pass the test of safety, and a few samples are not worth it.
    many = math.prod(batch) >= 50 and K + endog.shape[-1] < min(16, y.shape[-1])
    r = _triangularise_many(parts, batch) if many else triangularise(parts)
    top = r[..., :K, :] * _signs(r[..., :K, :K])[..., None]
    projection = la.compact(top[..., K:])
    return Reduction(y.shape[-1], k1, top[..., :K], projection, la.gram(r[..., K:, K:]))


def project(basis: Array, columns: Sequence[Array]) -> Array:
    """U'Y, for Y given as a sequence of (..., T) columns."""
    T, K = basis.shape[-2:]
    batch = np.broadcast_shapes(basis.shape[:-2], *(column.shape[:-1] for column in columns))
    coordinates = la.empty(batch, K, len(columns))
    for j, column in enumerate(columns):
        if basis.ndim == 2:  # one large product instead of one per sample
            flat = basis.T @ column.reshape(-1, T).T
            coordinates[..., j] = np.moveaxis(flat.reshape(K, *column.shape[:-1]), 0, -1)
        else:
            coordinates[..., j] = (column[..., None, :] @ basis)[..., 0, :]
    return coordinates


def expand(basis: Array, coordinates: Array) -> Array:
    """U c: the (..., T) vectors with the given (..., K) coordinates."""
    if basis.ndim == 2:
        return coordinates @ basis.T
    return (basis @ coordinates[..., None])[..., 0]


def cross_products(columns: Sequence[Array]) -> Array:
    """Y'Y, for Y given as a sequence of (..., T) columns."""
    m = len(columns)
    products = la.empty(np.broadcast_shapes(*(column.shape[:-1] for column in columns)), m, m)
    for i in range(m):
        for j in range(i + 1):
            products[..., i, j] = products[..., j, i] = np.vecdot(columns[i], columns[j])
    return products


def reduce_shared(columns: Sequence[Array], basis: Array, factor: Array, k1: int) -> Reduction:
    """Reduce many samples of Y against a Z that is already factored."""
    projection = project(basis, columns)
    count, T = columns[0].shape[0], basis.shape[-2]
    if basis.ndim == 2 and all(column.shape == (count, T) for column in columns):
        S = la.empty((count,), len(columns), len(columns))
        for rows in blocks(count, T, _CACHED):
            S[rows] = _residual_products([c[rows] for c in columns], basis, projection[rows])
    else:
        S = _residual_products(columns, basis, projection)
    return Reduction(T, k1, factor, projection, S)


def _residual_products(columns: Sequence[Array], basis: Array, projection: Array) -> Array:
    # Residuals are formed explicitly: Y'Y - Y'PY would cancel for data far from zero.
    residuals = [expand(basis, projection[..., j]) for j in range(len(columns))]
    for residual, column in zip(residuals, columns, strict=True):
        residual -= column
    return cross_products(residuals)


def degenerate(reduction: Reduction, instrumented: bool) -> Array:
    """Mark the samples whose regressors, or their first-stage fits, are collinear."""
    r = reduction
    moments = (r.A if instrumented else r.S1)[..., 1:, 1:]
    pivots = la.diagonal(la.cholesky(moments)) ** 2
    length = (r.projection[..., 1:] ** 2).sum(axis=-2) + la.diagonal(r.S)[..., 1:]
    floor = np.maximum(RANK_TOLERANCE * la.diagonal(moments), RANK_TOLERANCE**2 * length)
    independent = (pivots > floor).all(axis=-1)
    finite = np.isfinite(la.trace(r.S1) + la.trace(r.factor))
    return ~(independent & finite)
