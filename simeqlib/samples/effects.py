"""Groups of rows: sums within them, and fixed effects that are removed instead of estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from simeqlib._checks import Array, InputError

PRECISION = 1e-7
"""Removing several effects is iterative, so what is smaller than this may be only its error."""

_UNLABELLED = "clusters must be one label for each row, all of one type and none missing."


def label_array(labels: ArrayLike) -> Array:
    """Labels as an array. Converting would drop a mask, and turn a NaN among text into text."""
    try:
        values = np.asarray(labels)
        listed = np.array(labels if isinstance(labels, Sequence) else (), dtype=object)
        if not (np.ma.is_masked(labels) or (listed != listed).any()):
            return values
    except (TypeError, ValueError):
        pass
    raise InputError(_UNLABELLED)


def label_codes(labels: ArrayLike) -> Array:
    """Labels of any kind as codes from 0 upward."""
    values = label_array(labels)
    try:
        names, codes = np.unique(values, return_inverse=True)
        if values.ndim == 1 and all(name is not None and name == name for name in names.tolist()):
            return codes
    except TypeError:  # labels that cannot be sorted or compared
        pass
    raise InputError(_UNLABELLED)


def dummies(codes: Array) -> Any:
    """The sparse (T, levels) matrix of indicators for codes from 0 upward."""
    T = len(codes)
    return scipy.sparse.csr_array((np.ones(T), codes, np.arange(T + 1)), shape=(T, codes.max() + 1))


def cluster_sums(rows: Array, codes: Array | None) -> Array:
    """Add up (..., T, p) rows within clusters. Without `codes`, each row is its own."""
    if codes is None:
        return rows
    by_row = np.moveaxis(rows, -2, 0)
    sums = dummies(codes).T @ by_row.reshape(len(codes), -1)
    return np.moveaxis(sums.reshape(len(sums), *by_row.shape[1:]), 0, -2)


def singletons(codes: Sequence[Array]) -> Array:
    """Mark the rows that an effect of their own would fit exactly."""
    alone = np.zeros(len(codes[0]), dtype=bool)
    while True:
        counts = [np.bincount(c[~alone], minlength=c.max() + 1)[c] for c in codes]
        if not (more := (np.min(counts, axis=0) == 1) & ~alone).any():
            return alone
        alone |= more


def within(codes: Array, clusters: Array) -> bool:
    """Whether every level lies inside one cluster."""
    home = np.empty(codes.max() + 1, dtype=clusters.dtype)
    home[codes] = clusters
    return bool((home[codes] == clusters).all())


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
    def rank(self) -> int:
        """How many coefficients they stand for; with three sets or more, possibly too many.

        Two sets lose one for each group of levels that shares no row with the other groups.
        """

        def groups(a: Array, b: Array) -> int:
            size = a.max() + b.max() + 2
            links = scipy.sparse.coo_array((np.ones(len(a)), (a, a.max() + 1 + b)), (size, size))
            return scipy.sparse.csgraph.connected_components(links, directed=False)[0]

        return sum(
            int(b.max()) + 1 - max((groups(a, b) for a in self.codes[:j]), default=0)
            for j, b in enumerate(self.codes)
        )

    def split(self, clusters: Sequence[Array]) -> tuple["Effects", "Effects"]:
        """The sets that lie within some way of clustering, and the others."""
        inside: list[Array] = []
        crossing: list[Array] = []
        for codes in self.codes:
            (inside if any(within(codes, way) for way in clusters) else crossing).append(codes)
        return Effects(inside, self.weights), Effects(crossing, self.weights)

    def coefficients(self, columns: Array) -> Array:
        """A solution of D'W D a = D'W x for each column x, by conjugate gradients.

        The system has one row per level, so an iteration does not go through the data again.
        """
        D = self.matrix
        weighted = D if self.weights is None else D.multiply(self.weights[:, None]).tocsr()
        products = weighted.T @ D
        unit = scipy.sparse.diags_array(products.diagonal() ** -0.5)
        system, right = unit @ products @ unit, unit @ (weighted.T @ columns)
        lengths = np.sqrt(
            np.sum(columns**2, 0) if self.weights is None else self.weights @ columns**2
        )
        for j in np.flatnonzero(lengths):
            found, failed = scipy.sparse.linalg.cg(
                system, right[:, j] / lengths[j], rtol=1e-30, atol=1e-12
            )
            if failed:
                raise InputError(
                    "The absorbed effects are too thinly connected to be removed. Write the set "
                    "with the fewest levels as C(name) in the formula instead."
                )
            right[:, j] = lengths[j] * found
        return unit @ right

    def remove(self, columns: Array) -> Array:
        """The residuals from the weighted regression of (T, n) columns on the effects."""
        if not self.codes:
            return columns
        centred = columns - columns.mean(axis=0)
        return centred - self.matrix @ self.coefficients(centred)
