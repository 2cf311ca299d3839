"""Common random numbers: models whose samples change only a little when a slider moves a little."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import simeqlib as sq


@dataclass(frozen=True)
class CommonNormal(sq.errors.Law):
    """Normal errors for which, with one seed, a longer or larger batch extends a smaller one.

    >>> from simeqlib.teaching import CommonNormal
    >>> short, long = (sq.DynamicModel.autoregression(0.5, T, errors=CommonNormal())
    ...                for T in (20, 30))
    >>> np.allclose(short.simulate(5, rng=0)[0], long.simulate(9, rng=0)[0][:5, :20])
    True
    """

    def shocks(
        self, rng: np.random.Generator, shape: tuple[int, ...], factor: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        equations, *batch, T = shape
        seed = int(rng.integers(2**63))
        by_period = np.empty((T, *batch, equations))
        for t in range(T):
            np.random.default_rng([seed, t]).standard_normal(out=by_period[t])
        return np.ascontiguousarray(by_period.swapaxes(0, -1))


def common_model(T: int, k2: int, mu2: float, rho: float) -> sq.StaticModel:
    """`StaticModel.canonical`, arranged so that one seed gives common draws at every setting.

    Instrument j is a dummy for row j, and the first carries all the strength. So a further
    instrument or row adds its own noise and leaves the rest alone. A k-class estimator has the
    same distribution as in the canonical model. Methods that look at single rows do not: keep
    JIVE, robust covariances and bootstraps away from this one.

    >>> round(common_model(T=50, k2=4, mu2=20, rho=0.5).concentration, 6)
    20.0
    """
    canonical = sq.StaticModel.canonical(T, k2, mu2, rho, errors=CommonNormal())
    return replace(canonical, instruments=np.eye(T, k2), pi=np.sqrt(mu2) * np.eye(k2, 1))
