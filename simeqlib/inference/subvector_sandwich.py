"""The sandwich form of the test in `subvector.py`: the least score statistic, found by search.

That it is at most chi-squared with k2 - m degrees of freedom, for m free coefficients, rests on
simulation. Only the bound with k2 degrees of freedom is a theorem.
"""

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import blocks
from simeqlib.inference.anderson_rubin import score_statistic
from simeqlib.inference.inversion import Intervals, crossings, direction, intervals
from simeqlib.inference.scores import Scores, Signal
from simeqlib.inference.subvector import free_combinations
from simeqlib.samples.reduction import orthonormalise

_RANDOM_STARTS, _BEST_STARTS = 100, 5  # tried for each free coefficient, and kept
_STEPS, _HALVINGS = 40, 12


def _within(signal: Signal, bases: Array) -> Signal:
    """The signal of E times each of the (n, g + 1, m + 1) `bases`."""
    spread = np.einsum("nia,ikjl,njb->nakbl", bases, signal.spread, bases, optimize=True)
    return Signal(signal.sums @ bases, spread)


def _pick(signal: Signal, rows: Array) -> Signal:
    return Signal(signal.sums[rows], signal.spread[rows])


def _values(signal: Signal, c: Array) -> Array:
    """The statistic at (n, starts, m + 1) directions c; infinite where it is undefined."""
    values = score_statistic(Signal(signal.sums[:, None], signal.spread[:, None]), c)
    return np.where(np.isnan(values), np.inf, values)


def _starts(signal: Signal) -> Array:
    """There are local minima, and missing the least would reject wrongly. So start from many."""
    count, _, width = signal.sums.shape
    singular_vectors = np.linalg.svd(signal.sums)[2]
    trials = np.random.default_rng(0).normal(size=(_RANDOM_STARTS * (width - 1), width))
    trials /= np.linalg.norm(trials, axis=-1, keepdims=True)
    values = _values(signal, np.broadcast_to(trials, (count, *trials.shape)))
    best = trials[np.argsort(values, axis=-1)[:, :_BEST_STARTS]]
    return np.concatenate([singular_vectors, best], axis=1)


def _newton_step(signal: Signal, c: Array) -> Array:
    """A step downhill from each of the (n, m + 1) unit vectors c, and perpendicular to it.

    With a = V(c)^-1 Q'E c, half the gradient is E'Q a - W c, where W_ij = a'V_ij a.
    """
    inverse = la.inverse(signal.cov(c, c))
    a = la.matvec(inverse, signal.total(c))
    W = np.einsum("nk,nikjl,nl->nij", a, signal.spread, a)
    gradient = la.matvec(signal.sums.mT, a) - la.matvec(W, c)
    # Column i of `change` is V(c) times the derivative of a with respect to c_i.
    change = signal.sums - np.einsum("nikjl,nj,nl->nki", signal.spread, c, a)
    change -= np.einsum("njkil,nj,nl->nki", signal.spread, c, a)
    hessian = change.mT @ inverse @ change - W
    along = la.outer(c, c)
    across = np.eye(c.shape[-1]) - along
    curvatures, axes = np.linalg.eigh(np.nan_to_num(across @ hessian @ across + along))
    # Taking each curvature as positive turns a step towards a saddle into one away from it.
    step = -la.matvec(axes, la.matvec(axes.mT, gradient) / np.maximum(np.abs(curvatures), 1e-12))
    return np.nan_to_num(step / np.maximum(np.linalg.norm(step, axis=-1, keepdims=True), 1))


def _descend(signal: Signal, c: Array) -> tuple[Array, Array]:
    """Newton's method with step halving. Each of n problems has its own signal and start."""
    c, values = c.copy(), _values(signal, c[:, None])[:, 0]
    active = np.flatnonzero(np.isfinite(values))
    lengths = 0.5 ** np.arange(_HALVINGS)[:, None]
    for _ in range(_STEPS):
        if not active.size:
            break
        part = _pick(signal, active)
        tried = c[active, None] + lengths * _newton_step(part, c[active])[:, None]
        tried /= np.linalg.norm(tried, axis=-1, keepdims=True)
        tried_values = _values(part, tried)
        best = np.arange(len(active)), tried_values.argmin(axis=-1)
        gains = values[active] - tried_values[best]
        better = gains > 0
        c[active[better]], values[active[better]] = tried[best][better], tried_values[best][better]
        active = active[gains > 1e-11 * (1 + values[active])]
    return values, c


def least_score(signal: Signal, bases: Array) -> tuple[Array, Array]:
    """The least statistic within each of the orthonormal `bases`, and the combination that has it.

    The statistic is NaN if no combination has a positive definite sandwich.
    """
    width, k2 = bases.shape[-1], len(signal.sums)
    size_each = 4 * max(_RANDOM_STARTS, _HALVINGS * (width + _BEST_STARTS)) * (width * k2) ** 2
    least, where = np.empty(len(bases)), np.empty(bases.shape[:2])
    for part in blocks(len(bases), size_each, 2**23):
        own = _within(signal, bases[part])
        starts = _starts(own)
        count, each, _ = starts.shape
        values, c = _descend(
            _pick(own, np.repeat(np.arange(count), each)), starts.reshape(-1, width)
        )
        winners = each * np.arange(count) + values.reshape(count, each).argmin(axis=-1)
        least[part], where[part] = values[winners], la.matvec(bases[part], c[winners])
    return np.where(np.isinf(least), np.nan, least), where


def sandwich_subvector_test(scores: Scores, null: dict[int, float]) -> tuple[float, float]:
    """The chi-squared statistic and its p-value."""
    # The free regressors go first, so that a huge null value cannot swamp them.
    combinations = (scores.root @ free_combinations(scores.r.g, null))[:, ::-1]
    statistic = least_score(scores.signal(), np.linalg.qr(combinations)[0][None])[0][0]
    return float(statistic), float(scipy.special.chdtrc(scores.r.L + len(null), statistic))


def sandwich_subvector_set(scores: Scores, j: int, level: float) -> tuple[Intervals, bool]:
    """The set for coefficient j, and whether the test was ever undefined.

    Let x be its regressor net of the free ones, and e the OLS residual. As an angle turns, the
    combination cos(angle) e / |e| - sin(angle) x / |x| passes through every value of beta.
    """
    g, signal = scores.r.g, scores.signal()
    free = [1 + i for i in range(g) if i != j]
    basis, factor = orthonormalise(scores.root[:, [*free, 1 + j, 0]])
    e_and_x = basis[:, [-1, -2]]
    x_length, on_x, e_length = factor[-2, -2], factor[-2, -1], factor[-1, -1]
    critical = scipy.special.chdtri(scores.r.L + 1, 1 - level)
    undefined = []

    def accepts(angles: Array) -> Array:
        tested = (direction(angles) @ e_and_x.T)[..., None]
        statistics, _ = least_score(signal, la.join([tested, basis[:, :-2]]))
        undefined.append(np.isnan(statistics).any())
        return ~(statistics > critical)

    # A narrow set lies around the best fit of all, and could fall between the other angles.
    on_e, minus_on_x = least_score(signal, np.eye(g + 1)[None])[1][0] @ e_and_x
    best = np.arctan2(-minus_on_x * np.sign(on_e), abs(on_e))
    angles = np.unique(np.append(np.linspace(-np.pi / 2, np.pi / 2, 200), best))
    ends, inside = crossings(accepts, angles, 30)
    return intervals((on_x + e_length * np.tan(ends)) / x_length, inside), any(undefined)
