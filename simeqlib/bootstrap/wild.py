"""Wild cluster bootstraps. The rows are summed into tables once, so a draw costs per cluster."""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import blocks, check_memory
from simeqlib.bootstrap.residual import Take, in_blocks
from simeqlib.estimators.kclass import KClassFit, contrast
from simeqlib.samples.generated import Generator
from simeqlib.samples.groups import cluster_sums
from simeqlib.samples.reduction import Reduction


def signs(rng: np.random.Generator, *shape: int) -> Array:
    return 2 * rng.integers(2, size=shape, dtype=np.int8) - 1


def row_signs(
    rng: np.random.Generator, shape: tuple[int, ...], T: int, clusters: Array | None
) -> Array:
    """(*shape, T) random signs, which are equal within a cluster."""
    if clusters is None:
        return signs(rng, *shape, T)
    return signs(rng, *shape, int(clusters.max()) + 1)[..., clusters]


def _table(a: Array, b: Array, clusters: Array | None) -> Array:
    """a_c'b_c for each cluster c, as (..., G, columns of a, columns of b)."""
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    G = a.shape[-2] if clusters is None else int(clusters.max()) + 1
    shape = (*batch, G, a.shape[-1], b.shape[-1])
    check_memory(np.prod(shape, dtype=object), f"A table for {G:,} clusters", "Use fewer controls.")
    table = np.empty(shape)
    for j in range(a.shape[-1]):
        table[..., j, :] = cluster_sums(a[..., j, None] * b, clusters)
    return table


def _flat(table: Array) -> Array:
    return table.reshape(*table.shape[:-2], -1)


def score_draws(
    basis: Array,
    k1: int,
    E: Array,
    clusters: Array | None,
    resamples: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Q'E* and its sandwich for each draw, where E* is E with random signs, net of Z1.

    For E of shape (..., T, m) they are (..., B, k2, m) and (..., B, m, k2, m, k2).
    """
    own = _table(E, basis, clusters)
    overlap = _table(basis[..., k1:], basis[..., :k1], clusters)
    *batch, G, m, K = own.shape
    k2 = K - k1
    check_memory(resamples * (m * k2) ** 2, f"{resamples:,} bootstrap draws", "Use fewer.")
    overlap = overlap.reshape(*overlap.shape[:-3], G * k2, k1)
    sums = np.empty((*batch, resamples, m, k2))
    spread = np.empty((*batch, resamples, m * k2, m * k2))
    for part in blocks(resamples, 3 * own[..., k1:].size):
        count = part.stop - part.start
        w = signs(rng, *batch, count, G)
        total = (w @ _flat(own)).reshape(*batch, count, m, K)
        fitted = total[..., :k1].reshape(*batch, count * m, k1) @ overlap.mT
        fitted = fitted.reshape(*batch, count, m, G, k2).swapaxes(-2, -3)
        rows = _flat(w[..., None, None] * own[..., None, :, :, k1:] - fitted)
        sums[..., part, :, :], spread[..., part, :, :] = total[..., k1:], rows.mT @ rows
    return sums.mT, spread.reshape(*batch, resamples, m, k2, m, k2)


class ClusteredT:
    """Draws of coefficient `index` and of its clustered variance, for any true coefficients.

    The data are U mean + (signs E) loading'. So the estimator's instrument is U f + (signs E) e,
    and its residual is U h + (signs E) s, for small vectors f, e, h and s. Each cluster's score is
    their product, which needs only U_c'U_c, E_c'U_c and E_c'E_c.
    """

    def __init__(self, fit: KClassFit, U: Array, clusters: Array, index: int) -> None:
        self.fit, self.clusters, self.index = fit, clusters, index
        # For an endogenous regressor and k = 1, f has no part in Z1.
        self.first = fit.r.k1 if index < fit.r.g and np.all(fit.instrument_k == 1) else 0
        self.UU = _table(U[..., self.first :], U, clusters)

    def draws(
        self, source: Generator, errors: Array, resamples: int, rng: np.random.Generator
    ) -> Array:
        """(..., B, 2): the coefficient, and its variance before any small-sample factor."""
        r, index = self.fit.r, self.index
        EU, EE = _table(errors, source.basis, self.clusters), _table(errors, errors, self.clusters)
        G, m = EE.shape[-3:-1]

        def block(take: Take, count: int) -> Array:
            def per_cluster(table: Array, left: Array, right: Array) -> Array:
                """left' table_c right, for each draw and each cluster c."""
                table = _flat(take(table, 3))
                if table.ndim > 2:  # each sample has its own
                    table = table[:, 0]
                return _flat(la.outer(left, right)) @ table.mT

            loading, mean, factor = take(source.loading), take(source.mean), take(source.factor)
            table = _flat(take(EU, 3)).reshape(-1, G, m * r.K)
            w = signs(rng, len(table), count, G)
            inside = (w @ table).reshape(-1, count, m, r.K).mT
            S = la.mul(loading, take(EE.sum(axis=-3)) - la.gram(inside), loading.mT)
            projection = mean + la.mul(inside, loading.mT)
            reduction = Reduction(r.T, r.k1, factor, projection, S, absorbed=r.absorbed)
            again = KClassFit(reduction, self.fit.method)
            # The instrument for this coefficient is (X - k V) times its row of the inverse.
            row, k = again.unscaled_cov[..., index], again.instrument_k
            b = contrast(again.beta)
            e = np.zeros(b.shape)
            e[..., 1:] = row[..., : r.g] * (1 - np.asarray(k))[..., None]
            f = la.matvec(mean[..., 1:] + la.scale(k, inside[..., 1:]), row[..., : r.g])
            f += la.matvec(factor[..., : r.k1], row[..., r.g :])
            # The residual is Y b - Z1 gamma.
            h = la.matvec(mean, b) - la.matvec(factor[..., : r.k1], again.params[..., r.g :])
            s = la.matvec(loading.mT, b)
            scores = per_cluster(self.UU, f[..., self.first :], h) + per_cluster(EE, e, s)
            scores += w * (per_cluster(EU, s, f) + per_cluster(EU, e, h))
            return np.stack([again.params[..., index], (scores**2).sum(axis=-1)], axis=-1)

        return in_blocks(errors.shape[:-2], resamples, 3 * (G + r.K**2), 2, block)
