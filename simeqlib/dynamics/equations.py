"""Linear equations with lags, solved for their responses to an impulse."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.system import structural_matrices
from simeqlib.samples.recursion import Lags, Recursion

UNIT_ROOT = 1 - 1e-8
"""A root of this modulus or more makes the equations unstable."""


@dataclass(frozen=True)
class Impulse:
    """A unit error in one `equation`, or a unit rise in an exogenous variable for one period.

    `delays` maps each column of z that holds that variable to the lag at which it does.
    """

    delays: dict[int, int]
    equation: int | None = None


class LongRun(NamedTuple):
    """Each variable's long-run response, a ratio N / D, and how it depends on the coefficients.

    Attributes
    ----------
    values : (..., G)
    gradient : (..., P, G)
    log_denominator_gradient : (..., P)
        The gradient of log |D|.
    """

    values: Array
    gradient: Array
    log_denominator_gradient: Array


@dataclass(frozen=True)
class Equations:
    """y_t'B + z_t'C = (u_t', 0), for G endogenous variables and P unknown coefficients.

    Every method takes `params` of shape (..., P), so a whole bootstrap is solved at once.

    Attributes
    ----------
    fixed : (G + K, G)
        The known entries of B and C, stacked.
    variable, owner : (P,)
        Each coefficient's row of `fixed`, and its equation.
    z : (T, K)
        The predetermined variables in the sample, some of which are `lags` of y.
    """

    fixed: Array
    variable: Array
    owner: Array
    lags: Lags
    z: Array

    def matrices(self, params: Array) -> tuple[Array, Array]:
        return structural_matrices(self.fixed, self.variable, self.owner, params)

    def recursion(self, params: Array, z: Array | None = None) -> Recursion:
        """The restricted reduced form, over the sample's periods or those of another `z`."""
        known = self.lags.known(self.z if z is None else z)
        return Recursion.from_structure(*self.matrices(params), self.lags, known)

    def is_stable(self, params: Array) -> Array:
        return np.abs(self.recursion(params).roots[..., 0]) < UNIT_ROOT

    def _forcing(self, C: Array, impulse: Impulse, periods: int) -> tuple[Array, Array]:
        """The impulse's path in z, and what it adds to each equation in each period."""
        path = np.zeros((periods, C.shape[-2]))
        for column, delay in impulse.delays.items():
            if delay < periods:
                path[delay, column] = 1.0
        forcing = -path @ C
        if impulse.equation is not None:
            forcing[..., 0, impulse.equation] += 1.0
        return path, forcing

    def responses(self, params: Array, impulse: Impulse, horizon: int) -> tuple[Array, Array]:
        """The responses, (..., horizon + 1, G), and their gradient, (..., P, horizon + 1, G)."""
        B, C = self.matrices(params)
        solve, recursion = la.inverse(B), self.recursion(params)
        path, forcing = self._forcing(C, impulse, horizon + 1)
        y, y_lags = recursion.propagate((forcing @ solve)[..., None, :, :])
        y, z = y[..., 0, :, :], y_lags[..., 0, :, :] + path
        # Raising a coefficient adds its regressor's response to its equation, as an error would.
        regressors = la.join([y, z])[..., self.variable].mT
        gradient, _ = recursion.propagate(regressors[..., None] * solve[..., self.owner, None, :])
        return y, gradient

    def at_rest(self, params: Array) -> Array:
        """The coefficients of y when it equals all its lags. Their determinant is D."""
        B, C = self.matrices(params)
        return B + self._lag_of().T @ C

    def _lag_of(self) -> Array:
        """The (K, G) indicators that a column of z is a lag of a variable."""
        G = self.fixed.shape[1]
        return np.where(self.lags.order[:, None] > 0, np.eye(G)[self.lags.variable], 0.0)

    def long_run(self, params: Array, impulse: Impulse) -> LongRun:
        """The sum of all the responses, which is also the effect of a lasting change."""
        _, C = self.matrices(params)
        solve = la.inverse(self.at_rest(params))
        path, forcing = self._forcing(C, impulse, 1 + max(impulse.delays.values(), default=0))
        y = la.matvec(solve.mT, forcing.sum(axis=-2))
        z = y @ self._lag_of().T + path.sum(axis=0)
        regressors = la.join([y, z])[..., self.variable]
        by_equation = solve[..., self.owner, :]
        # Only the coefficients of y and its lags enter D.
        in_y = np.vstack([np.eye(y.shape[-1]), self._lag_of()])[self.variable]
        return LongRun(y, regressors[..., None] * by_equation, -(by_equation * in_y).sum(axis=-1))
