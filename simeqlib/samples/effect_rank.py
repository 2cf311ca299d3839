"""How many coefficients some sets of fixed effects stand for: the rank of their dummies.

Think of two sets as a graph, with a node for each level and an edge for each row.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from simeqlib._checks import Array, warn
from simeqlib.samples.groups import dummies, within

MOST_LEVELS = 6000
"""The rank of the sets beyond the two largest needs a dense square matrix of their levels."""


def effect_rank(codes: Sequence[Array]) -> int:
    sets: list[Array] = []
    for labels in sorted(codes, key=np.max, reverse=True):
        if not any(within(finer, labels) for finer in sets):  # a coarser grouping adds nothing
            sets.append(labels)
    if not sets:
        return 0
    if len(sets) == 1:
        return int(sets[0].max()) + 1
    # Each connected piece of the graph leaves one effect undetermined.
    start, end = sets[0], sets[0].max() + 1 + sets[1]
    pieces, piece = scipy.sparse.csgraph.connected_components(_graph(start, end), directed=False)
    rank = len(piece) - pieces
    if len(sets) == 2:
        return rank
    others = scipy.sparse.hstack([dummies(labels) for labels in sets[2:]], format="csr")
    roots = np.unique(piece, return_index=True)[1]
    effects = _fit_along_tree(start, end, roots, others)
    return rank + _column_rank(others - effects[start] - effects[end])


def _graph(start: Array, end: Array) -> Any:
    nodes = end.max() + 1
    return scipy.sparse.csr_array((np.ones(len(start)), (start, end)), shape=(nodes, nodes))


def _fit_along_tree(start: Array, end: Array, roots: Array, columns: Any) -> Any:
    """Effects, one row per node, that fit `columns` exactly on the edges of a spanning tree.

    If any effects fit a combination of the columns on every edge, then these do. Their entries are
    whole numbers, so what they leave unfitted has no rounding error.
    """
    nodes = end.max() + 1
    top = nodes  # an extra node, which joins the pieces into one tree
    joined = _graph(np.r_[start, roots], np.r_[end, np.full(len(roots), top)])
    _, parent = scipy.sparse.csgraph.breadth_first_order(joined, top, directed=False)
    parent[top] = top

    row_to_parent = np.full(nodes + 1, -1)
    for child, other in ((start, end), (end, start)):
        rows = np.flatnonzero(parent[child] == other)
        row_to_parent[child[rows]] = rows
    children = np.flatnonzero(row_to_parent >= 0)
    choose = scipy.sparse.csr_array(
        (np.ones(len(children)), (children, row_to_parent[children])), (nodes + 1, len(start))
    )

    # A node's effect is its edge's value less its parent's effect. Each pass substitutes that
    # equation into itself, and so reaches twice as far up the tree.
    edges = choose @ columns
    effects, ancestor = edges - edges[parent], parent[parent]
    while (ancestor != top).any():
        effects, ancestor = effects + effects[ancestor], ancestor[ancestor]
    return effects


def _column_rank(matrix: Any) -> int:
    """The rank of a sparse matrix, from the eigenvalues of its cross products."""
    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=0))
    used = np.flatnonzero(lengths)
    if len(used) > MOST_LEVELS:
        warn(
            f"Beyond the two largest sets, {len(used):,} effects are absorbed: too many to find "
            "which are redundant. All are counted, so standard errors may be a little too large."
        )
        return len(used)
    if not len(used):
        return 0
    # The products are whole numbers, so they are exact until they are scaled.
    products = (matrix[:, used].T @ matrix[:, used]).toarray()
    eigenvalues = np.linalg.eigvalsh(products / np.outer(lengths[used], lengths[used]))
    return int((eigenvalues > 1e-11 * eigenvalues[-1]).sum())
