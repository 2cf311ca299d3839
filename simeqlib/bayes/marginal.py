"""The exact marginal posterior of beta, for one endogenous regressor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, as_finite, as_floats, as_probabilities, warn
from simeqlib._memory import blocks
from simeqlib.bayes import kernels
from simeqlib.bayes.chains import resolve_prior, singular
from simeqlib.bayes.geweke import Geweke
from simeqlib.bayes.independence import initial_shape
from simeqlib.estimators.kclass import contrast
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample

_POINTS = 400  # for each of the grids that `Marginal` joins


def _first_stage(r: Reduction, b: Array, whitened: bool) -> tuple[Array, Array]:
    """Given beta, the squared means and the variance factors of Pi2, on its principal axes."""
    mean, f = kernels.first_stage_given(r, b)
    back = np.eye(r.k2) if whitened else kernels.unwhitener(r)
    shared = f @ back.T
    variances, axes = np.linalg.eigh(back @ back.T + la.outer(shared, shared))
    means = (axes.mT @ back @ mean)[..., 0]
    return means**2, np.maximum(variances, 0)


def _transform(squares: Array, variances: Array, t: Array) -> tuple[Array, Array]:
    """log d(t) and e(t), for which E exp(-t |Pi2|^2 / 2D) = d exp(-e / 2D) given D."""
    scaled = t[..., None] * variances[:, None, :]
    log_d = -np.log1p(scaled).sum(axis=-1) / 2
    e = t * (squares[:, None, :] / (1 + scaled)).sum(axis=-1)
    return log_d, e


def _log_geweke(r: Reduction, prior: Geweke, b: Array) -> Array:
    r = Reduction(r.T, r.k1, r.factor, r.projection, r.S + prior.scale * np.eye(2))
    n = r.df_exog + prior.degrees(2)
    s = np.linalg.det(r.S) / la.quadratic(r.S, b)
    # The precision h is chi-squared over s. Its quantiles at normal nodes integrate it out.
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    h = 2 * scipy.special.gammaincinv((n - r.k2) / 2, scipy.special.ndtr(nodes)) / s[:, None]
    squares, variances = _first_stage(r, b, whitened=False)
    log_d, e = _transform(squares, variances, prior.precision / h)
    shrinkage = scipy.special.logsumexp(log_d - h * e / 2, b=weights, axis=-1)
    return kernels.log_flat_kernel(r, b, n) - prior.precision * b[:, 1] ** 2 / 2 + shrinkage


def _log_density(r: Reduction, prior: str | Geweke, beta: Array) -> Array:
    name, shrinkage = resolve_prior(prior)
    b = contrast(beta[:, None])
    if name == kernels.GEWEKE:
        return _log_geweke(r, shrinkage, b)
    if name == kernels.FLAT:
        return kernels.log_kernel(r, name, b)
    squares, variances = _first_stage(r, b, whitened=name == kernels.CP)
    s = np.linalg.det(r.S) / la.quadratic(r.S, b)[:, None]
    # A length |x| is proportional to the integral of (1 - exp(-t x'x / 2)) t^(-3/2) over t.
    typical_square = (variances + r.T * squares / s).sum(axis=-1, keepdims=True)
    t = np.exp(np.arange(-32.0, 33.0)) / typical_square
    log_d, e = _transform(squares, variances, t)
    log_transform = log_d - (r.T - 1) / 2 * np.log1p(e / s)
    volume = (-np.expm1(log_transform) * np.sqrt(s / t)).sum(axis=-1)
    return kernels.log_kernel(r, name, b) + np.log(volume)


def _centre_and_scale(G: Array) -> tuple[float, float]:
    """Those of the Cauchy distribution whose density is proportional to 1 / b'G b."""
    G = G / G[1, 1]
    return G[0, 1], np.sqrt(np.linalg.det(G))


@dataclass(frozen=True)
class Marginal:
    """A posterior density of beta, computed by quadrature. See `marginal`."""

    _r: Reduction
    _prior: str | Geweke

    def _log(self, beta: Array) -> Array:
        parts = blocks(len(beta), self._r.k2 * (65 + self._r.k2))
        return np.concatenate([_log_density(self._r, self._prior, beta[part]) for part in parts])

    @cached_property
    def _table(self) -> tuple[Array, Array, float]:
        """A grid, the distribution function on it, and the log normalising constant.

        The grid joins the quantiles of a narrow and of a wide Cauchy distribution, and the
        integral is over the wide one's probability, in which even Cauchy tails are smooth.
        """
        even = (np.arange(_POINTS) + 0.5) / _POINTS - 0.5
        cauchy = np.tan(np.pi / 2 * np.sin(np.pi * even))  # the sine puts more points in the tails
        centre, scale = _centre_and_scale(self._r.S1)
        cauchys = [_centre_and_scale(initial_shape(self._r)), (centre, scale)]
        name, shrinkage = resolve_prior(self._prior)
        if name == kernels.GEWEKE:
            cauchys.append((0.0, shrinkage.precision**-0.5))
        grid = np.unique([middle + width * cauchy for middle, width in cauchys])

        x = (grid - centre) / scale
        log_heights = self._log(grid) + np.log(scale * (1 + x**2))
        peak = log_heights.max()
        heights = np.exp(log_heights - peak)
        mass = scipy.integrate.cumulative_trapezoid(heights, np.arctan(x), initial=0)
        return grid, mass / mass[-1], float(peak + np.log(mass[-1]))

    def pdf(self, beta: ArrayLike) -> Array:
        """The density at `beta`."""
        points = as_floats("beta", beta)
        _, _, log_constant = self._table
        return np.exp(self._log(points.ravel()) - log_constant).reshape(points.shape)

    def cdf(self, beta: ArrayLike) -> Array:
        """The probability of a value below `beta`."""
        grid, probabilities, _ = self._table
        return np.interp(as_floats("beta", beta), grid, probabilities)

    def quantile(self, probability: ArrayLike) -> Array:
        """The inverse of `cdf`.

        `probability` is a number between 0 and 1, or an array of them.
        """
        grid, probabilities, _ = self._table
        return np.interp(as_probabilities("probability", probability), probabilities, grid)

    def distance(self, draws: ArrayLike) -> float:
        """Kolmogorov's distance: the largest gap between the draws' and the exact `cdf`."""
        exact = self.cdf(np.sort(as_finite("draws", draws).ravel()))
        gaps = exact - (np.arange(len(exact)) + 0.5) / len(exact)
        return float(np.abs(gaps).max() + 0.5 / len(exact))


def _pull(r: Reduction, prior: Geweke) -> float:
    """How hard the prior pulls on Z1's reduced-form coefficients, in their standard errors."""
    root = la.solve_upper(r.factor, np.eye(r.K))[: r.k1]
    omega = r.S / r.df_reduced
    shift = np.linalg.norm(root.T @ r.reduced_form[: r.k1] @ la.cholesky(omega))
    return float(prior.precision * (shift + (root**2).sum() * np.trace(omega)))


def marginal(sample: Sample, prior: str | Geweke = "chao-phillips") -> Marginal:
    r"""The exact marginal posterior of beta, for one sample with one endogenous regressor.

    .. math::

        p(\beta \mid Y) \propto \frac{(b'Sb)^{(T - K - 4)/2}}{(b'S_1b)^{(T - k_1 - 4)/2}}

        b = (1, -\beta)'

    That is the flat prior's, with :math:`S = Y'MY` and :math:`S_1 = Y'M_1Y`. The others need one
    more integral, which is done numerically. For Geweke's prior it leaves the exogenous regressors'
    coefficients unshrunk, and warns if that can matter.

    Parameters
    ----------
    sample : Sample
    prior
        As in `posterior`.

    Returns
    -------
    Marginal
        With a density, a distribution function and quantiles.

    References
    ----------
    Drèze (1976) for the flat prior; Gao and Lahiri, section 3, for the other three.

    Examples
    --------
    >>> exact = sq.mcmc.marginal(sq.fit("lwage ~ [educ ~ motheduc + fatheduc]", mroz).sample)
    >>> print(exact.quantile(0.5).round(3))
    0.05
    """
    name, shrinkage = resolve_prior(prior)
    if sample.batch or sample._sizes.g != 1:
        raise InputError(
            "The exact marginal is known for one sample with one endogenous regressor. "
            "Otherwise, draw from the posterior."
        )
    kernels.check_proper(sample._sizes, name)
    r = sample.reduction
    if singular(r):
        raise InputError("The posterior is improper: the reduced-form residuals are collinear.")
    if name == kernels.GEWEKE and (pull := _pull(r, shrinkage)) > 0.25:
        warn(
            "This density is not exact. It leaves out Geweke's prior on the exogenous regressors' "
            f"coefficients, which would move them by up to {pull:.1f} standard errors here. Use "
            "the draws, or centre and rescale the variables."
        )
    return Marginal(r, prior)
