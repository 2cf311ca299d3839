"""Summaries of bootstrap draws."""

import numpy as np

from simeqlib._checks import Array


def mean_and_spread(draws: Array, centre: Array | None = None) -> tuple[Array, Array]:
    """The mean and covariance of (..., B, p) draws, skipping resamples that were singular.

    Around a given `centre` the second is a mean squared error, as in Phillips and Xu's (53).
    """
    valid = np.isfinite(draws).all(axis=-1, keepdims=True)
    count = valid.sum(axis=-2, dtype=float)
    count[count < 2] = np.nan
    mean = np.where(valid, draws, 0.0).sum(axis=-2) / count
    gaps = np.where(valid, draws - (mean if centre is None else centre)[..., None, :], 0.0)
    divisor = count - 1 if centre is None else count
    return mean, gaps.mT @ gaps / divisor[..., None]
