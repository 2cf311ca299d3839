"""Corrections: the approximations evaluated at estimates."""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._common import Array, InputError
from simeqlib.approximations import static
from simeqlib.estimators.kclass import JiveFit, KClassFit, contrast
from simeqlib.estimators.methods import TSLS, Fuller, Nagar
from simeqlib.estimators.sample import Sample
from simeqlib.models.static import Expansion


def estimated_expansion(fit: KClassFit, divisor: int | None = None) -> Expansion:
    """Q from the estimator's own inverse, C = V'V / T and q = V'u / T; or another divisor."""
    r = fit.r
    moments = r.S[..., 1:, :] / (divisor or r.T)
    q = la.matvec(moments, contrast(fit.beta))
    return Expansion(fit.unscaled_cov, q, moments[..., 1:], fit.rss / (r.T - r.g - r.k1), r.L)


def corrected_cov(fit: KClassFit, divisor: int | None = None) -> tuple[Array, Array]:
    """Theorems 1 and 2 of Phillips and Xu: the classical covariance less its estimated bias.

    Also returns where a corrected variance was not positive. The classical variance stands in
    there, and that sample keeps the classical correlations so that its matrix is still valid.
    """
    e = estimated_expansion(fit, divisor)
    classical = static.asymptotic_variance(e)
    cov = classical - static.variance_estimate_bias(e, "2sls" if fit.method == TSLS else "fuller1")
    fallback = la.diagonal(cov) <= 0
    if fallback.any():
        ratio = np.sqrt(np.abs(np.where(fallback, 1.0, la.diagonal(cov) / la.diagonal(classical))))
        cov = np.where(
            fallback[..., None].any(-2, keepdims=True), classical * la.outer(ratio, ratio), cov
        )
    return cov, fallback


def estimated_bias(sample: Sample, fit: KClassFit | JiveFit) -> Array:
    """The estimated bias to order 1/T."""
    if isinstance(fit, KClassFit):
        method = fit.method
        if method == TSLS or isinstance(method, Nagar):
            return static.nagar_bias(estimated_expansion(fit), getattr(method, "theta", 0.0))
        if isinstance(method, Fuller) and method.alpha > 0:
            return static.fuller_bias(estimated_expansion(fit), method.alpha)
    raise InputError(
        "correction='analytic' is known for '2sls', Nagar(theta) and Fuller(alpha > 0). "
        "For LIML the nearest is 'fuller1'; for a model with lags, use fit_dynamic."
    )
