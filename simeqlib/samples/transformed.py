"""A sample whose rows have been weighted, or have had fixed effects removed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import check_memory
from simeqlib.samples.counts import Counts
from simeqlib.samples.effects import PRECISION, Effects
from simeqlib.samples.groups import dummies
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample

FEW_LEVELS = 100
"""A bootstrap writes up to this many effects as dummies. More are removed from each draw."""


@dataclass(frozen=True)
class _Transformation:
    """What was done to the rows. Every equation on those rows shares it.

    `root` is each weight's square root. The `effects` lie `inside` clusters or are `crossing`
    them, and `absorbed` and `nested` count them as in `Counts`.
    """

    root: Array
    effects: Effects
    inside: Effects
    crossing: Effects
    absorbed: int
    nested: int


class TransformedSample(Sample):
    """`original`, less its absorbed effects and then times the square root of each weight."""

    def __init__(self, original: Sample, effects: Effects, clusters: list[Array]) -> None:
        sizes, weights = original._sizes, effects.weights
        root = np.ones(sizes.T) if weights is None else np.sqrt(weights)
        columns = np.column_stack([original.y, original.endog, original.exog, original.instruments])
        columns = effects.remove(columns) * root[:, None]
        inside, crossing = effects.split(clusters)
        absorbed = effects.rank
        nested = absorbed - max(1, crossing.rank) if inside.codes else 0
        self._transformation = _Transformation(root, effects, inside, crossing, absorbed, nested)
        self._lagged = original._lagged
        super().__init__(columns[:, 0], *np.split(columns[:, 1:], [sizes.g, sizes.p], axis=1))

    @property
    def _transformed(self) -> bool:
        return True

    @property
    def _root(self) -> Array:
        return self._transformation.root

    @property
    def _sizes(self) -> Counts:
        return replace(
            super()._sizes,
            absorbed=self._transformation.absorbed,
            nested=self._transformation.nested,
        )

    @cached_property
    def reduction(self) -> Reduction:
        plain = Sample(self.y, self.endog, self.exog, self.instruments).reduction
        return replace(
            plain, absorbed=self._transformation.absorbed, nested=self._transformation.nested
        )

    @cached_property
    def _explicit(self) -> Sample:
        """The same equation, with the effects that cross clusters put back as regressors.

        Flipping a cluster's signs keeps the nested effects removed, but not those.
        """
        if not (crossing := self._transformation.crossing.codes):
            return self
        levels = self._transformation.crossing.levels
        check_memory(
            4 * len(self.y) * levels,
            f"Writing {levels:,} absorbed effects as dummies",
            "A model needs that unless they are nested in the clusters.",
        )
        columns = np.hstack([dummies(codes).toarray() for codes in crossing])
        columns = self._transformation.inside.remove(la.unit_columns(columns)) * self._root[:, None]
        basis, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
        basis = basis[:, singular_values > PRECISION * self._root.mean()]
        explicit = self._with(self.y, self.endog, np.hstack([self.exog, basis]), self.instruments)
        absorbed = self._transformation.absorbed - basis.shape[1]
        explicit._transformation = replace(
            self._transformation, crossing=Effects([]), absorbed=absorbed
        )
        return explicit

    @property
    def _for_bootstrap(self) -> Sample:
        if self._transformation.crossing.levels <= FEW_LEVELS:
            return self._explicit
        return self

    @property
    def _refit_effects(self) -> Callable[[Array], Array] | None:
        if not self._transformation.crossing.codes:
            return None

        def remove(series: Array) -> Array:
            unweighted = series.reshape(-1, len(self._root)) / self._root
            within = self._transformation.effects.remove(unweighted.T).T
            return (within * self._root).reshape(series.shape)

        return remove

    def _with(self, *arrays: Any) -> "TransformedSample":
        other = object.__new__(TransformedSample)
        other._transformation, other._lagged = self._transformation, self._lagged
        Sample.__init__(other, *arrays)
        return other
