"""Groups of rows: their codes, their dummies and sums within them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from simeqlib._checks import Array, InputError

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
    """Mark the rows that an effect of their own would fit exactly.

    Dropping one can leave another alone in its group, so repeat until none is left.
    """
    rows = np.arange(len(codes[0]))
    members = [np.bincount(labels) for labels in codes]
    # When a group has one member left, the sum of its members' row numbers says which.
    row_sums = [np.bincount(labels, rows).astype(int) for labels in codes]
    changed = [np.arange(len(counts)) for counts in members]
    alone = np.zeros(len(rows), dtype=bool)
    while True:
        last_members = [
            sums[groups[counts[groups] == 1]]
            for counts, sums, groups in zip(members, row_sums, changed, strict=True)
        ]
        dropped = np.unique(np.concatenate(last_members))
        if not dropped.size:
            return alone
        alone[dropped] = True
        changed = [labels[dropped] for labels in codes]
        for counts, sums, groups in zip(members, row_sums, changed, strict=True):
            np.subtract.at(counts, groups, 1)
            np.subtract.at(sums, groups, dropped)


def within(codes: Array, clusters: Array) -> bool:
    """Whether every level lies inside one cluster."""
    home = np.empty(codes.max() + 1, dtype=clusters.dtype)
    home[codes] = clusters
    return bool((home[codes] == clusters).all())
