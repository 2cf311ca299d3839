"""How large a replication is, where its random numbers come from, and how it saves its progress."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from joblib import Parallel, delayed
from scipy import signal
from tqdm import tqdm

from simeqlib._checks import Array, InputError, check_choice, check_count
from simeqlib.simulation.store import Store

SIZES = ("small", "default", "paper")
SEED = 2026
Item = TypeVar("Item")
Piece: TypeAlias = dict[str, Array]
Job: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class Settings:
    """Every piece of a study is named by a key, and draws its numbers from the seed and that key.

    So any table can be rerun alone, on any number of workers, with the same result.
    """

    size: str = "default"
    seed: int = SEED
    tables: Sequence[str] = ()
    workers: int | None = None
    checkpoint: Path | None = None

    def __post_init__(self) -> None:
        check_choice("size", self.size, SIZES)
        check_count("seed", self.seed, 0)
        if self.workers == 0:
            raise InputError("workers must be a number of processes, or -1 for one per core.")

    def pick(self, *, small: Item, default: Item, paper: Item) -> Item:
        return {"small": small, "default": default, "paper": paper}[self.size]

    def rng(self, key: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(key.encode())])

    def map(self, simulate: Callable[..., Piece], jobs: Sequence[Job], probe: Job) -> list[Piece]:
        """simulate(self, *job) for each job, in parallel, apart from those already saved.

        `probe` is a tiny job that is always run. A saved piece is used only if the probe gave
        the same numbers then as now, so a change to the simulation cannot leave stale results.
        """
        places = self._places(simulate, jobs, probe)
        pieces = [store.read(index) if store else None for store, index in places]
        missing = [i for i, piece in enumerate(pieces) if piece is None]
        calls = (delayed(_run_and_save)(self, simulate, jobs[i], *places[i]) for i in missing)
        fresh = Parallel(self.workers, return_as="generator", batch_size=1)(calls)
        bar = tqdm(fresh, total=len(missing), unit=" pieces", delay=5, leave=False)
        computed = dict(zip(missing, list(bar), strict=True))
        return [computed[i] if piece is None else piece for i, piece in enumerate(pieces)]

    def _places(
        self, simulate: Callable[..., Piece], jobs: Sequence[Job], probe: Job
    ) -> list[tuple[Store | None, int]]:
        if self.checkpoint is None:
            return [(None, 0)] * len(jobs)
        folder = self.checkpoint / f"{self.size}-seed-{self.seed}"
        folder.mkdir(parents=True, exist_ok=True)
        probed = {key: f"{np.abs(x).sum():.4e}" for key, x in simulate(self, *probe).items()}
        return [
            (Store(folder, {"job": text, "probe": probed}), zlib.crc32(text.encode()))
            for text in map(repr, jobs)
        ]


def _run_and_save(
    settings: Settings, simulate: Callable[..., Piece], job: Job, store: Store | None, index: int
) -> Piece:
    piece = simulate(settings, *job)
    if store:
        store.write(index, piece)
    return piece


def autoregression(rng: np.random.Generator, T: int, columns: int, coefficient: float) -> Array:
    """Independent stationary AR(1) series with standard normal innovations."""
    shocks = rng.standard_normal((T, columns))
    shocks[0] /= np.sqrt(1 - coefficient**2)
    return signal.lfilter([1.0], [1.0, -coefficient], shocks, axis=0)
