"""Estimate a whole system by any method, for one sample or a batch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.family import OLS, TSLS
from simeqlib.estimators.kclass import KMethod
from simeqlib.estimators.system import Likelihood, System, efficient
from simeqlib.samples.reduction import orthonormalise
from simeqlib.samples.sample import Sample

SEPARATE = ("ols", "2sls", "liml")
"""The methods that take one equation at a time."""


class Columns(NamedTuple):
    """The places of one equation's variables among the columns of the data."""

    response: int
    endog: list[int]
    exog: list[int]
    instruments: list[int]

    def sample(self, data: Array) -> Sample:
        return Sample(*(data[..., places] for places in self))


class SystemEstimate(NamedTuple):
    params: Array
    cov: Array
    converged: Array


@dataclass(frozen=True, eq=False)
class SystemEstimator:
    """The options of `fit_system`. Call it on data of shape (..., T, columns).

    Attributes
    ----------
    basis
        The columns that span the instruments.
    k_class
        For a method in `SEPARATE`, that method. For "efficient", the first step's.
    overidentified
        For "efficient", the one overidentified equation, if there is one.
    fixed
        For a complete system, as in `Likelihood`. Its rows are then the data's first columns.
    """

    equations: list[Columns]
    basis: list[int]
    method: str
    small: bool
    fixed: Array | None
    iterations: int
    k_class: KMethod = TSLS
    overidentified: int | None = None

    @property
    def variable(self) -> Array:
        """Each coefficient's column."""
        return np.concatenate([e.endog + e.exog for e in self.equations]).astype(int)

    @property
    def owner(self) -> Array:
        """Each coefficient's equation."""
        sizes = [len(e.endog + e.exog) for e in self.equations]
        return np.repeat(np.arange(len(sizes)), sizes)

    def system(self, data: Array) -> System:
        y = data[..., [equation.response for equation in self.equations]]
        basis, _ = orthonormalise(data[..., self.basis])
        return System(y, data[..., self.variable], self.owner, basis)

    def df(self, T: int) -> Array:
        """For each coefficient, T less the number in its equation."""
        return T - np.bincount(self.owner)[self.owner]

    def __call__(self, data: Array) -> SystemEstimate:
        system = self.system(data)
        converged = np.ones(data.shape[:-2], dtype=bool)
        if self.method in SEPARATE:
            params, cov = self._separately(data, system)
        else:
            params = self.first_step(data)
            if self.method == "efficient":
                if self.overidentified is not None:
                    params = efficient(system, params, self.overidentified)
                _, root = system.three_stage(system.sigma(params))
            else:
                params, root = system.three_stage(system.sigma(params))
            if self.method == "fiml":
                params, root, converged = self._maximise(data, params, root)
            cov = root @ root.mT
        if self.small:
            T = data.shape[-2]
            cov = cov * T / np.sqrt(np.outer(self.df(T), self.df(T)))
        return SystemEstimate(params, cov, converged)

    def method_for(self, j: int) -> KMethod:
        """The k-class method with which equation j is fitted, or first fitted."""
        if not self.equations[j].endog:
            return OLS
        if self.method in SEPARATE or j == (self.overidentified or 0):
            return self.k_class
        return TSLS

    def first_step(self, data: Array) -> Array:
        fits = [self.method_for(j)._fit(e.sample(data)) for j, e in enumerate(self.equations)]
        return la.join([fit.params for fit in fits])

    def _separately(self, data: Array, system: System) -> tuple[Array, Array]:
        """Each equation alone, with the covariance between equations too, for divisor T."""
        samples = [equation.sample(data) for equation in self.equations]
        fits = [self.method_for(j)._fit(sample) for j, sample in enumerate(samples)]
        params = la.join([fit.params for fit in fits])
        weights = la.join([fit.influence(s) for fit, s in zip(fits, samples, strict=True)])
        unscaled, owner = weights.mT @ weights, self.owner
        for j, fit in enumerate(fits):
            own = np.flatnonzero(owner == j)
            unscaled[..., own[:, None], own] = fit.unscaled_cov
        return params, unscaled * system.sigma(params)[..., owner[:, None], owner]

    def likelihood(self, data: Array) -> Likelihood:
        assert self.fixed is not None
        z = data[:, self.fixed.shape[1] : len(self.fixed)]
        return Likelihood(self.system(data), self.fixed, self.variable, z)

    def _maximise(self, data: Array, start: Array, root: Array) -> tuple[Array, Array, Array]:
        """FIML from the 3SLS estimates. The search has no batched form, so it takes each sample."""
        params, root = start.copy(), root.copy()
        converged = np.zeros(data.shape[:-2], dtype=bool)
        for i in np.ndindex(converged.shape):
            if not np.isfinite(start[i]).all():
                continue
            likelihood = self.likelihood(data[i])
            try:
                params[i], converged[i] = likelihood.maximise(start[i], root[i], self.iterations)
                root[i] = likelihood.cov_root(params[i])
            except np.linalg.LinAlgError:  # it reached a point at which B or Sigma is singular
                converged[i] = False
        return params, root, converged
