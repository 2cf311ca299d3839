"""An independence Metropolis-Hastings sampler whose target is exactly the posterior.

A candidate is the direction of a normal vector, which makes beta multivariate Cauchy: its tails
are at least as heavy as the posterior's. One candidate in ten comes from a wide component.
"""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.bayes import kernels
from simeqlib.bayes.distributions import normal
from simeqlib.samples.reduction import Reduction

_WIDE = 0.1  # the share of candidates from the wide component
_PILOT = 500  # the candidates in each round of tuning


def initial_shape(r: Reduction) -> Array:
    """The G for which (b'G b)^(-m/2) puts its mass about as far from LIML as the likelihood."""
    share = la.roots(r.A, r.S1)[..., 0]
    sharpness = r.T * r.g / (r.g + 1) / (1 - share)
    return r.S1 + la.scale(sharpness, r.A - la.scale(share, r.S1))


def _candidates(
    r: Reduction, prior: str, G: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """`count` draws of b for each chain, along a new first axis, and their log weights."""
    m, batch = r.g + 1, (count, *G.shape[:-2])
    z = normal(rng, batch, m, 1)
    directions = la.solve_upper(la.cholesky(G).mT, z)[..., 0]
    wide = la.solve_upper(la.cholesky(r.S1).mT, z)[..., 0]
    np.copyto(directions, wide, where=rng.random(batch)[..., None] < _WIDE)
    b = directions / directions[..., :1]

    def log_component(share: float, shape: Array) -> Array:
        return np.log(share) + (la.logdet(shape) - m * np.log(la.quadratic(shape, b))) / 2

    log_density = np.logaddexp(log_component(1 - _WIDE, G), log_component(_WIDE, r.S1))
    log_weight = kernels.log_kernel(r, prior, b) - log_density
    if prior != kernels.FLAT:
        log_weight += kernels.log_volume(r, prior, b, rng)
    return b, np.nan_to_num(log_weight, nan=-np.inf)


def _tune(r: Reduction, prior: str, rng: np.random.Generator) -> Array:
    """Fit G to two batches of weighted candidates, by Tyler's fixed-point iteration."""
    G, m = initial_shape(r), r.g + 1
    for _ in range(2):
        b, log_weight = _candidates(r, prior, G, _PILOT, rng)
        weight = np.exp(log_weight - log_weight.max(axis=0))
        weight /= weight.sum(axis=0)
        # A few heavy weights cannot fix a matrix, so then stay close to the last one.
        effective_size = 1 / (weight**2).sum(axis=0)
        keep = np.maximum(0, 1 - effective_size / (10 * m))
        last = la.inverse(G)
        for _ in range(10):
            spread = np.einsum("nc,nci,ncj->cij", weight / la.quadratic(G, b), b, b)
            anchor = la.scale(keep / la.trace(la.mul(G, last)), last)
            G = la.inverse(la.scale(1 - keep, spread) + anchor)
            G = la.scale(np.exp(-la.logdet(G) / m), G)
    return G


def _moves(log_weights: list[float], bars: list[float]) -> list[int]:
    """The steps at which one chain moves. Plain Python is fastest for so short a loop body."""
    current, moves = -np.inf, []
    for step, bar in enumerate(bars):
        if bar > current:
            current = log_weights[step]
            moves.append(step)
    return moves


def independence(
    r: Reduction, prior: str, steps: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """For a reduction with one batch axis: (steps, chains, g) draws of beta, and where it moved."""
    G = _tune(r, prior, rng)
    b, log_weight = _candidates(r, prior, G, steps, rng)
    bars = log_weight + rng.standard_exponential(log_weight.shape)  # minus the log of a uniform
    moved = np.zeros(log_weight.shape, dtype=bool)
    for chain in range(len(G)):
        moves = _moves(log_weight[:, chain].tolist(), bars[:, chain].tolist())
        moved[moves, chain] = True
    step_of_move = np.where(moved, np.arange(steps)[:, None], 0)
    last_move = np.maximum.accumulate(step_of_move, axis=0)
    beta = -np.take_along_axis(b[..., 1:], last_move[..., None], axis=0)
    return beta, moved
