"""Gao and Lahiri's Gibbs sweeps, and their "Gibbs within Metropolis-Hastings".

A sweep draws a covariance matrix given a matrix of residual cross products, then coefficients. It
returns beta, the log of the weight that should turn its target into the posterior, and the new
cross products. Weighting whole sweeps is not a valid Metropolis-Hastings step, so those chains
are only approximate. Unweighted, the structural sweep is LIML-GS, exact for the flat prior.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.bayes import kernels
from simeqlib.bayes.distributions import normal, normal_given_precision, precision_root
from simeqlib.estimators.family import Fuller
from simeqlib.estimators.kclass import KClassFit, contrast
from simeqlib.samples.reduction import Reduction

Sweep: TypeAlias = Callable[[Array], tuple[Array, Array, Array]]


def structural_products(r: Reduction, beta: Array) -> Array:
    """(u, Y2)'M (u, Y2)."""
    change = la.empty(beta.shape[:-1], r.g + 1, r.g + 1)
    change[...] = np.eye(r.g + 1)
    change[..., 1:, 0] = -beta
    return la.mul(change.mT, r.S, change)


def structural_sweep(r: Reduction, rng: np.random.Generator) -> Sweep:
    """(27) and (28), weighted by the Chao-Phillips prior (13).

    The joint normal draw (28) is taken in three steps: beta, gamma given beta, then Pi given both.
    """
    m, P = r.g + 1, r.projection[..., r.k1 :, :]

    def sweep(products: Array) -> tuple[Array, Array, Array]:
        inverse = la.gram(precision_root(rng, products, r.T - m - 1).mT)
        corner = inverse[..., 0, 0]
        cross, block = inverse[..., 1:, :1], inverse[..., 1:, 1:]
        sigma11 = la.inverse(inverse)[..., 0, 0]
        moments = la.scale(1 / sigma11, r.A[..., 1:, :]) + la.scale(corner, r.S[..., 1:, :])
        linear = moments[..., :1] + la.mul(r.S[..., 1:, 1:], cross)
        beta = normal_given_precision(rng, moments[..., 1:], linear)[..., 0]
        errors = la.empty(beta.shape[:-1], r.K, m)  # (u, V) within the span of Z
        errors[..., : r.k1, 0] = np.sqrt(sigma11)[..., None] * normal(rng, beta.shape[:-1], r.k1)
        errors[..., r.k1 :, 0] = la.matvec(P, contrast(beta))
        pull_of_u = -la.mul(cross, errors[..., :1].mT)
        errors[..., 1:] = normal_given_precision(rng, block, pull_of_u).mT
        volume = la.logdet(la.gram(P[..., 1:] - errors[..., r.k1 :, 1:]))
        weight = (r.L * np.log(sigma11) + (r.K + m + 1) * la.logdet(inverse) + volume) / 2
        return beta, weight, structural_products(r, beta) + la.gram(errors)

    return sweep


def restrict(
    phi: Array, inverse: Array, estimate: Array, W: Array, W_inverse: Array
) -> tuple[Array, Array]:
    """The beta of the nearest reduced-rank matrix to `phi` (19), and the log weight (30).

    The weight is the conditional density (29) of lambda at zero, times the ratio of Jacobians
    1 / prod(1 - s_m^2 / s_i^2), where s are the singular values of phi.
    """
    squares, directions = np.linalg.eigh(np.nan_to_num(la.gram(phi)))
    v = la.compact(directions[..., 0], 1)
    restricted = phi - la.outer(la.matvec(phi, v), v)
    pi, towards = restricted[..., 1:], la.matvec(inverse, v)
    precision = la.dot(v, towards)
    gap = la.matvec(estimate - restricted, towards / precision[..., None])
    # These identities spare us an orthogonal complement of Pi2.
    inner = la.mul(pi.mT, la.mul(W_inverse, pi))
    distance = la.quadratic(W, gap) - la.quadratic(la.inverse(inner), la.matvec(pi.mT, gap))
    spread = (pi.shape[-2] - pi.shape[-1]) * np.log(precision)
    density = (spread + la.logdet(inner) - la.logdet(la.gram(pi)) - precision * distance) / 2
    jacobian = np.log1p(-squares[..., :1] / squares[..., 1:]).sum(axis=-1)
    return -v[..., 1:] / v[..., :1], density - jacobian


def reduced_form_sweep(r: Reduction, rng: np.random.Generator) -> Sweep:
    """(31) and (32), weighted for Kleibergen and van Dijk's posterior."""
    back = kernels.unwhitener(r)
    estimate = r.reduced_form[..., r.k1 :, :]
    W = la.gram(r.factor[..., r.k1 :, r.k1 :])
    W_inverse = la.gram(back.mT)

    def sweep(products: Array) -> tuple[Array, Array, Array]:
        inverse = la.gram(precision_root(rng, products, r.T + r.k2).mT)
        noise = normal_given_precision(rng, inverse, np.zeros((r.g + 1, r.k2))).mT
        beta, weight = restrict(estimate + la.mul(back, noise), inverse, estimate, W, W_inverse)
        return beta, weight, r.S + la.gram(noise)

    return sweep


def run_sweeps(
    r: Reduction,
    prior: str,
    sampler: str,
    steps: int,
    rng: np.random.Generator,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """(steps, chains, g) draws of beta, and where the chain moved.

    After a rejection, "restart" sweeps again from the last accepted draw, as the paper's text
    says. "free-running" sweeps on from the rejected one, which is what reproduces its tables.
    """
    if prior == kernels.KVD:  # its sweeps never look at beta, and forget their start at once
        sweep, state = reduced_form_sweep(r, rng), r.S
    else:
        start = KClassFit(r, Fuller(1)).beta if start is None else start
        sweep, state = structural_sweep(r, rng), structural_products(r, start)
    draws = np.empty((steps, len(state), r.g))
    moved = np.ones((steps, len(state)), dtype=bool)
    current = np.full(len(state), -np.inf)
    for step in range(steps):
        draws[step], weight, proposed = sweep(state)
        if sampler != "gibbs" and step > 0:
            moved[step] = weight + rng.standard_exponential(len(state)) > current
            np.copyto(draws[step], draws[step - 1], where=~moved[step, :, None])
        np.copyto(current, weight, where=moved[step])
        if sampler == "restart":
            np.copyto(proposed, state, where=~moved[step, :, None, None])
        state = proposed
    return draws, moved
