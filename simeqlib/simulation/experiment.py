"""One chunk of an experiment: simulate a model, apply each estimator, and sum the results."""

import copy
import dataclasses
import inspect
import math
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from simeqlib._checks import Array, InputError, SimeqWarning, as_floats
from simeqlib._random import Seed
from simeqlib.estimators.kclass import Estimate, critical_value
from simeqlib.inference.bootstrap_t import BootstrapTest, Coefficient
from simeqlib.inference.estimator import Estimator, gather
from simeqlib.inference.weak import WeakIVTest
from simeqlib.models.laws import Law
from simeqlib.samples.sample import Sample
from simeqlib.simulation.fingerprint import describe, without_state
from simeqlib.simulation.store import Chunk
from simeqlib.simulation.summaries import CAUTIONS, sums, verdict_sums


@runtime_checkable
class Model(Protocol):
    """What `simulate` needs of a model: true values, their names, and a way to draw samples."""

    @property
    def params(self) -> Array: ...

    @property
    def names(self) -> list[str]: ...

    @property
    def size(self) -> int: ...

    def simulate(self, replications: int, *, rng: Seed = None) -> Sample: ...


@dataclass(frozen=True, eq=False)  # Dask needs its tasks to be hashable
class Experiment:
    model: Model
    estimators: dict[str, Callable[..., Any]]
    level: float
    null: Array
    keep_draws: bool

    def _apply(
        self, name: str, sample: Sample, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array | None, float, Mapping[str, float]]:
        """Estimates, standard errors, their degrees of freedom, and the counts of `CAUTIONS`."""
        estimator = self.estimators[name]
        if type(estimator) is Estimator:
            return gather(estimator._in_blocks(sample, rng))
        options = {"rng": rng} if "rng" in inspect.signature(estimator).parameters else {}
        result = estimator(copy.deepcopy(sample), **options)  # it may alter what it is given
        if isinstance(result, Estimate):
            return gather([result])
        parts = [as_floats(name, a) for a in (result if isinstance(result, tuple) else [result])]
        parts = [a[:, None] if a.ndim == 1 else a for a in parts]
        shapes, p = [a.shape for a in parts], len(self.model.params)
        if (
            len(parts) > 2
            or len(set(shapes)) != 1
            or shapes[0] not in [(count, width + 1) for width in range(p)]
        ):
            raise InputError(
                f"The estimator {name!r} must return estimates of shape ({count}, {p}) for this "
                f"batch, or a pair of estimates and standard errors, but returned {shapes}."
            )
        std_errors = parts[1] if len(parts) == 2 else None
        return parts[0], std_errors, math.inf, dict.fromkeys(CAUTIONS, 0.0)

    def _verdicts(
        self, test: WeakIVTest | BootstrapTest, sample: Sample, rng: np.random.Generator
    ) -> Array:
        """Test the true value and the null one: the first coefficient, or all of beta jointly."""
        values = np.array([self.model.params, self.null])
        if isinstance(test, WeakIVTest):
            pvalues = test._test(sample, values[:, None, : sample._sizes.g], rng)[1]
        else:
            coefficient = Coefficient(test, sample, 0)
            pvalues = np.array([coefficient.test(value, rng)[1] for value in values[:, 0]])
        return verdict_sums(pvalues[0], pvalues[1], self.level)

    def __call__(self, count: int, seed: np.random.SeedSequence) -> Chunk:
        sample, chunk = self.model.simulate(count, rng=seed), {}
        if isinstance(sample, Sample) and len(self.estimators) > 1:
            _ = sample.reduction  # once, for every copy
        for i, (name, estimator) in enumerate(self.estimators.items()):
            # Keyed by name, so that adding an estimator leaves the others' numbers alone.
            key = (*seed.spawn_key, zlib.crc32(name.encode()))
            rng = np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
            if isinstance(estimator, WeakIVTest | BootstrapTest):
                chunk[f"sums{i}"] = self._verdicts(estimator, sample, rng)
                continue
            params, se, df, cautions = self._apply(name, sample, count, rng)
            chunk[f"cautions{i}"] = np.array([cautions[kind] for kind in CAUTIONS])
            truth, null = self.model.params[: params.shape[1]], self.null[: params.shape[1]]
            critical = float(critical_value(df, self.level))
            chunk[f"sums{i}"] = sums(params - truth, se, critical, truth - null)
            if se is not None:
                chunk[f"unbounded{i}"] = (np.isinf(se) & np.isfinite(params)).sum(axis=0)
            if self.keep_draws:
                chunk[f"params{i}"] = params
                chunk |= {} if se is None else {f"std_errors{i}": se}
        return chunk

    def facts(self) -> dict[str, Any]:
        """What decides which moments exist, besides the estimators' options."""
        sample, law = self.model.simulate(1, rng=0), getattr(self.model, "errors", None)
        order, everywhere = (law if isinstance(law, Law) else Law())._tails
        tails = [None if math.isinf(order) else order, everywhere]
        return {
            "counts": dataclasses.asdict(sample._sizes),
            "lagged": sample._lagged,
            "tails": tails,
        }

    def fingerprint(self, probe: int) -> dict[str, Any]:
        """Identifies the design. Trials catch changes that its description does not show."""

        def trial(count: int) -> list[Any]:
            with warnings.catch_warnings(action="ignore", category=SimeqWarning):
                chunk = self(count, np.random.SeedSequence(0))
            return [chunk[key].tolist() for key in sorted(chunk) if "sums" in key]

        estimators = self.estimators.values()
        before, found = [describe(e) for e in estimators], {"trial results": trial(8)}
        if probe > 8 and any(type(e) is not Estimator for e in estimators):
            found["larger trial"] = trial(probe)
        options = list(map(without_state, before, map(describe, estimators)))
        return found | {"model": describe(self.model), "options": options}
