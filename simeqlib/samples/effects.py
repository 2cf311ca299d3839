"""Fixed effects that are removed instead of estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from simeqlib._checks import Array, InputError
from simeqlib.samples.effect_rank import effect_rank
from simeqlib.samples.groups import dummies, within

PRECISION = 1e-7
"""Removing several effects is iterative, so what is smaller than this may be only its error."""

_PATIENCE = 100  # iterations, after which a direct solution is considered


@dataclass(frozen=True)
class Effects:
    """One array of codes from 0 upward for each set of effects, and the rows' weights."""

    codes: Sequence[Array]
    weights: Array | None = None

    @cached_property
    def matrix(self) -> Any:
        """D, every set's dummies side by side."""
        return scipy.sparse.hstack([dummies(codes) for codes in self.codes], format="csr")

    @property
    def levels(self) -> int:
        return sum(int(codes.max()) + 1 for codes in self.codes)

    @cached_property
    def rank(self) -> int:
        """How many coefficients they stand for."""
        return effect_rank(self.codes)

    def split(self, clusters: Sequence[Array]) -> tuple["Effects", "Effects"]:
        """The sets that lie within some way of clustering, and the others."""
        inside: list[Array] = []
        crossing: list[Array] = []
        for codes in self.codes:
            (inside if any(within(codes, way) for way in clusters) else crossing).append(codes)
        return Effects(inside, self.weights), Effects(crossing, self.weights)

    @cached_property
    def _weighted(self) -> Any:
        """W D."""
        if self.weights is None:
            return self.matrix
        return self.matrix.multiply(self.weights[:, None]).tocsr()

    @cached_property
    def _equations(self) -> "_NormalEquations":
        return _NormalEquations(self._weighted.T @ self.matrix)

    def coefficients(self, columns: Array) -> Array:
        """A solution of D'W D a = D'W x for each column x.

        The system has one row per level, so solving it does not go through the data again.
        """
        totals = self._weighted.T @ columns
        if len(self.codes) == 1:  # each effect is its group's mean
            return totals / self._weighted.sum(axis=0)[:, None]
        squares = np.sum(columns**2, axis=0) if self.weights is None else self.weights @ columns**2
        solutions = np.zeros(totals.shape)
        for j in np.flatnonzero(squares):
            length = np.sqrt(squares[j])
            solutions[:, j] = length * self._equations.solve(totals[:, j] / length)
        return solutions

    def remove(self, columns: Array) -> Array:
        """The residuals from the weighted regression of (T, n) columns on the effects."""
        if not self.codes:
            return columns
        centred = columns - columns.mean(axis=0)
        return centred - self.matrix @ self.coefficients(centred)


class _NormalEquations:
    """Solves a sparse, singular system by conjugate gradients.

    An iteration carries information one link further, so a long chain of levels needs many. But
    then the levels can be ordered so that the matrix has a thin factor, which finishes the job.
    """

    def __init__(self, products: Any) -> None:
        self.scale = products.diagonal() ** -0.5
        unit = scipy.sparse.diags_array(self.scale)
        self.system = (unit @ products @ unit).tocsr()
        self.slow = False
        self.preconditioner = None

    def solve(self, right: Array) -> Array:
        solution, failed = scipy.sparse.linalg.cg(
            self.system,
            self.scale * right,
            rtol=1e-30,
            atol=1e-12,
            maxiter=None if self.slow else _PATIENCE,
            M=self.preconditioner,
        )
        if not failed:
            return self.scale * solution
        if self.slow:
            raise InputError(
                "The absorbed effects are too thinly connected to be removed. Write the set with "
                "the fewest levels as C(name) in the formula instead."
            )
        self.slow = True
        self.preconditioner = _thin_inverse(self.system)
        return self.solve(right)


def _thin_inverse(system: Any) -> Any:
    """Almost the inverse of `system`, or None if factoring it would cost more than iterating."""
    size = system.shape[0]
    # A level that meets very many others, as a year does, spoils the ordering, so it goes last.
    is_hub = np.diff(system.indptr) > 2 * np.sqrt(size)
    if is_hub.all():
        return None
    plain = np.flatnonzero(~is_hub)
    among_plain = scipy.sparse.csr_matrix(system[plain][:, plain])
    along_chain = scipy.sparse.csgraph.reverse_cuthill_mckee(among_plain, symmetric_mode=True)
    order = np.r_[plain[along_chain], np.flatnonzero(is_hub)]
    ordered = system[order][:, order]

    # Row i of the factor can be nonzero only from the row's first entry to the diagonal.
    first = np.minimum.reduceat(ordered.indices, ordered.indptr[:-1])
    column_heights = np.cumsum(np.bincount(first, minlength=size) - 1.0)
    if column_heights @ column_heights > 2000 * system.nnz:
        return None
    regular = ordered + 1e-10 * scipy.sparse.eye_array(size)
    factor = scipy.sparse.linalg.splu(regular.tocsc(), "NATURAL", diag_pivot_thresh=0)
    back = np.argsort(order)
    return scipy.sparse.linalg.LinearOperator(
        system.shape, lambda right: factor.solve(right[order])[back], dtype=float
    )
