"""How rows may depend on each other, and the sums of products that allow for it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simeqlib._checks import Array, InputError
from simeqlib.samples.counts import Counts
from simeqlib.samples.groups import cluster_sums, label_array, label_codes


@dataclass(frozen=True)
class Sandwich:
    """How rows may depend on each other: not at all, within clusters, or over `bandwidth` lags.

    `clusters` holds codes from 0 upward: (T,), or (T, 2) for two-way clusters.
    """

    clusters: Array | None = None
    bandwidth: int = 0

    @property
    def ways(self) -> list[Array]:
        return [] if self.clusters is None else list(np.atleast_2d(self.clusters.T))

    @property
    def groups(self) -> int:
        """The number of clusters; with two ways, the smaller."""
        return min((int(codes.max()) + 1 for codes in self.ways), default=0)

    def __str__(self) -> str:
        if self.ways:
            return " by ".join(str(codes.max() + 1) for codes in self.ways) + " clusters"
        return f"HAC, {self.bandwidth} lags" if self.bandwidth else "heteroskedasticity-robust"

    def total(self, scores: Array) -> Array:
        """The estimated covariance of the column sums of `scores` (..., T, p)."""
        if len(self.ways) == 2:  # a row's own cell is in both ways, so take it out once
            first, second = self.ways
            cells = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
            twice = Sandwich(cells).total(scores)
            return Sandwich(first).total(scores) + Sandwich(second).total(scores) - twice
        scores = cluster_sums(scores, self.clusters)
        total = scores.mT @ scores
        for lag in range(1, self.bandwidth + 1):
            term = scores[..., lag:, :].mT @ scores[..., :-lag, :]
            total += (1 - lag / (self.bandwidth + 1)) * (term + term.mT)  # Bartlett's weights
        return total

    def ceiling(self, T: int) -> float:
        """The most that s' V^-1 s can be, for any T rows of scores with sum s and `total` V.

        If V weighs pairs of rows by the matrix H, this is 1' H^-1 1. Two-way clusters have none.
        """
        if len(self.ways) == 2:
            return math.inf
        if self.ways:
            return self.groups
        window = self.bandwidth + 1
        whole, rest = divmod(T + self.bandwidth, window)
        return window * whole * (whole + 1) / (window * (whole + 1) - rest)

    def shared_columns(self, columns: Array) -> int:
        """How many (T, n) columns span clusters. A cluster's own dummy costs others nothing."""
        shared = 0
        for column in columns.T:
            if all(np.ptp(codes[column != 0]) > 0 for codes in self.ways):
                shared += 1
        return shared

    def check(self, T: int) -> None:
        if self.bandwidth >= T:
            raise InputError(f"bandwidth={self.bandwidth} must be below the {T} observations.")
        if self.clusters is not None and len(self.clusters) != T:
            raise InputError(
                f"clusters needs one label for each of the {T} rows, not {len(self.clusters)}."
            )

    def rows_left(self, sizes: Counts, df: int) -> int:
        """`df`, without charging for absorbed effects that are nested in the clusters."""
        return df + sizes.nested if self.ways else df

    def inflation(self, sizes: Counts) -> float:
        """Residuals net of Z1 are too small, and a score test with many controls needs this."""
        return sizes.T / self.rows_left(sizes, sizes.df_exog)

    def small_sample_factor(self, sizes: Counts, df: int) -> float:
        """For a regression that leaves `df` degrees of freedom."""
        if not self.ways:
            return sizes.T / df
        return (sizes.T - 1) / self.rows_left(sizes, df) * self.groups / (self.groups - 1)

    def test_df(self, df: int) -> int:
        """The degrees of freedom of a t or F test in that regression."""
        return self.groups - 1 if self.ways else df


def cluster_codes(labels: ArrayLike) -> Array:
    """Any labels, (T,) or (T, 2), as codes from 0 upward."""
    labels = label_array(labels)
    if labels.ndim == 2 and labels.shape[1] in (1, 2):
        ways = [cluster_codes(way) for way in labels.T]
        return np.column_stack(ways) if len(ways) == 2 else ways[0]
    codes = label_codes(labels)
    if not codes.any():
        raise InputError(
            "cov='cluster' needs at least 2 clusters, and there is 1. Use cov='robust'."
        )
    return codes
