"""Approximations to the bias, variance and MSE of the estimators, for known parameters."""

from simeqlib.approximations.static import (
    asymptotic_variance,
    exact_bias,
    expected_variance_estimate,
    fuller_bias,
    mikhail_bias,
    mse_difference,
    nagar_bias,
    nagar_mse,
    variance,
    variance_estimate_bias,
)

__all__ = [
    "asymptotic_variance",
    "exact_bias",
    "expected_variance_estimate",
    "fuller_bias",
    "mikhail_bias",
    "mse_difference",
    "nagar_bias",
    "nagar_mse",
    "variance",
    "variance_estimate_bias",
]
