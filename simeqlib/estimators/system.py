"""Estimators of a whole system: 3SLS, FIML and the artificial regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib.samples.reduction import orthonormalise


@dataclass(frozen=True)
class System:
    """m equations y_j = X_j delta_j + u_j that share their instruments.

    Attributes
    ----------
    y : (..., T, m)
    X : (..., T, P)
        Every equation's regressors, side by side.
    owner : (P,)
        The equation to which each column of X belongs.
    basis : (..., T, K)
        Orthonormal columns that span the instruments.
    """

    y: Array
    X: Array
    owner: Array
    basis: Array

    @cached_property
    def membership(self) -> Array:
        return self.owner[:, None] == np.arange(self.y.shape[-1])

    def residuals(self, params: Array) -> Array:
        return self.y - self.X @ (self.membership * params[..., None])

    def sigma(self, params: Array) -> Array:
        return la.gram(self.residuals(params)) / self.y.shape[-2]

    def gls(self, fitted: Array, sigma: Array) -> tuple[Array, Array]:
        """GLS of U'y on the (K, P) coordinates `fitted`; the estimate and its covariance's root."""
        mix = la.solve_lower(la.cholesky(sigma), np.eye(sigma.shape[-1]))
        batch, P = fitted.shape[:-2], len(self.owner)
        stacked_x = (mix[..., None, self.owner] * fitted[..., None, :, :]).reshape(*batch, -1, P)
        stacked_y = (mix @ self.y.mT @ self.basis).reshape(*batch, -1, 1)
        basis, factor = orthonormalise(stacked_x)
        root = la.solve_upper(factor, np.eye(P))
        return (root @ (basis.mT @ stacked_y))[..., 0], root

    def three_stage(self, sigma: Array) -> tuple[Array, Array]:
        return self.gls(self.basis.mT @ self.X, sigma)


def efficient(system: System, first_step: Array, overidentified: int) -> Array:
    """The note's artificial regression (11), for each equation that is just identified.

    It regresses that equation's residuals on its fitted regressors and on the overidentified
    equation's residuals, and adds the coefficients of the former to the first step.
    """
    u, params = system.residuals(first_step), first_step.copy()
    fitted = system.basis @ (system.basis.mT @ system.X)
    for j in set(range(u.shape[-1])) - {overidentified}:
        own = system.owner == j
        basis, factor = orthonormalise(la.join([fitted[..., own], u[..., [overidentified]]]))
        params[..., own] += la.solve_upper(factor, basis.mT @ u[..., [j]])[..., :-1, 0]
    return params


def structural_matrices(
    fixed: Array, variable: Array, owner: Array, params: Array
) -> tuple[Array, Array]:
    """B and C of y_t'B + z_t'C = (u_t', 0), for (..., P) `params`; see `Likelihood`."""
    whole = np.broadcast_to(fixed, (*params.shape[:-1], *fixed.shape)).copy()
    whole[..., variable, owner] -= params
    G = fixed.shape[1]
    return whole[..., :G, :], whole[..., G:, :]


def check_solvable(B: Array) -> None:
    if la.coefficient_rank(B) < len(B):
        raise InputError("The system cannot be solved for y. Does an identity repeat another?")


@dataclass(frozen=True)
class Likelihood:
    """The normal likelihood of a complete system, concentrated with respect to Sigma.

    Attributes
    ----------
    fixed : (G + K, G)
        The known coefficients of (y_t, z_t) in each equation and then each identity, all moved
        to the left-hand side.
    variable : (P,)
        The row of `fixed` that each regressor is.
    z : (T, K)
    """

    system: System
    fixed: Array
    variable: Array
    z: Array

    def structure(self, params: Array) -> tuple[Array, Array]:
        return structural_matrices(self.fixed, self.variable, self.system.owner, params)

    def value(self, params: Array) -> float:
        T, m = self.system.y.shape
        jacobian = np.linalg.slogdet(self.structure(params)[0]).logabsdet
        spread = np.linalg.slogdet(self.system.sigma(params)).logabsdet
        return float(T * jacobian - T / 2 * (spread + m * (1 + np.log(2 * np.pi))))

    def derivatives(self, params: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian."""
        X, owner, u = self.system.X, self.system.owner, self.system.residuals(params)
        weight = np.linalg.inv(u.T @ u)
        slopes = X.T @ u @ weight
        rest, crossed = X - u @ slopes.T, slopes[:, owner]
        inverse = np.linalg.inv(self.structure(params)[0])
        jacobian = np.hstack([inverse, np.zeros((len(inverse), self.z.shape[1]))])
        jacobian = jacobian[np.ix_(owner, self.variable)]
        hessian = crossed * crossed.T - jacobian * jacobian.T
        hessian -= rest.T @ rest * weight[np.ix_(owner, owner)]
        return len(u) * np.diag(crossed - jacobian), len(u) * hessian

    def maximise(self, start: Array, root: Array, iterations: int) -> tuple[Array, bool]:
        """Trust-region Newton steps from `start`, measured in standard errors through `root`."""

        def at(step: Array) -> Array:
            return start + root @ step

        optimum = scipy.optimize.minimize(
            lambda step: -self.value(at(step)),
            np.zeros(len(start)),
            jac=lambda step: -root.T @ self.derivatives(at(step))[0],
            hess=lambda step: -root.T @ self.derivatives(at(step))[1] @ root,
            method="trust-exact",
            options={"gtol": 1e-9, "maxiter": iterations},
        )
        # A ridge that rises for ever also has a small gradient, so ask for a small Newton step.
        curved = np.linalg.eigvalsh(optimum.hess)[0] > 0
        converged = curved and abs(np.linalg.solve(optimum.hess, optimum.jac)).max() < 1e-4
        return at(optimum.x), bool(converged)

    def cov_root(self, params: Array) -> Array:
        """The 3SLS formula, with fitted values from the restricted reduced form."""
        B, C = self.structure(params)
        means = self.z @ np.hstack([-C @ np.linalg.inv(B), np.eye(len(C))])
        fitted = self.system.basis.T @ means[:, self.variable]
        return self.system.gls(fitted, self.system.sigma(params))[1]


def missing_rank(fixed: Array, variable: Array, owner: Array) -> list[int]:
    """For each equation of a complete system, by how much it fails the rank condition.

    The variables that an equation excludes must enter the other G - 1 with rank G - 1. Arbitrary
    numbers stand in for the free coefficients: almost any choice gives the same rank.
    """
    whole = fixed.copy()
    whole[variable, owner] = np.random.default_rng(0).uniform(1, 2, len(owner))
    excluded = [whole * (whole[:, [j]] == 0) for j in range(owner.max() + 1)]
    return [whole.shape[1] - 1 - la.coefficient_rank(rows) for rows in excluded]
