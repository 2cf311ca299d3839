"""A reduced form whose regressors include its own lags, and the samples that come from one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.samples.sample import Sample


@dataclass(frozen=True)
class Lags:
    """Column k of Z is endogenous variable `variable[k]`, `order[k]` periods ago.

    An order of zero marks an exogenous column.
    """

    variable: Array
    order: Array

    @classmethod
    def from_names(
        cls, columns: Sequence[str], endogenous: Sequence[str], lags: Mapping[str, tuple[str, int]]
    ) -> "Lags":
        """`lags` maps a name such as "lag(x, 2)" to ("x", 2)."""
        variable, order = np.zeros((2, len(columns)), dtype=int)
        for k, name in enumerate(columns):
            source, periods = lags.get(name, (None, 0))
            if source in endogenous:
                variable[k], order[k] = endogenous.index(source), periods
        return cls(variable, order)

    @property
    def depth(self) -> int:
        return max(1, int(self.order.max(initial=0)))

    def known(self, z: Array) -> Array:
        """`z` with only its exogenous and pre-sample values; the rest is zero."""
        periods = np.arange(z.shape[-2])[:, None]
        return np.where((self.order == 0) | (periods < self.order), z, 0.0)


@dataclass(frozen=True)
class Recursion:
    """Y = Z coefficients + V, where Z is `known` plus lags of Y.

    Attributes
    ----------
    known : (..., T, K)
    coefficients : (..., K, G)
    """

    known: Array
    lags: Lags
    coefficients: Array

    @classmethod
    def from_structure(cls, B: Array, C: Array, lags: Lags, known: Array) -> "Recursion":
        """The reduced form of y_t'B + z_t'C = u_t'."""
        return cls(known, lags, -C @ la.inverse(B))

    @cached_property
    def feedback(self) -> Array:
        """The (..., p G, G) coefficients on the last p periods, oldest first."""
        p, G = self.lags.depth, self.coefficients.shape[-1]
        lagged = self.lags.order > 0
        rows = ((p - self.lags.order) * G + self.lags.variable)[lagged]
        feedback = np.zeros((*self.coefficients.shape[:-2], p * G, G))
        feedback[..., rows, :] = self.coefficients[..., lagged, :]
        return feedback

    @property
    def roots(self) -> Array:
        """The eigenvalues of the companion matrix, largest in modulus first."""
        size, G = self.feedback.shape[-2:]
        companion = la.join([np.eye(size)[:, G:], np.nan_to_num(self.feedback)])
        roots = np.linalg.eigvals(companion).astype(complex)
        return np.take_along_axis(roots, np.argsort(-np.abs(roots), kind="stable"), axis=-1)

    def propagate(self, inputs: Array) -> tuple[Array, Array]:
        """Feed n series of (..., n, T, G) inputs through the lags, starting from zero.

        Returns the paths of Y, and their lags in the columns of Z.
        """
        T, G = inputs.shape[-2:]
        p, lags = self.lags.depth, self.lags
        batch = np.broadcast_shapes(inputs.shape[:-2], (*self.feedback.shape[:-2], 1))
        path = np.zeros((*batch, (p + T) * G))
        Y = path.reshape(*batch, p + T, G)[..., p:, :]
        Y[...] = inputs
        for t in range(1, T):
            Y[..., t, :] += path[..., t * G : (t + p) * G] @ self.feedback
        source = (p + np.arange(T)[:, None] - lags.order) * G + lags.variable
        source = np.where(lags.order > 0, source, 0)  # an exogenous column reads a pre-sample zero
        return Y, np.take(path, source, axis=-1)

    def generate(self, errors: Array) -> tuple[Array, Array]:
        """Y and Z for n series of (..., n, T, G) reduced-form errors."""
        Y, Z = self.propagate(errors + (self.known @ self.coefficients)[..., None, :, :])
        Z += self.known[..., None, :, :]
        return Y, Z


class DynamicSample(Sample):
    """A sample whose Z = (exog, instruments) holds lags of Y = (y, endog, further variables)."""

    _lagged = True

    def __init__(self, Y: Array, Z: Array, g: int, k1: int, lags: Lags) -> None:
        super().__init__(Y[..., 0], Y[..., 1 : g + 1], Z[..., :k1], Z[..., k1:])
        self.Y, self.Z, self.lags = Y, Z, lags

    def _cut(self, rows: slice) -> Sample:
        Y, Z = (la.members(a, 2, self.batch, rows) for a in (self.Y, self.Z))
        return DynamicSample(Y, Z, self._sizes.g, self._sizes.k1, self.lags)

    @cached_property
    def least_squares(self) -> Recursion:
        """The reduced form of every endogenous variable, by OLS."""
        r, further = self.reduction, self.Y[..., self.endog.shape[-1] + 1 :]
        coefficients = r.reduced_form
        if further.shape[-1]:
            rest = la.solve_upper(self.factors[1], self.factors[0].mT @ further)
            coefficients = la.join([coefficients, rest])
        return Recursion(self.lags.known(self.Z), self.lags, np.ascontiguousarray(coefficients))

    def imposing(self, params: Array) -> Recursion:
        """`least_squares`, with y's reduced form derived from its structural equation."""
        free, g = self.least_squares, self.endog.shape[-1]
        coefficients = free.coefficients.copy()
        coefficients[..., 0] = la.matvec(coefficients[..., 1 : g + 1], params[..., :g])
        coefficients[..., : self.exog.shape[-1], 0] += params[..., g:]
        return Recursion(free.known, self.lags, coefficients)
