"""Sandwich covariances: sums of products of each row's contribution to an estimate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib.estimators.kclass import KClassFit, complete_cov, contrast, purge
from simeqlib.samples.counts import Counts
from simeqlib.samples.effects import cluster_sums, label_array, label_codes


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
            a, b, both = (Sandwich(codes).total(scores) for codes in (first, second, cells))
            return a + b - both
        scores = cluster_sums(scores, self.clusters)
        total = scores.mT @ scores
        for lag in range(1, self.bandwidth + 1):
            term = scores[..., lag:, :].mT @ scores[..., :-lag, :]
            total += (1 - lag / (self.bandwidth + 1)) * (term + term.mT)  # Bartlett's weights
        return total

    def check(self, T: int) -> None:
        if self.bandwidth >= T:
            raise InputError(f"bandwidth={self.bandwidth} must be below the {T} observations.")
        if self.clusters is not None and len(self.clusters) != T:
            raise InputError(
                f"clusters needs one label for each of the {T} rows, not {len(self.clusters)}."
            )

    def rows_left(self, n: Counts, df: int) -> int:
        """`df`, without charging for absorbed effects that are nested in the clusters."""
        return df + n.nested * bool(self.ways)

    def small_sample_factor(self, n: Counts, df: int) -> float:
        """For a regression that leaves `df` degrees of freedom."""
        if not self.ways:
            return n.T / df
        return (n.T - 1) / self.rows_left(n, df) * self.groups / (self.groups - 1)

    def test_df(self, df: int) -> int:
        """The degrees of freedom of a t or F test in that regression."""
        return self.groups - 1 if self.ways else df


def default_bandwidth(T: int) -> int:
    """The rule of thumb 4 (T / 100)^(2/9), rounded down."""
    return int(4 * (T / 100) ** (2 / 9))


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


def bekker(fit: KClassFit) -> Array:
    """Bekker's (1994) covariance over sigma^2, which allows for many instruments.

    With a = u'Pu / u'u and X* = X - u u'X / u'u, it is
    H^-1 [(1 - a)^2 X*'P X* + a^2 X*'M X*] H^-1, where H = X'PX - a X'X.
    """
    r, b = fit.r, contrast(fit.beta)
    a = la.quadratic(r.A, b) / fit.rss
    purged = purge(r.S1, b)
    middle = la.mul(purged.mT, la.scale((1 - a) ** 2, r.A) + la.scale(a**2, r.S), purged)
    inverse = la.inverse((r.A - la.scale(a, r.S1))[..., 1:, 1:])
    return complete_cov(r, la.mul(inverse, middle, inverse))
