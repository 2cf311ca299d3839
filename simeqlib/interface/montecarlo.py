"""Run a Monte Carlo experiment, or open a saved one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simeqlib._checks import (
    InputError,
    as_finite,
    check_count,
    check_number,
    warn,
)
from simeqlib._memory import BLOCK, check_memory
from simeqlib._random import Seed, entropy
from simeqlib.estimators.base import Method
from simeqlib.inference.estimator import Estimator
from simeqlib.outputs.simulation import Simulation
from simeqlib.simulation.experiment import Experiment, Model
from simeqlib.simulation.moments import moments_of, saved_moments
from simeqlib.simulation.names import default_names
from simeqlib.simulation.runner import run_chunks
from simeqlib.simulation.store import Chunk, Store
from simeqlib.simulation.testing import Test

_LONGEST = 10**13


def _named(estimators: Any) -> dict[str, Callable[..., Any] | Test]:
    if not isinstance(estimators, Mapping):
        items = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
        estimators = dict(zip(default_names(items), items, strict=True))
    if not estimators:
        raise InputError("Give at least one estimator.")
    named = {}
    for name, estimator in estimators.items():
        ready = callable(estimator) or isinstance(estimator, Test)
        named[str(name)] = estimator if ready else Estimator(estimator)
    return named


def simulate(
    model: Model,
    estimators: Mapping[str, str | Method | Callable[..., Any] | Test] | Sequence[Any] | str | Test,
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
    r"""Apply estimators to the same simulated samples, and summarise them.

    Each statistic is a mean over :math:`R` samples, or a function of such means, as in

    .. math::

        \text{bias} = \frac1R \sum_r (\hat\delta_r - \delta)

        \text{se} = \operatorname{sd}(\hat\delta_r) / \sqrt R

    Samples that fail in any way are counted in a warning.

    Parameters
    ----------
    model
        A `StaticModel` or a dynamic equation.
    estimators
        A list, or a dict of names, of methods, `Estimator` recipes or your own functions. A
        function takes a batched `Sample`, and `rng` if it has that argument. It returns
        (samples, coefficients) estimates, or a pair of estimates and standard errors. It may
        leave out the last coefficients. A `WeakIVTest` or a `BootstrapTest` gives coverage, size
        and power only, under the first coefficient's name; with several endogenous regressors
        the former tests them jointly. For a test of your own, wrap its function in `as_test`.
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

    Returns
    -------
    Simulation
        Its `summary` has one row per estimator, parameter and statistic.

    References
    ----------
    Morris, White and Crowther (2019), "Using simulation studies to evaluate statistical methods".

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
    usual = max(1, BLOCK // model.size)
    replications = check_count("replications", replications, 2)
    chunk_size = check_count("chunk_size", usual if chunk_size is None else chunk_size)
    check_number("level", level, 0, 1)
    if workers is not None and not check_count("workers", workers, -(10**6)):
        raise InputError("workers must be a number of processes, or -1 for one per core.")
    named, truth, nulls = _named(estimators), model.params, as_finite("null", null)
    if nulls.shape not in ((), truth.shape):
        raise InputError(f"null must be one number or {len(truth)}, one per coefficient.")
    if keep_draws:
        kept = 2 * replications * len(named) * len(truth)
        check_memory(kept, f"Keeping {replications:,} draws", "Leave keep_draws off.")
    if replications * model.size > _LONGEST:
        raise InputError(
            f"{replications:,} replications would draw {replications * model.size:.1e} random "
            f"numbers, above the limit of {_LONGEST:.0e}, which is days of work. Ask for fewer."
        )
    folder = None if checkpoint is None else Path(checkpoint)
    if rng is None and folder and Store.in_use(folder):
        rng = Store.open(folder).design["seed"]
    experiment = Experiment(model, named, level, np.broadcast_to(nulls, truth.shape), keep_draws)
    seed = entropy(rng)
    design = experiment.facts() | {
        "seed": seed,
        "replications": replications,
        "chunk_size": chunk_size,
        "parameters": model.names,
        "true values": truth.tolist(),
        "estimators": list(named),
        "level": float(level),
        "null": experiment.null.tolist(),
        "keep_draws": bool(keep_draws),
    }
    probe = min(replications // 20, usual, 1000)
    store = Store.claim(folder, design | experiment.fingerprint(probe)) if folder else None
    chunks = run_chunks(experiment, replications, chunk_size, seed, workers, store, progress)
    result = Simulation(design, chunks, [moments_of(e, design) for e in named.values()])
    warn(*experiment.cautions(), *result._cautions)
    return result


def load_run(folder: str | PathLike[str]) -> Simulation:
    """Open a finished run from its `checkpoint` folder. The model is not needed.

    Parameters
    ----------
    folder
        What was passed to `simulate` as `checkpoint`, by this release or any earlier one.

    Returns
    -------
    Simulation
        With the same numbers as when it finished.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = sq.simulate(model, "2sls", 1000, rng=0, checkpoint=folder)
    ...     sq.load_run(folder).summary().equals(run.summary())
    True
    """
    store = Store.open(Path(folder))

    def chunks() -> Iterable[Chunk]:
        count = len(range(0, store.design["replications"], store.design["chunk_size"]))
        for index in range(count):
            if (chunk := store.read(index)) is None:
                raise InputError(
                    f"Chunk {index + 1} of {count} in {folder} is missing or damaged. Repeat the "
                    "call to simulate, which recomputes only what is needed."
                )
            yield chunk

    return Simulation(store.design, chunks(), saved_moments(store.design))
