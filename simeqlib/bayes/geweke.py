"""Geweke's (1996) shrinkage prior and its Gibbs sampler: Gao and Lahiri's (8) to (12)."""

from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, check_number
from simeqlib.bayes.distributions import normal, normal_given_precision, precision_root
from simeqlib.bayes.kernels import first_stage_given, loadings, unwhitener
from simeqlib.estimators.kclass import contrast
from simeqlib.samples.reduction import Reduction


@dataclass(frozen=True)
class Geweke:
    """Independent N(0, 1 / precision) priors on beta and on the reduced form's coefficients.

    The reduced-form covariance is inverse Wishart with `scale` times the identity and `df`
    degrees of freedom, by default m (m + 1) / 2 for m endogenous variables. The defaults are Gao
    and Lahiri's, and suit variables whose coefficients are well below 10.

    >>> post = sq.posterior("lwage ~ [educ ~ fatheduc]", mroz, sq.Geweke(1e6), 100, burn=50, rng=0)
    >>> print(abs(post.median["educ"]).round(2))
    0.0
    """

    precision: float = 0.01
    scale: float = 0.01
    df: float | None = None

    def __post_init__(self) -> None:
        check_number("precision", self.precision, 0)
        check_number("scale", self.scale, 0)
        if self.df is not None:
            check_number("df", self.df, 0)

    def degrees(self, m: int) -> float:
        """The inverse Wishart's degrees of freedom, for `m` endogenous variables."""
        return m * (m + 1) / 2 if self.df is None else self.df


def _rotated(columns: Array) -> tuple[Array, Array, Array]:
    """Orthogonal columns X V, their squared lengths, and V. The prior is the same after it."""
    left, lengths, right = np.linalg.svd(columns, full_matrices=False)
    orthogonal = left * lengths[..., None, :]
    return la.compact(orthogonal), la.compact(lengths**2, 1), la.compact(right.mT)


def geweke_gibbs(
    r: Reduction, prior: Geweke, steps: int, rng: np.random.Generator, beta: Array
) -> Array:
    """(steps, chains, g + k1) draws for Y = Z1 A + Z2 Pi2 (beta, I) + E, from a start `beta`."""
    m, P, tau2 = r.g + 1, r.projection, prior.precision
    Z1, sizes1, V1 = _rotated(r.factor[..., : r.k1])
    Z2, sizes2, V2 = _rotated(r.factor[..., r.k1 :])

    def draw_rows(sizes: Array, V: Array, precision: Array, linear: Array) -> Array:
        """With orthogonal regressors, the rows of a coefficient matrix are independent."""
        # The SVD is not unique. Rotating the noise too makes the draws independent of its choice.
        noise = la.mul(V.mT, normal(rng, (len(P),), *linear.shape[-2:]))
        # Each row becomes a column vector, in a batch of its own.
        linear = linear.swapaxes(0, 1)[..., None]
        noise = noise.swapaxes(0, 1)[..., None]
        total = la.scale(sizes.mT, precision) + tau2 * np.eye(precision.shape[-1])
        rows = normal_given_precision(rng, total, linear, noise)
        return rows[..., 0].swapaxes(0, 1)

    pi = la.mul(unwhitener(r), first_stage_given(r, contrast(beta))[0])
    first_stage = la.mul(Z2, V2.mT, pi)
    included = np.arange(r.K) < r.k1
    exogenous = (P - la.mul(first_stage, loadings(beta))) * included[:, None]
    scale = r.S + prior.scale * np.eye(m)
    draws = np.empty((steps, len(P), r.p))
    for step in range(steps):
        # (9): the inverse of the errors' covariance.
        B = loadings(beta)
        rest = P - la.mul(first_stage, B)
        root = precision_root(rng, scale + la.gram(rest - exogenous), r.T + prior.degrees(m))
        inverse = la.gram(root.mT)

        # (10): the exogenous regressors' coefficients in the reduced form.
        A = draw_rows(sizes1, V1, inverse, la.mul(Z1.mT, rest, inverse))
        exogenous = la.mul(Z1, A)

        # (11): the instruments' coefficients in the first stage.
        rest = P - exogenous
        weighted = la.mul(inverse, B.mT)
        pi = draw_rows(sizes2, V2, la.mul(B, weighted), la.mul(Z2.mT, rest, weighted))
        first_stage = la.mul(Z2, pi)

        # (12): beta.
        rest[..., 1:] -= first_stage
        precision = la.scale(inverse[..., 0, 0], la.gram(first_stage)) + tau2 * np.eye(r.g)
        linear = la.mul(first_stage.mT, la.mul(rest, inverse[..., :1]))
        beta = normal_given_precision(rng, precision, linear)[..., 0]

        draws[step, :, : r.g] = beta
        draws[step, :, r.g :] = la.matvec(V1, la.matvec(A, contrast(beta)))
    return draws
