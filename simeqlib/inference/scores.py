"""What the sandwich tests are made of: the instruments times a residual, row by row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import blocks
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


@dataclass(frozen=True)
class Signal:
    """Q'E and its covariance, for m columns E. Any combination E c then needs no rows.

    Attributes
    ----------
    sums : (..., k2, m)
    spread : (..., m, k2, m, k2)
    """

    sums: Array
    spread: Array

    def total(self, c: Array) -> Array:
        return la.matvec(self.sums, c)

    def cov(self, c: Array, d: Array) -> Array:
        """The covariance of Q'E c with Q'E d."""
        left = np.einsum("...i,...ikjl->...kjl", c, self.spread)
        return np.einsum("...kjl,...j->...kl", left, d)


class Scores:
    """A sample net of Z1, with an orthonormal basis Q of the excluded instruments.

    Attributes
    ----------
    Q : (..., T, k2)
    net, outside : (..., T, g + 1)
        Y = (y, Y2) less its regression on Z1, and less its regression on all of Z.
    """

    def __init__(self, sample: Sample, sandwich: Sandwich) -> None:
        r = sample.reduction
        self.r, self.sandwich = r, sandwich
        to_basis = la.solve_upper(r.factor, np.eye(r.K)[:, r.k1 :])
        self.Q = sample.instruments @ to_basis[..., r.k1 :, :]
        for rows in blocks(r.T, r.k2):  # avoids a second copy of a very tall matrix
            self.Q[..., rows, :] += sample.exog[..., rows, :] @ to_basis[..., : r.k1, :]
        self.net = la.join([sample.y[..., None], sample.endog]) - sample.exog @ r.on_exog
        self.outside = self.net - self.Q @ r.projection[..., r.k1 :, :]

    def wald(self, Q: Array, a: Array, e: Array) -> Array:
        """a'Q V^-1 Q'a, where V is the sandwich for errors e; NaN if V is not positive definite."""
        return la.distance(self.sandwich.total(Q * e[..., None]), la.matvec(Q.mT, a))

    def spread(self, columns: Array) -> Array:
        """The (..., m, k2, m, k2) sandwich of Q'columns."""
        rows = columns[..., None] * self.Q[..., None, :]
        total = self.sandwich.total(rows.reshape(*rows.shape[:-2], -1))
        return total.reshape(total.shape[:-2] + 2 * rows.shape[-2:])

    @cached_property
    def root(self) -> Array:
        """The lower triangular R of net = E R, for orthonormal E. So y - Y2 beta is E R b.

        E's first column is the OLS residual. Working with E makes the data's units irrelevant.
        """
        # Any R would serve. Raising the diagonal keeps rounding from making a close fit singular.
        products = self.r.S1 * (1 + 1e-14 * np.eye(self.r.g + 1))
        return la.cholesky(products[..., ::-1, ::-1])[..., ::-1, ::-1].mT

    @cached_property
    def columns(self) -> Array:
        """E."""
        return la.solve_upper(self.root.mT, self.net.mT).mT

    def signal(self) -> Signal:
        return self.signal_of(self.columns)

    def signal_of(self, columns: Array) -> Signal:
        """For (..., T, m) columns that are net of Z1."""
        return Signal(self.Q.mT @ columns, self.sandwich.inflation(self.r) * self.spread(columns))
