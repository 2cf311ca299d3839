"""Saved runs: a folder with a JSON manifest and one .npz file per finished chunk.

docs/saved-runs.md defines the format. Every release must keep reading every earlier version.
"""

import hashlib
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from simeqlib._checks import Array, InputError
from simeqlib.simulation.fingerprint import same

Chunk: TypeAlias = dict[str, Array]

FORMAT = 2
_REQUIRED = {"seed", "replications", "chunk_size", "estimators", "model", "options"}
_DERIVED = {"counts", "lagged", "tails"}  # these follow from the model, which is compared
_MANIFEST = "run.json"
_PARTIAL = re.compile(r"(run\.json|chunk-\d+\.npz)\.\d+\.part")


def _write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


@dataclass(frozen=True)
class Store:
    folder: Path
    design: dict[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "Store":
        try:
            manifest = json.loads((folder / _MANIFEST).read_text("utf-8"))
            version, design = manifest["format"], dict(manifest["design"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder} is not a saved run: it has no readable {_MANIFEST}. To start a run, "
                "name an empty or new folder."
            ) from None
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"{folder} is in format {version!r}, and this release reads up to {FORMAT}. "
                "Upgrade simeqlib."
            )
        if missing := _REQUIRED - set(design):
            raise InputError(f"{folder} is damaged: format {version} needs {min(missing)!r}.")
        return cls(folder, design)

    @staticmethod
    def in_use(folder: Path) -> bool:
        if not folder.is_dir():
            return folder.exists()
        return any(not _PARTIAL.fullmatch(path.name) for path in folder.iterdir())

    @classmethod
    def claim(cls, folder: Path, design: dict[str, Any]) -> "Store":
        """Start a run in `folder`, or resume it, in its own format, if it holds this design.

        A new run is recorded with its first chunk, so one that fails at once leaves no claim.
        """
        if not cls.in_use(folder):
            folder.mkdir(parents=True, exist_ok=True)
            return cls(folder, json.loads(json.dumps(design)))
        store = cls.open(folder)

        def agrees(key: str) -> bool:
            if key in _DERIVED:
                return True
            if "trial" in key:  # estimates pass through ill-conditioned arithmetic
                return same(design[key], store.design[key], tolerance=1e-7, floor=1e-12)
            return same(design[key], store.design[key])

        if changed := [key for key in design if key in store.design and not agrees(key)]:
            raise InputError(
                f"{folder} holds a run of another design (different {', '.join(changed)}). "
                "Nothing in it was changed; name another folder."
            )
        return store

    def _path(self, index: int) -> Path:
        return self.folder / f"chunk-{index:06d}.npz"

    def _checksum(self, index: int, chunk: Chunk) -> str:
        """Ties a chunk's content to its place in this run."""
        digest = hashlib.sha256(json.dumps([index, self.design], sort_keys=True).encode())
        for key in sorted(chunk):
            digest.update(f"{key}{chunk[key].shape}".encode())
            digest.update(chunk[key].astype("<f8").tobytes())
        return digest.hexdigest()

    def write(self, index: int, chunk: Chunk) -> None:
        if index == 0 and not self.in_use(self.folder):
            manifest = json.dumps({"format": FORMAT, "design": self.design}, indent=1)
            _write_atomically(self.folder / _MANIFEST, manifest.encode())
        elif index == 0:  # another run may have taken the folder since it was claimed
            self.claim(self.folder, self.design)
        buffer = io.BytesIO()
        arrays: dict[str, Any] = chunk | {"checksum": np.array(self._checksum(index, chunk))}
        np.savez(buffer, **arrays)
        _write_atomically(self._path(index), buffer.getvalue())

    def finished(self) -> set[int]:
        matches = [re.fullmatch(r"chunk-(\d+)\.npz", path.name) for path in self.folder.iterdir()]
        indices = [int(match[1]) for match in matches if match]
        return {index for index in indices if self.read(index) is not None}

    def read(self, index: int) -> Chunk | None:
        """The saved chunk, or None if it is missing or damaged."""
        try:
            with np.load(io.BytesIO(self._path(index).read_bytes()), allow_pickle=False) as file:
                chunk = dict(file)
            return chunk if str(chunk.pop("checksum")) == self._checksum(index, chunk) else None
        except Exception:  # a damaged archive can fail in almost any way
            return None
