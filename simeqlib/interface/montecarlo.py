"""Run a Monte Carlo experiment and read its results as tidy tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simeqlib import _common
from simeqlib._common import Array, InputError, Seed, check_choice, check_count, warn
from simeqlib.estimators.methods import Method
from simeqlib.interface.tables import Table, number
from simeqlib.simulation import summaries
from simeqlib.simulation.estimator import Estimator
from simeqlib.simulation.experiment import Experiment, Model
from simeqlib.simulation.runner import chunk_sizes, entropy, run_chunks
from simeqlib.simulation.store import Chunk, Store


class Simulation:
    """The results of `simulate`.

    Attributes
    ----------
    replications, seed : int
    failures : dict of int
        For each estimator, the samples that gave no finite estimate and are left out.
    draws, std_errors : dict of (replications, coefficients) arrays
        For each estimator. Empty unless `keep_draws` was set.
    """

    def __init__(self, design: dict[str, Any], chunks: Iterable[Chunk]) -> None:
        self._design = design
        self.replications: int = design["replications"]
        self.seed: int = design["seed"]
        totals: Chunk = {}
        for i, chunk in enumerate(chunks):
            start = i * design["chunk_size"]
            for key, value in chunk.items():
                if key.startswith("sums"):
                    totals[key] = totals.get(key, 0) + value
                    continue
                if key not in totals:
                    totals[key] = np.empty((self.replications, value.shape[1]))
                totals[key][start : start + len(value)] = value

        def collect(kind: str) -> dict[str, Array]:
            keys = {name: f"{kind}{i}" for i, name in enumerate(design["estimators"])}
            return {name: totals[key] for name, key in keys.items() if key in totals}

        self._sums, self.draws = collect("sums"), collect("params")
        self.std_errors = collect("std_errors")
        self.failures = {
            name: self.replications - int(s[0].min()) for name, s in self._sums.items()
        }

    def _records(self, wanted: Sequence[str]) -> Iterable[tuple[Any, ...]]:
        design = self._design
        for (name, total), highest in zip(self._sums.items(), design["moments"], strict=True):
            found = summaries.from_sums(total)
            if name in self.draws and {"median_bias", "iqr"} & set(wanted):
                truth = design["true values"][: total.shape[1]]
                found |= summaries.from_draws(self.draws[name] - truth)
            for j, parameter in enumerate(design["parameters"][: total.shape[1]]):
                for statistic in wanted:
                    if statistic in found and not np.isnan(found[statistic][0][j]):
                        needed, note = summaries.MOMENTS_NEEDED.get(statistic, 0), ""
                        if highest is not None and 2 * needed > highest:
                            note = "does not exist" if needed > highest else "se is unreliable"
                        yield name, parameter, statistic, *(a[j] for a in found[statistic]), note

    def _frame(self, statistics: str | Sequence[str] | None) -> pd.DataFrame:
        wanted = [statistics] if isinstance(statistics, str) else statistics
        for statistic in wanted or ():
            check_choice("statistic", statistic, summaries.STATISTICS)
            if statistic in ("median_bias", "iqr") and not self.draws:
                raise InputError(f"{statistic} is a quantile; run simulate with keep_draws=True.")
        columns = ["estimator", "parameter", "statistic", "value", "se", "note"]
        return pd.DataFrame(self._records(wanted or summaries.STATISTICS), columns=columns)

    def summary(self, statistics: str | Sequence[str] | None = None) -> pd.DataFrame:
        """One row per estimator, parameter and statistic, with its Monte Carlo standard error.

        The statistics are "bias", "mad" (mean absolute error), "variance", "mse" and "rmse";
        with `keep_draws`, "median_bias" and "iqr"; and for estimators that report standard
        errors, "variance_ratio" (mean estimated variance over variance), "coverage", "size" and
        "power". The `note` column marks a moment that does not exist, which also raises a
        warning, and one whose standard error needs a higher moment that does not.
        """
        frame = self._frame(statistics)
        absent = frame[frame["note"] == "does not exist"].groupby("estimator", sort=False)
        for name, rows in absent:
            listed = ", ".join(rows["statistic"].unique())
            warn(
                f"{name} lacks the moments behind its {listed}: more samples will not settle them."
            )
        return frame

    def table(
        self, statistics: str | Sequence[str] | None = None, parameter: str | None = None
    ) -> Table:
        """One parameter's statistics side by side; by default the first parameter's."""
        parameter = parameter or self._design["parameters"][0]
        check_choice("parameter", parameter, self._design["parameters"])
        frame = self._frame(statistics)
        frame = frame[frame["parameter"] == parameter]
        marks = {"": "", "does not exist": " †", "se is unreliable": " *"}
        cells = {
            (name, statistic): f"{number(value)} ({se:.4f}){marks[note]}"
            for name, _, statistic, value, se, note in frame.to_numpy()
        }
        shown = list(frame["statistic"].unique())
        rows = [[name, *(cells.get((name, s), "") for s in shown)] for name in self._sums]
        notes = [f"{self.replications:,} replications; Monte Carlo standard errors in parentheses."]
        if "does not exist" in set(frame["note"]):
            notes.append("† This moment does not exist, so more samples will not settle it.")
        if "se is unreliable" in set(frame["note"]):
            notes.append(
                "* The standard error is unreliable: it needs a moment that does not exist."
            )
        return Table(f"Simulation results for {parameter}", ["Estimator", *shown], rows, notes)

    def _overview(self) -> Table:
        return self.table(["bias", "rmse", "coverage"])

    def __repr__(self) -> str:
        return repr(self._overview())

    def _repr_html_(self) -> str:
        return self._overview().to_html()


def _named(estimators: Any) -> dict[str, Callable[..., Any]]:
    if not isinstance(estimators, Mapping):
        items = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
        names = [getattr(e, "__name__", None) or str(getattr(e, "method", e)) for e in items]
        if len(set(names)) < len(names):
            raise InputError(f"The estimators {names} share a name. Pass a dict of distinct names.")
        estimators = dict(zip(names, items, strict=True))
    if not estimators:
        raise InputError("Give at least one estimator.")
    return {str(name): e if callable(e) else Estimator(e) for name, e in estimators.items()}


def simulate(
    model: Model,
    estimators: Mapping[str, str | Method | Callable[..., Any]] | Sequence[Any] | str,
    replications: int = 10_000,
    *,
    rng: Seed = None,
    keep_draws: bool = False,
    level: float = 0.95,
    null: ArrayLike = 0.0,
    workers: int | None = None,
    checkpoint: str | PathLike[str] | None = None,
    chunk_size: int | None = None,
    progress: bool = True,
) -> Simulation:
    """Apply estimators to the same simulated samples, and summarise them.

    Parameters
    ----------
    model
        A `StaticModel` or a dynamic equation.
    estimators
        A list, or a dict of names, of methods, `Estimator` recipes or your own functions. A
        function takes a batched `Sample`, and `rng` if it has that argument. It returns
        (samples, coefficients) estimates, or a pair of estimates and standard errors. It may
        leave out the last coefficients.
    replications, rng
        The results depend on these and on `chunk_size`, but never on `workers`.
    keep_draws
        Keep every estimate, as quantiles require. Otherwise memory does not grow.
    level, null
        The confidence level for coverage, size and power; and the value, or one per
        coefficient, whose rejection rate is reported as power.
    workers
        The number of processes, as joblib's `n_jobs`. ``joblib.parallel_config`` selects other
        backends, such as Dask.
    checkpoint
        A folder for finished chunks. The same call resumes from it; `load_run` reads it.
    chunk_size
        Samples per chunk; by default, as many as fill about 8 MB.
    progress
        Show a bar once a run has lasted five seconds.

    Examples
    --------
    >>> model = sq.StaticModel.canonical(T=100, k2=5, mu2=50, rho=0.8)
    >>> run = sq.simulate(model, ["2sls", "fuller1"], 20_000, rng=0)
    >>> run.summary("bias").round(2)
      estimator parameter statistic  value   se note
    0      2sls      beta      bias   0.05  0.0
    1   fuller1      beta      bias   ...0.00  0.0
    """
    if not isinstance(model, Model):
        raise InputError("model must be a StaticModel, or DynamicModel(...).equation(i).")
    chunk_size = max(1, _common.BLOCK // model.size) if chunk_size is None else chunk_size
    check_count("replications", replications, 2)
    check_count("chunk_size", chunk_size)
    _common.check_number("level", level, 0, 1)
    named, truth, nulls = _named(estimators), model.params, _common.as_finite("null", null)
    if nulls.shape not in ((), truth.shape):
        raise InputError(f"null must be one number or {len(truth)}, one per coefficient.")
    kept = 2 * replications * len(named) * len(truth) * keep_draws
    _common.check_memory(kept, f"Keeping {replications:,} draws", "Leave keep_draws off.")
    folder = None if checkpoint is None else Path(checkpoint)
    if rng is None and folder and Store.in_use(folder):
        rng = Store.open(folder).design["seed"]
    experiment = Experiment(model, named, level, np.broadcast_to(nulls, truth.shape), keep_draws)
    seed = entropy(rng)
    design = {
        "seed": seed,
        "replications": int(replications),
        "chunk_size": int(chunk_size),
        "parameters": model.names,
        "true values": truth.tolist(),
        "estimators": list(named),
        "moments": experiment.highest_moments(),
        "level": level,
        "null": experiment.null.tolist(),
        "keep_draws": bool(keep_draws),
    }
    store = Store.claim(folder, design | experiment.fingerprint()) if folder else None
    sizes = chunk_sizes(replications, chunk_size)
    result = Simulation(design, run_chunks(experiment, sizes, seed, workers, store, progress))
    for name, count in result.failures.items():
        if count:
            warn(
                f"{name} gave no estimate in {count} of {replications} samples; they are left out."
            )
    return result


def load_run(folder: str | PathLike[str]) -> Simulation:
    """Open a finished run from its `checkpoint` folder. The model is not needed.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = sq.simulate(model, "2sls", 1000, rng=0, checkpoint=folder)
    ...     sq.load_run(folder).summary().equals(run.summary())
    True
    """
    store = Store.open(Path(folder))

    def chunks() -> Iterable[Chunk]:
        count = len(chunk_sizes(store.design["replications"], store.design["chunk_size"]))
        for index in range(count):
            if (chunk := store.read(index)) is None:
                raise InputError(
                    f"Chunk {index + 1} of {count} in {folder} is missing or damaged. Repeat the "
                    "call to simulate, which recomputes only what is needed."
                )
            yield chunk

    return Simulation(store.design, chunks())
