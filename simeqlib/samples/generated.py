"""Samples made from a known reduced form and a batch of shocks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.samples import reduction as qr
from simeqlib.samples.counts import Counts
from simeqlib.samples.sample import Sample


@dataclass(frozen=True)
class Generator:
    """A reduced form Y = U mean + E loading', with Z = U R fixed, awaiting its shocks E.

    If the shocks are net of fixed effects, `absorbed` and `nested` count those, as in `Counts`.
    """

    basis: Array
    factor: Array
    k1: int
    mean: Array
    loading: Array
    absorbed: int = 0
    nested: int = 0

    def part(self, take: Callable[[Array], Array]) -> "Generator":
        """The generator of some members of the batch, which `take` cuts from each matrix."""
        basis, factor, mean, loading = map(take, (self.basis, self.factor, self.mean, self.loading))
        return replace(self, basis=basis, factor=factor, mean=mean, loading=loading)

    def reduce(self, shocks: Array) -> qr.Reduction:
        """The reduction of Y for shocks of shape (g + 1, ..., T), without forming Y."""
        columns = list(shocks)
        inside = qr.project(self.basis, columns)
        outside = qr.cross_products(columns) - la.gram(inside)
        projection = la.mul(inside, self.loading.mT)
        projection += self.mean
        S = la.mul(self.loading, outside, self.loading.mT)
        T = shocks.shape[-1]
        return qr.Reduction(
            T, self.k1, self.factor, projection, S, absorbed=self.absorbed, nested=self.nested
        )


def structural_generator(
    basis: Array, factor: Array, first_stage: Array, params: Array
) -> Generator:
    """The generator of Y2 = U first_stage + V and y = Y2 beta + Z1 gamma + u, for shocks (u, V)."""
    g = first_stage.shape[-1]
    k1 = params.shape[-1] - g
    mean_y = la.mul(la.join([first_stage, factor[..., :k1]]), params[..., None])
    loading = np.broadcast_to(np.eye(g + 1), (*params.shape[:-1], g + 1, g + 1)).copy()
    loading[..., 0, 1:] = params[..., :g]
    return Generator(basis, factor, k1, la.join([mean_y, first_stage]), loading)


class GeneratedSample(Sample):
    """Simulated samples. Most estimators need only the reduction, so Y is built on demand."""

    def __init__(
        self, generator: Generator, shocks: Array, exog: Array, instruments: Array
    ) -> None:
        self._generator, self._shocks = generator, shocks
        self.exog, self.instruments = exog, instruments
        self.factors = generator.basis, generator.factor

    @property
    def batch(self) -> tuple[int, ...]:
        return self._shocks.shape[1:-1]

    @property
    def _sizes(self) -> Counts:
        T, k1 = self.exog.shape[-2:]
        k2, g = self.instruments.shape[-1], len(self._shocks) - 1
        return Counts(
            T, k1, k2, g, absorbed=self._generator.absorbed, nested=self._generator.nested
        )

    def _cut(self, rows: slice) -> Sample:
        def take(a: Array) -> Array:
            return la.members(a, 2, self.batch, rows)

        shocks = self._shocks.reshape(len(self._shocks), -1, self._sizes.T)[:, rows]
        source = self._generator.part(take)
        return GeneratedSample(source, shocks, take(self.exog), take(self.instruments))

    @cached_property
    def reduction(self) -> qr.Reduction:
        return self._generator.reduce(self._shocks)

    @cached_property
    def _outcomes(self) -> Array:
        source = self._generator
        Y = source.basis @ source.mean + np.moveaxis(self._shocks, 0, -1) @ source.loading.mT
        Y.flags.writeable = False  # several estimators share one sample
        return Y

    @cached_property
    def y(self) -> Array:  # type: ignore[override]
        return self._outcomes[..., 0]

    @cached_property
    def endog(self) -> Array:  # type: ignore[override]
        return self._outcomes[..., 1:]
