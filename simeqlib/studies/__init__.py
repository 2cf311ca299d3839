"""Replications of the sources' Monte Carlo tables, with a verdict for every printed cell."""

import importlib
import json
import platform
from collections.abc import Sequence
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import check_choice, warn
from simeqlib.studies import verdicts
from simeqlib.studies.settings import SEED, Settings

__all__ = ["NAMES", "load", "provenance", "replicate"]

NAMES = ("phillips_xu_2016", "phillips_liu_evans_2021", "wang_2017", "gao_lahiri")
_RESULTS = resources.files(__name__) / "results"


def _file_name(study: str, part: str) -> str:
    return f"{study}.csv" if part == "cells" else f"{study}_{part}.csv"


def _read(file: Any) -> pd.DataFrame:
    frame = pd.read_csv(file, dtype={"table": str, "case": str, "contrast": str, "column": str})
    texts = frame.select_dtypes(exclude=["number", "bool"])
    return frame.fillna(dict.fromkeys(texts, ""))


def provenance(study: str) -> dict[str, Any]:
    """The seed, the size and the parts of a study's shipped results.

    >>> from simeqlib import studies
    >>> studies.provenance("phillips_xu_2016")["parts"]
    ['cells', 'power', 'columns', 'trials', 'claims']
    """
    check_choice("study", study, NAMES)
    return json.loads((_RESULTS / f"{study}.json").read_text())


def load(study: str, part: str = "cells") -> pd.DataFrame:
    """A study's shipped results: the printed `value` of each cell beside `ours` and a `verdict`.

    Every study also has the parts "claims" (its conclusions), "columns" (a joint test of each
    column, with its power) and "trials" (those tests under planted faults and other readings).

    `study` is one of `NAMES`, and `part` chooses among its files.

    >>> from simeqlib import studies
    >>> len(studies.load("phillips_xu_2016"))
    984
    """
    check_choice("part", part, provenance(study)["parts"])
    with (_RESULTS / _file_name(study, part)).open(encoding="utf-8") as file:
        return _read(file)


def replicate(
    study: str,
    out: str | PathLike[str],
    *,
    size: str = "default",
    tables: Sequence[str] | str = (),
    rng: int = SEED,
    workers: int | None = None,
) -> pd.DataFrame:
    """Rerun a study, write its CSV files and figures to the folder `out`, and return its cells.

    `size` is "small" (a quick trial), "default" (as shipped) or "paper" (at least the paper's
    replications). Progress is saved under `out`, and the same call resumes an interrupted run.

    `tables` picks some of the paper's tables, `rng` is the seed, and `workers` is the number of
    processes.

    >>> import tempfile
    >>> from simeqlib import studies
    >>> with tempfile.TemporaryDirectory() as out:
    ...     len(studies.replicate("phillips_xu_2016", out, size="small", tables=["2"]))
    82
    """
    check_choice("study", study, NAMES)
    folder = Path(out)
    if isinstance(tables, str):
        tables = [tables] if tables else []
    tables = [str(table) for table in tables]
    settings = Settings(size, rng, tables, workers, folder / "checkpoints" / study)
    verdicts.published(study, tables)  # refuses an unknown table before anything is written
    folder.mkdir(parents=True, exist_ok=True)
    checks = importlib.import_module(f"{__name__}.{study}.checks")
    parts = checks.Study(settings).parts()
    for part, frame in parts.items():
        frame.to_csv(folder / _file_name(study, part), index=False, float_format="%.10g")
    record = {"seed": int(rng), "size": size, "tables": tables or "all", "parts": list(parts)}
    record |= {"python": platform.python_version(), "numpy": np.__version__}
    (folder / f"{study}.json").write_text(json.dumps(record, indent=1) + "\n")
    saved = {part: _read(folder / _file_name(study, part)) for part in parts}
    try:
        from simeqlib.studies import figures
    except ImportError:
        warn("The figures were skipped: they need the extra simeqlib[teaching].")
    else:
        figures.save(study, saved, folder)
    return saved["cells"]
