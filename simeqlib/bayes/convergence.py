"""Summaries and checks of a chain that need no moments. The last axis indexes the draws."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from simeqlib._checks import Array, InputError, as_finite, as_probabilities, check_number


def _chain(draws: ArrayLike) -> Array:
    x = np.atleast_1d(as_finite("draws", draws))
    if x.shape[-1] < 4:
        raise InputError(f"The last axis must hold at least 4 draws, but the shape is {x.shape}.")
    return x


def mode(draws: ArrayLike) -> Array:
    r"""The peak of a Gaussian kernel estimate, within 6 robust standard deviations of the median.

    .. math::

        \arg\max_x \sum_i \phi\Big(\frac{x - x_i}{h}\Big)

        h = 0.9\, \frac{\text{IQR}}{1.349}\, n^{-1/7}

    Parameters
    ----------
    draws : (..., n)
        One chain or several, along the last axis.

    Returns
    -------
    (...)
        Each chain's mode.

    References
    ----------
    Parzen (1962).

    Examples
    --------
    >>> print(sq.mcmc.mode(np.random.default_rng(0).gamma(3, size=200_000)).round())
    2.0
    """
    x = _chain(draws)
    bins = 1200  # from -6 to 6 robust standard deviations
    bandwidth = 0.9 * x.shape[-1] ** (-1 / 7) * bins / 12  # in bins
    modes = np.empty(x.shape[:-1])
    for chain in np.ndindex(modes.shape):
        low, median, high = np.quantile(x[chain], [0.25, 0.5, 0.75])
        scale = (high - low) / 1.349
        counts, _ = np.histogram((x[chain] - median) / (scale or 1), bins, (-6, 6))
        density = scipy.ndimage.gaussian_filter1d(counts.astype(float), bandwidth, mode="constant")
        peak = 12 * (density.argmax() + 0.5) / bins - 6
        modes[chain] = median + scale * peak
    return modes


def quarter_quantiles(draws: ArrayLike, probabilities: ArrayLike = (0.05, 0.5, 0.95)) -> Array:
    r"""The quantiles of each quarter of a chain. They should agree.

    .. math::

        \hat F_j^{-1}(p), \qquad j = 1, \dots, 4

    Parameters
    ----------
    draws : (..., n)
        One chain or several, along the last axis.
    probabilities
        The values of :math:`p`.

    Returns
    -------
    (..., 4, len(probabilities))
        One row per quarter.

    References
    ----------
    Gao and Lahiri, section 4.3.

    Examples
    --------
    >>> sq.mcmc.quarter_quantiles(np.arange(12), [0.5]).ravel()
    array([ 1.,  4.,  7., 10.])
    """
    levels = np.atleast_1d(as_probabilities("probabilities", probabilities))
    quarters = np.array_split(_chain(draws), 4, axis=-1)
    quantiles = np.array([np.quantile(quarter, levels, axis=-1) for quarter in quarters])
    return np.moveaxis(quantiles, (0, 1), (-2, -1))


def cusum(draws: ArrayLike) -> Array:
    r"""A running sum of centred ranks, which unlike the draws themselves always have a mean.

    .. math::

        S_t = \sqrt{12 / n}\, \sum_{i \le t} \Big(\frac{\text{rank}_i - 1/2}{n} - \frac12\Big)

    Independent draws give a Brownian bridge, which stays within 1.36 of zero 95 times in 100. A
    chain that mixes slowly makes long, smooth excursions.

    Parameters
    ----------
    draws : (..., n)
        One chain or several, along the last axis.

    Returns
    -------
    (..., n)
        The path.

    References
    ----------
    Yu and Mykland (1994), who sum the draws.

    Examples
    --------
    >>> print(sq.mcmc.cusum(np.arange(1000)).min().round(1))
    -13.7
    """
    x = _chain(draws)
    n = x.shape[-1]
    centred = (scipy.stats.rankdata(x, axis=-1) - 0.5) / n - 0.5
    return np.cumsum(centred, axis=-1) * math.sqrt(12 / n)


def brooks_d(draws: ArrayLike) -> Array:
    r"""Brooks's D: the share of steps at which the `cusum` path turns. Independence gives 1/2.

    .. math::

        D = \frac{1}{n - 1} \sum_t 1[x_t, x_{t+1} \text{ straddle the median}]

    Parameters
    ----------
    draws : (..., n)
        One chain or several, along the last axis.

    Returns
    -------
    (...)
        Each chain's D.

    References
    ----------
    Brooks (1996).

    Examples
    --------
    >>> print(sq.mcmc.brooks_d(np.random.default_rng(0).standard_cauchy(50_000)).round(2))
    0.5
    """
    x = _chain(draws)
    above = x > np.median(x, axis=-1, keepdims=True)
    return (above[..., 1:] != above[..., :-1]).mean(axis=-1)


@dataclass(frozen=True)
class RunLength:
    """The burn-in and the total run needed, the run that independent draws would need, and
    the ratio of the last two. A dependence factor above 5 signals trouble.

    They are `burn`, `total`, `minimum` and `dependence`.
    """

    burn: float
    total: float
    minimum: int

    @property
    def dependence(self) -> float:
        """The run needed, as a multiple of the run that independent draws would need."""
        return self.total / self.minimum


def _first_order(below: Array) -> bool:
    """Whether BIC prefers a first-order Markov chain to a second-order one."""
    triples = 4 * below[:-2] + 2 * below[1:-1] + below[2:]
    counts = np.bincount(triples, minlength=8).reshape(2, 2, 2)
    middle = np.maximum(counts.sum((0, 2)), 1)[:, None]
    fitted = counts.sum(2, keepdims=True) * counts.sum(0) / middle
    likelihood_ratio = 2 * scipy.special.rel_entr(counts, fitted).sum()
    return bool(likelihood_ratio < 2 * np.log(len(triples)))


def _thinning(below: Array) -> int:
    """The smallest step at which the indicators look like a first-order chain, or else 1."""
    for step in range(1, len(below) // 4):
        if _first_order(below[::step]):
            return step
    return 1


def _switching_rate(states: Array, start: int) -> float:
    """How often a chain of zeros and ones leaves the state `start`."""
    following = states[1:][states[:-1] == start]
    return np.sum(following != start) / max(len(following), 1)


def raftery_lewis(
    draws: ArrayLike, quantile: float = 0.025, accuracy: float = 0.005, probability: float = 0.95
) -> RunLength:
    r"""How long one chain must run to place a quantile's probability within `accuracy`.

    .. math::

        n = k\, \frac{(2 - a - b)\, ab}{(a + b)^3} \Big(\frac{z}{\text{accuracy}}\Big)^2

    Every :math:`k`-th indicator of being below the quantile is taken as a two-state Markov chain,
    which switches with probabilities :math:`a` and :math:`b`.

    Parameters
    ----------
    draws : (n,)
    quantile, accuracy, probability
        Which quantile, how closely and how surely; :math:`z` is the normal's two-sided value.

    Returns
    -------
    RunLength
        Infinite for a chain that never crosses the quantile both ways.

    References
    ----------
    Raftery and Lewis (1992).

    Examples
    --------
    >>> sq.mcmc.raftery_lewis(np.random.default_rng(0).normal(size=50_000)).minimum
    3746
    """
    x = _chain(draws)
    check_number("quantile", quantile, 0, 1)
    check_number("accuracy", accuracy, 0, 1)
    check_number("probability", probability, 0, 1)
    factor = (scipy.special.ndtri((1 + probability) / 2) / accuracy) ** 2
    minimum = math.ceil(quantile * (1 - quantile) * factor)
    if x.ndim != 1 or len(x) < minimum:
        raise InputError(
            f"Raftery-Lewis needs one chain of at least {minimum} draws, not {x.shape}."
        )
    below = (x <= np.quantile(x, quantile)).astype(int)
    thin = _thinning(below)
    a, b = _switching_rate(below[::thin], 0), _switching_rate(below[::thin], 1)
    if a * b == 0 or a + b == 2:
        return RunLength(math.inf, math.inf, minimum)
    decay = math.log(max(abs(1 - a - b), 1e-300))
    burn = thin * math.ceil(math.log(0.001 * (a + b) / max(a, b)) / decay)
    kept = thin * math.ceil((2 - a - b) * a * b * factor / (a + b) ** 3)
    return RunLength(burn, burn + kept, minimum)


def r_hat(draws: Array) -> Array:
    """The rank-normalised split R-hat (Vehtari et al. 2021) of (..., chains, n) draws.

    It compares the halves of all the chains, in location and in spread, and is 1 if they agree.
    """
    half = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)
    pooled = halves.reshape(*draws.shape[:-2], -1)
    distances = np.abs(pooled - np.median(pooled, axis=-1, keepdims=True))

    def compare_halves(values: Array) -> Array:
        ranks = scipy.stats.rankdata(values, axis=-1)
        scores = scipy.special.ndtri((ranks - 3 / 8) / (values.shape[-1] + 1 / 4))
        scores = scores.reshape(halves.shape)
        between = scores.mean(axis=-1).var(axis=-1, ddof=1)
        within = scores.var(axis=-1, ddof=1).mean(axis=-1)
        with np.errstate(divide="ignore", invalid="ignore"):  # a chain that never moved
            return np.sqrt(1 - 1 / half + between / within)

    worse = np.fmax(compare_halves(pooled), compare_halves(distances))
    return np.nan_to_num(worse, nan=np.inf, posinf=np.inf)
