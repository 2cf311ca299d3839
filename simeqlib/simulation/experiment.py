"""One chunk of an experiment: simulate a model, apply each estimator, and sum the results."""

import dataclasses
import math
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from simeqlib._checks import Array, InputError, SimeqWarning, as_floats
from simeqlib._random import Seed
from simeqlib.estimators.estimate import Estimate, critical_value
from simeqlib.inference.estimator import Estimator, gather
from simeqlib.inference.failures import CAUTIONS
from simeqlib.models.laws import Law
from simeqlib.samples.sample import Sample
from simeqlib.simulation.fingerprint import describe, without_state
from simeqlib.simulation.store import Chunk
from simeqlib.simulation.summaries import sums, verdict_sums
from simeqlib.simulation.testing import Test, call_own, look_like_pvalues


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


class _Estimates(NamedTuple):
    """What one estimator made of a chunk. `cautions` counts each of `CAUTIONS`."""

    params: Array
    std_errors: Array | None
    df: float
    cautions: dict[str, int]


@dataclass(frozen=True, eq=False)  # Dask needs its tasks to be hashable
class Experiment:
    model: Model
    estimators: dict[str, Callable[..., Any] | Test]
    level: float
    null: Array
    keep_draws: bool

    def __call__(self, count: int, seed: np.random.SeedSequence) -> Chunk:
        sample = self.model.simulate(count, rng=seed)
        if isinstance(sample, Sample) and len(self.estimators) > 1:
            _ = sample.reduction  # once, for every copy
        chunk: Chunk = {}
        for i, (name, estimator) in enumerate(self.estimators.items()):
            # Keyed by name, so that adding an estimator leaves the others' numbers alone.
            key = (*seed.spawn_key, zlib.crc32(name.encode()))
            rng = np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
            if isinstance(estimator, Test):
                arrays = self._run_test(estimator, sample, rng)
            elif type(estimator) is Estimator:
                arrays = self._summarise(_Estimates(*gather(estimator._in_blocks(sample, rng))))
            else:
                arrays = self._run_own(name, call_own(estimator, sample, rng=rng), count)
            chunk |= {f"{kind}{i}": array for kind, array in arrays.items()}
        return chunk

    def _run_test(self, test: Test, sample: Sample, rng: np.random.Generator) -> Chunk:
        at_truth, at_null = test._pvalues(sample, np.array([self.model.params, self.null]), rng)
        return {"sums": verdict_sums(at_truth, at_null, self.level, test._first_tested)}

    def _run_own(self, name: str, returned: Any, count: int) -> Chunk:
        """Check and sum what a user's function `returned` for `count` samples."""
        if isinstance(returned, Estimate):
            return self._summarise(_Estimates(*gather([returned])))
        parts = []
        for part in returned if isinstance(returned, tuple) else [returned]:
            array = as_floats(name, part)
            parts.append(array[:, None] if array.ndim == 1 else array)
        shapes, p = [part.shape for part in parts], len(self.model.params)
        allowed = [(count, width) for width in range(1, p + 1)]
        if len(parts) > 2 or len(set(shapes)) != 1 or shapes[0] not in allowed:
            raise InputError(
                f"The estimator {name!r} must return estimates of shape ({count}, {p}) for this "
                f"batch, or a pair of estimates and standard errors, but returned {shapes}."
            )
        params = parts[0]
        std_errors = parts[1] if len(parts) == 2 else None
        arrays = self._summarise(_Estimates(params, std_errors, math.inf, {}))
        if std_errors is not None and look_like_pvalues(params[:, 0], std_errors[:, 0]):
            arrays["like_pvalues"] = np.array(1)
        return arrays

    def _summarise(self, estimates: _Estimates) -> Chunk:
        params, std_errors, df, cautions = estimates
        width = params.shape[1]
        truth, null = self.model.params[:width], self.null[:width]
        critical = float(critical_value(df, self.level))
        arrays = {
            "sums": sums(params - truth, std_errors, critical, truth - null),
            "cautions": np.array([cautions.get(kind, 0) for kind in CAUTIONS]),
        }
        if self.keep_draws:
            arrays["params"] = params
        if std_errors is not None:
            arrays["unbounded"] = (np.isinf(std_errors) & np.isfinite(params)).sum(axis=0)
            if self.keep_draws:
                arrays["std_errors"] = std_errors
        return arrays

    def cautions(self) -> list[str]:
        """What is known against each test on this model's samples."""
        sentences = []
        for name, test in self.estimators.items():
            if isinstance(test, Test):
                cautions = test._cautions(self.model.simulate(1, rng=0), self.level)
                sentences += [f"{name}: {caution}" for caution in cautions]
        return sentences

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
        before = [describe(e) for e in estimators]
        trials = {"trial results": trial(8)}
        if probe > 8 and any(type(e) is not Estimator for e in estimators):
            trials["larger trial"] = trial(probe)
        after = [describe(e) for e in estimators]
        options = list(map(without_state, before, after))
        return trials | {"model": describe(self.model), "options": options}
