"""Corrections: the approximations evaluated at estimates."""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.approximations import static
from simeqlib.approximations.dynamic import dynamic_bias
from simeqlib.approximations.skewness import asymmetry
from simeqlib.estimators.base import PointFit
from simeqlib.estimators.family import TSLS
from simeqlib.estimators.kclass import KClassFit, contrast
from simeqlib.estimators.properties import bias_multiple
from simeqlib.models.dynamic import DynamicExpansion
from simeqlib.models.static import Expansion
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.sample import Sample


def estimated_expansion(fit: PointFit, divisor: int | None = None) -> Expansion:
    """Q from the estimator's own inverse, C = V'V / T and q = V'u / T; or another divisor."""
    r = fit.r
    moments = r.S[..., 1:, :] / (divisor or r.T)
    q = la.matvec(moments, contrast(fit.beta))
    return Expansion(fit.unscaled_cov, q, moments[..., 1:], fit.rss / r.df_structural, r.L)


def corrected_cov(fit: PointFit, divisor: int | None = None) -> tuple[Array, Array]:
    """Theorems 1 and 2 of Phillips and Xu: the classical covariance less its estimated bias.

    Also returns where a corrected variance was not positive. The classical variance stands in
    there, and that sample keeps the classical correlations so that its matrix is still valid.
    """
    e = estimated_expansion(fit, divisor)
    classical = static.asymptotic_variance(e)
    name = "2sls" if fit.method._simplest() == TSLS else "fuller1"
    cov = classical - static.variance_estimate_bias(e, name)
    fallback = la.diagonal(cov) <= 0
    if fallback.any():
        variance_ratio = np.where(fallback, 1.0, la.diagonal(cov) / la.diagonal(classical))
        ratio = np.sqrt(np.abs(variance_ratio))
        affected = fallback[..., None].any(axis=-2, keepdims=True)
        cov = np.where(affected, classical * la.outer(ratio, ratio), cov)
    return cov, fallback


def estimated_dynamics(sample: DynamicSample, params: Array) -> DynamicExpansion:
    """The OLS reduced form, with Omega = V'V / T and tau = V'u / T."""
    recursion, r = sample.least_squares, sample.reduction
    V = sample.Y - sample.Z @ recursion.coefficients
    tau = (sample.residuals(params)[..., None, :] @ V)[..., 0, :] / r.T
    # A QR factor, unlike Cholesky's, exists when identities make Omega singular.
    root = np.linalg.qr(V, "r") / np.sqrt(r.T)
    return DynamicExpansion(recursion, root, tau, r.g, r.k1)


def estimated_bias(sample: Sample, fit: PointFit) -> Array:
    """The estimated bias to order 1/T."""
    if isinstance(sample, DynamicSample):
        with np.errstate(all="ignore"):  # an explosive system gives NaN, which is reported
            return dynamic_bias(estimated_dynamics(sample, fit.params), fit.method).total
    multiple = bias_multiple(fit.method, sample.reduction.L)
    return multiple * estimated_expansion(fit).Qq


def estimated_mse(sample: Sample) -> tuple[Array, Array, Array]:
    """For 2SLS: the classical variances, Nagar's MSE and the asymmetry term, all at estimates."""
    fit = KClassFit(sample.reduction, TSLS)
    u, V = sample.residuals(fit.params), sample.first_stage_residuals
    m = (u[..., None] ** 2 * V).mean(axis=-2)
    X = la.join([sample.endog - V, sample.exog])
    e = estimated_expansion(fit)
    variance, mse = static.asymptotic_variance(e), static.nagar_mse(e)
    return la.diagonal(variance), la.diagonal(mse), asymmetry(sample.factors[0], X, m)
