"""A fitted system or a fitted equation, with what is needed to fit it again to rebuilt series."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, warn
from simeqlib._memory import blocks, check_memory
from simeqlib.bootstrap.residual import resample_rows
from simeqlib.dynamics.equations import Equations
from simeqlib.estimators.system_methods import SystemEstimator
from simeqlib.inference.estimator import Estimator
from simeqlib.samples.recursion import DynamicSample, Recursion


@dataclass(frozen=True, eq=False)
class Fitted(ABC):
    """`params` and `cov` are the estimates before any correction. `df` is that of their t tests."""

    equations: Equations
    params: Array
    cov: Array
    df: float
    is_panel: bool

    @abstractmethod
    def generator(self, params: Array) -> tuple[Recursion, Array]:
        """The reduced form with these coefficients, and the fit's residuals as its errors."""

    @abstractmethod
    def refit(self, Y: Array, Z: Array) -> tuple[Array, Array]:
        """The estimates and their covariances for a batch of series; NaN where a fit fails."""

    def bootstrap_cov(self) -> Array:
        """The sample's covariance, by the rule that `refit` uses."""
        return self.cov

    def draws(self, params: Array, resamples: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Refits to series that are rebuilt from the observed start, with `params` as the truth."""
        if self.is_panel:
            raise InputError(
                "The bootstrap rebuilds one series, and these data are a panel. Use method='delta'."
            )
        check_memory(resamples * len(params) ** 2, f"{resamples:,} bootstrap draws", "Use fewer.")
        estimates, covs = map(
            np.concatenate, zip(*self._refits(params, resamples, rng), strict=True)
        )
        usable = np.isfinite(estimates).all(axis=-1) & np.isfinite(covs).all(axis=(-2, -1))
        failed = resamples - usable.sum()
        if failed > resamples / 2:
            raise InputError(f"{failed} of {resamples} bootstrap fits failed. Use method='delta'.")
        if failed:
            warn(f"{failed} of {resamples} bootstrap fits failed, and are left out.")
        return estimates[usable], covs[usable]

    def _refits(
        self, params: Array, resamples: int, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        recursion, errors = self.generator(params)
        T, G = errors.shape
        for part in blocks(resamples, 2 * T * (G + len(recursion.coefficients) + len(params))):
            shocks = resample_rows(errors[None], part.stop - part.start, rng)[:, 0]
            with np.errstate(all="ignore"):  # an explosive system gives NaN, which is counted
                refits = self.refit(*recursion.generate(np.moveaxis(shocks, 0, -1)))
            yield refits


@dataclass(frozen=True, eq=False)
class FittedSystem(Fitted):
    estimator: SystemEstimator
    residuals: Array

    def generator(self, params: Array) -> tuple[Recursion, Array]:
        B, _ = self.equations.matrices(params)
        with_errors = self.residuals.shape[1]  # the identities come last, and have none
        return self.equations.recursion(params), self.residuals @ la.inverse(B)[:with_errors]

    def refit(self, Y: Array, Z: Array) -> tuple[Array, Array]:
        params, cov, converged = self.estimator(la.join([Y, Z]))
        return np.where(converged[..., None], params, np.nan), cov


@dataclass(frozen=True, eq=False)
class FittedEquation(Fitted):
    """Any other endogenous variable follows its regression on all the instruments."""

    estimator: Estimator
    sample: DynamicSample

    def generator(self, params: Array) -> tuple[Recursion, Array]:
        sample, g = self.sample, self.sample._sizes.g
        errors = sample.Y - sample.Z @ sample.least_squares.coefficients
        errors[:, 0] = sample.residuals(self.params) + errors[:, 1 : g + 1] @ params[:g]
        return sample.imposing(params), errors

    def refit(self, Y: Array, Z: Array) -> tuple[Array, Array]:
        sizes = self.sample._sizes
        estimate = self.estimator._estimate(
            DynamicSample(Y, Z, sizes.g, sizes.k1, self.sample.lags)
        )
        return estimate.params, estimate.cov

    def bootstrap_cov(self) -> Array:
        return self.estimator._estimate(self.sample).cov
