"""Laws under which the rows' errors are unlike each other, or depend on each other.

The expansions in `theory` assume neither, so a model with one of these laws has no `expansion`.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from simeqlib._checks import Array, InputError, as_finite, check_number
from simeqlib.models.laws import Law, Normal, check_law
from simeqlib.samples.groups import label_codes


@dataclass(frozen=True, eq=False)
class _Structured(Law):
    """Reshapes the shocks of the law `base`."""

    _: KW_ONLY
    base: Law = Normal()
    _alike = False

    def __post_init__(self) -> None:
        check_law(self.base)

    @property
    def _tails(self) -> tuple[float, bool]:
        return self.base._tails

    def skewness(self, factor: Array) -> Array:
        raise InputError(f"Under {type(self).__name__} the third moments are not those of one law.")


def _fitting(name: str, rows: Array, shape: tuple[int, ...]) -> Array:
    """One entry per row, or one per row and equation, arranged to multiply shocks of `shape`."""
    if len(rows) != shape[-1] or rows.shape[1:] not in [(), (1,), shape[:1]]:
        raise InputError(
            f"{name} has shape {rows.shape}, for a model of {shape[-1]} rows and {shape[0]} errors."
        )
    batch_axes = [1] * (len(shape) - 2)
    return rows.T.reshape(-1, *batch_axes, len(rows))


def _as_shocks(errors: Array, factor: Array) -> Array:
    """Undo the factor by which the model will multiply them."""
    return np.tensordot(np.linalg.inv(factor), errors, 1)


@dataclass(frozen=True, eq=False)
class Heteroskedastic(_Structured):
    """Each row's errors times its own scale. The model's `cov` is that of a row with scale 1.

    `scales` is (T,), or (T, errors) to give each equation's error its own. `base` is the law of
    the shocks beneath, so laws can be combined.

    >>> law = sq.errors.Heteroskedastic(abs(model.instruments[:, 0]))
    >>> sq.StaticModel.canonical(100, 5, 50, 0.8, errors=law).simulate(3, rng=0).y.shape
    (3, 100)
    """

    scales: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        scales = np.array(as_finite("scales", self.scales), ndmin=1)
        if (scales < 0).any():
            raise InputError("scales multiply standard deviations, and cannot be negative.")
        object.__setattr__(self, "scales", scales)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        scales = _fitting("scales", self.scales, shape)
        shocks = self.base.shocks(rng, shape, factor)
        if len(scales) == 1:
            return scales * shocks
        return _as_shocks(scales * np.tensordot(factor, shocks, 1), factor)


@dataclass(frozen=True, eq=False)
class Clustered(_Structured):
    """A `share` of each error's variance comes from a shock that its whole cluster has in common.

    `clusters` holds a label for each observation, and `base` is the distribution of the shocks.

    >>> law = sq.errors.Clustered(np.arange(100) // 10, share=0.5)
    """

    clusters: Any
    share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("share", self.share)
        if not 0 <= self.share <= 1:
            raise InputError(f"share must lie between 0 and 1, not {self.share}.")
        object.__setattr__(self, "clusters", label_codes(self.clusters))

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        codes = _fitting("clusters", self.clusters, shape).ravel()
        one_per_cluster = (*shape[:-1], codes.max() + 1)
        common = self.base.shocks(rng, one_per_cluster, factor)[..., codes]
        own = self.base.shocks(rng, shape, factor)
        return math.sqrt(self.share) * common + math.sqrt(1 - self.share) * own


@dataclass(frozen=True, eq=False)
class Autocorrelated(_Structured):
    """Each error is a stationary AR(1) with this `coefficient`.

    >>> law = sq.errors.Autocorrelated(0.5, base=sq.errors.StudentT(5))
    """

    coefficient: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("coefficient", self.coefficient, -1, 1)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        phi = self.coefficient
        by_period = np.moveaxis(self.base.shocks(rng, shape, factor), -1, 0).copy()
        for t in range(1, shape[-1]):
            by_period[t] = phi * by_period[t - 1] + math.sqrt(1 - phi**2) * by_period[t]
        return np.ascontiguousarray(np.moveaxis(by_period, 0, -1))


@dataclass(frozen=True, eq=False)
class Wild(Law):
    """A fit's (T, errors) `residuals` with random signs, which `Fit.as_model` uses.

    A cluster shares one sign. With a `bandwidth`, the multipliers are instead moving sums of
    signs, correlated as Bartlett's weights are (Shao 2010).
    """

    residuals: Array
    clusters: Array | None = None
    bandwidth: int = 0
    _alike = False

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        T, width = shape[-1], self.bandwidth + 1
        multipliers = rng.choice([-1.0, 1.0], (*shape[1:-1], T + width - 1))
        if self.clusters is not None:
            multipliers = multipliers[..., self.clusters]
        moving = sum(multipliers[..., j : j + T] for j in range(width)) / math.sqrt(width)
        residuals = _fitting("residuals", self.residuals, shape)
        return _as_shocks(residuals, factor) * moving
