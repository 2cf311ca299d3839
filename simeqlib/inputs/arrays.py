"""From arrays to a sample with complete rows, by the same rules as a frame's."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, as_floats, warn
from simeqlib._linalg import RANK_TOLERANCE
from simeqlib.inference.covariances import kind_of
from simeqlib.inputs.cells import label_cautions
from simeqlib.inputs.columns import as_labels, clean
from simeqlib.inputs.rank import Names, Origins, precision, singular_members
from simeqlib.inputs.rows import scan
from simeqlib.inputs.timeline import read_timeline, refuse_panel
from simeqlib.samples.sample import Sample


class Arrays(NamedTuple):
    sample: Sample
    clusters: Array | None
    names: Names
    origins: Origins


def _numbers(name: str, value: Any) -> Any:
    """`value` as floats, at the precision that it came in. Text gets a frame's advice."""
    if value is None or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        return value
    try:
        return as_floats(name, value)
    except InputError:
        if isinstance(value, pd.Series | pd.DataFrame):
            for label, column in pd.DataFrame(value).items():
                clean(column, label if isinstance(label, str) else name)
        raise


def _missing_rows(name: str, a: Array) -> Array:
    """The rows of a (..., T, columns) array that are incomplete in every sample."""
    if np.isfinite(a).all():
        return np.zeros(a.shape[-2], dtype=bool)
    if (count := np.isinf(a).sum()) > 0:
        raise InputError(f"{name} has {count} infinite value(s). Correct them or set them to NaN.")
    return np.logical_and.reduce(np.isnan(a.sum(axis=-1)).reshape(-1, a.shape[-2]))


def _blank_singular(sample: Sample, inputs: dict[str, Any]) -> Sample:
    """Set y to NaN in the samples of a batch that only single precision keeps from singular."""
    n = sample._sizes
    widths = {"exog": n.k1, "instruments": n.k2, "y": 1, "endog": n.g}
    narrow = [name for name, a in inputs.items() if a is not None and a.itemsize < 8]
    if not set(narrow) - {"y"}:
        return sample
    each = [precision(inputs[name]) if name in narrow else RANK_TOLERANCE for name in widths]
    singular = singular_members(sample, np.repeat(each, list(widths.values())))
    y = np.where(singular[..., None], np.nan, sample.y)
    return Sample(y, sample.endog, sample.exog, sample.instruments) if singular.any() else sample


def _time_order(index: pd.Index, missing: Array) -> Array | None:
    """For HAC errors, the order that makes the rows one unbroken series; None if they stay."""
    timeline = read_timeline(pd.DataFrame({"y": missing}, index), [], needed=True)
    refuse_panel(timeline.unit, "hac")
    present = ~missing if timeline.order is None else ~missing[timeline.order]
    if (np.diff(np.flatnonzero(present)) > 1).any():
        raise InputError("A row inside the series is missing, which leaves a gap in time.")
    return timeline.order


def read_arrays(inputs: dict[str, Any], clusters: Any, cov: str, instrumented: bool) -> Arrays:
    labelled = [a for a in [*inputs.values(), clusters] if isinstance(a, pd.Series | pd.DataFrame)]
    if any(len(a) == len(labelled[0]) and not a.index.equals(labelled[0].index) for a in labelled):
        raise InputError("The pandas inputs have different indexes. Align them, or pass arrays.")
    inputs = {name: _numbers(name, value) for name, value in inputs.items()}
    given = Sample(**inputs)
    matrices = [given.endog, given.exog, given.instruments]
    arrays = dict(zip(inputs, [given.y[..., None], *matrices], strict=True))
    missing = np.logical_or.reduce([_missing_rows(name, a) for name, a in arrays.items()])
    index = next((a.index for a in labelled if len(a) == missing.size), pd.RangeIndex(missing.size))
    labels = {name: [f"{name}[{j}]" for j in range(a.shape[-1])] for name, a in arrays.items()}
    labels["y"] = ["y"]
    origins: dict[str, list[Array]] = {}
    if not given.batch:
        for name, a in arrays.items():
            as_given = a if inputs[name] is None else a.astype(inputs[name].dtype, copy=False)
            for label, column in zip(labels[name], as_given.T, strict=True):
                origins[label] = [column]
        warn(*scan({label: columns[0] for label, columns in origins.items()}, index))
    if clusters is not None:
        if np.shape(clusters) != missing.shape:
            raise InputError(f"clusters needs one label for each of the {missing.size} rows.")
        groups = as_labels(pd.Series(clusters), "clusters")
        warn(*label_cautions("clusters", groups.categories))
        missing, clusters = missing | (groups.codes < 0), groups.codes
    order = _time_order(index, missing) if kind_of(cov).one_series else None
    if missing.any():
        warn(f"Dropped {missing.sum()} of {missing.size} rows with missing values.")
    if missing.any() or order is not None:
        rows = np.flatnonzero(~missing) if order is None else order[~missing[order]]
        given = Sample(given.y[..., rows], *(a[..., rows, :] for a in matrices))
        clusters = None if clusters is None else clusters[rows]
    sample = _blank_singular(given, inputs) if given.batch and instrumented else given
    names = Names("y", labels["endog"], labels["exog"], labels["instruments"])
    return Arrays(sample, clusters, names, origins)
