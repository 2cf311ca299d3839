"""The data of one equation: one sample or a batch of them."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, as_floats
from simeqlib._memory import BLOCK, blocks, check_memory
from simeqlib.samples import reduction as qr
from simeqlib.samples.counts import Counts


class Sample:
    """Data for y = Y2 beta + Z1 gamma + u, as `simulate` hands it to an estimator.

    Leading axes index samples and broadcast against each other. The arrays are not copied, and
    what is computed from them is kept, so make a new `Sample` after changing one.

    Attributes
    ----------
    y : (..., T)
    endog : (..., T, g)
        The endogenous regressors Y2.
    exog : (..., T, k1)
        The included exogenous regressors Z1.
    instruments : (..., T, k2)
        The excluded instruments Z2.
    """

    _lagged = False  # whether Z holds lags, which may respond to earlier errors

    def __init__(
        self,
        y: ArrayLike,
        endog: ArrayLike | None,
        exog: ArrayLike | None,
        instruments: ArrayLike | None,
    ) -> None:
        self.y = as_floats("y", y)
        if self.y.ndim == 0:
            raise InputError("y must have one value per observation, but is a single number.")
        if self.y.ndim >= 2 and self.y.shape[-1] == 1:
            self.y = self.y[..., 0]
        self.endog, self.exog = self._matrix("endog", endog), self._matrix("exog", exog)
        self.instruments = self._matrix("instruments", instruments)
        arrays = self.y, self.endog, self.exog, self.instruments
        shapes = ", ".join(str(a.shape) for a in arrays)
        try:
            count = math.prod(self.batch)
        except ValueError:
            raise InputError(f"The batch axes of the shapes {shapes} do not broadcast.") from None
        sizes = self._sizes
        numbers = count * sizes.T * (sizes.g + 1)
        if not self._same_instruments:
            numbers += count * sizes.T * sizes.K
        if numbers > 2 * sum(a.size for a in arrays):  # data that are already held may be any size
            check_memory(numbers, f"Broadcasting the shapes {shapes}", "Pass fewer samples.")

    def _matrix(self, name: str, value: ArrayLike | None) -> Array:
        T = self.y.shape[-1]
        a = np.empty((T, 0)) if value is None else as_floats(name, value)
        if a.ndim == 1 or (a.shape == self.y.shape and a.shape[-2] != T):
            a = a[..., None]
        if a.ndim < 2 or a.shape[-2] != T:
            raise InputError(
                f"y has {T} observations, so {name} must have shape (..., {T}, columns), "
                f"not {a.shape}."
            )
        return a

    @property
    def _sizes(self) -> Counts:
        T, k1 = self.exog.shape[-2:]
        return Counts(T, k1, self.instruments.shape[-1], self.endog.shape[-1])

    @property
    def _same_instruments(self) -> bool:
        return self.exog.ndim == self.instruments.ndim == 2

    @property
    def _transformed(self) -> bool:
        """Whether the rows have been weighted, or are net of fixed effects."""
        return self._sizes.absorbed > 0

    @property
    def _explicit(self) -> "Sample":
        """The sample in a form whose residuals may simply be given random signs."""
        return self

    @property
    def _for_bootstrap(self) -> "Sample":
        """The form in which a wild bootstrap is quickest."""
        return self

    @property
    def _refit_effects(self) -> Callable[[Array], Array] | None:
        """What removes the effects again from (..., T) series with random signs, if it must."""
        return None

    def _with(self, *arrays: Any) -> "Sample":
        """Another equation on the same rows."""
        return Sample(*arrays)

    def _cut(self, rows: slice) -> "Sample":
        matrices = (
            la.members(a, 2, self.batch, rows) for a in (self.endog, self.exog, self.instruments)
        )
        return Sample(la.members(self.y, 1, self.batch, rows), *matrices)

    def _blocks(self, size_each: int) -> Iterator["Sample"]:
        """The flattened batch in pieces, for work that takes `size_each` numbers per sample."""
        parts = blocks(math.prod(self.batch), size_each, 4 * BLOCK)
        if len(parts) < 2:
            yield self
            return
        for rows in parts:
            part = self._cut(rows)
            part.reduction = self.reduction.part(self.batch, rows)
            if self._same_instruments:
                part.factors = self.factors
            yield part

    @property
    def batch(self) -> tuple[int, ...]:
        """The shape of the leading axes; empty for one sample."""
        matrices = (self.endog, self.exog, self.instruments)
        return np.broadcast_shapes(self.y.shape[:-1], *(a.shape[:-2] for a in matrices))

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """U and R of Z = U R."""
        return qr.orthonormalise(la.join([self.exog, self.instruments]))

    @cached_property
    def reduction(self) -> qr.Reduction:
        """The few small matrices to which the data reduce, and from which estimates are made."""
        z_batch = np.broadcast_shapes(self.exog.shape[:-2], self.instruments.shape[:-2])
        if math.prod(z_batch) == math.prod(self.batch):
            return qr.reduce_stacked(self.y, self.endog, self.exog, self.instruments)
        columns = [self.y, *np.moveaxis(self.endog, -1, 0)]
        return qr.reduce_shared(columns, *self.factors, self.exog.shape[-1])

    @cached_property
    def first_stage_residuals(self) -> Array:
        """V = M Y2, of shape (..., T, g)."""
        k1, pi = self.exog.shape[-1], self.reduction.reduced_form[..., 1:]
        return self.endog - self.exog @ pi[..., :k1, :] - self.instruments @ pi[..., k1:, :]

    def residuals(self, params: Array) -> Array:
        """u = y - Y2 beta - Z1 gamma, of shape (..., T), for `params` = (beta, gamma)."""
        g = self.endog.shape[-1]
        fitted = qr.expand(self.endog, params[..., :g]) + qr.expand(self.exog, params[..., g:])
        return self.y - fitted
