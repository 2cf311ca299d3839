"""The residual bootstrap of a dynamic equation, which rebuilds the lags period by period."""

import numpy as np

from simeqlib._checks import Array
from simeqlib._random import Seed, random_generator
from simeqlib.bootstrap.residual import Take, in_blocks, resample_rows
from simeqlib.estimators.base import Method
from simeqlib.samples.recursion import DynamicSample, Recursion


def recursive_bootstrap(
    sample: DynamicSample, method: Method, params: Array, resamples: int, rng: Seed
) -> Array:
    """Re-estimate on series rebuilt from the observed starting values; returns (..., B, g + k1).

    y follows the fitted structural equation and the other variables their OLS reduced forms,
    with whole rows of residuals resampled (Wang 2017, chapter 2).
    """
    generator, system = random_generator(rng), sample.imposing(params)
    errors = sample.Y - sample.Z @ system.coefficients
    T, G = errors.shape[-2:]
    K = sample.Z.shape[-1]
    g, k1 = sample.endog.shape[-1], sample.exog.shape[-1]

    def estimates(take: Take, count: int) -> Array:
        shocks = resample_rows(take(errors).reshape(-1, T, G), count, generator)
        known, coefficients = take(system.known), take(system.coefficients)
        block = Recursion(known.reshape(-1, T, K), system.lags, coefficients.reshape(-1, K, G))
        with np.errstate(all="ignore"):  # an explosive system gives NaN, which is reported
            Y, Z = block.generate(np.moveaxis(shocks, 0, -1))
            return method._fit(DynamicSample(Y, Z, g, k1, system.lags)).params

    return in_blocks(sample.batch, resamples, T * (K + G), g + k1, estimates)
