"""A fitted equation's residuals, and its value on new rows, coded as the fitted ones were."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, warn
from simeqlib._memory import BLOCK, blocks
from simeqlib.inputs.columns import check_frame
from simeqlib.inputs.design import Design
from simeqlib.inputs.matrices import Coding
from simeqlib.inputs.rows import Rows, read_rows
from simeqlib.inputs.terms import factors, variables
from simeqlib.samples.effects import Effects


def residuals(design: Design, params: Array) -> Array:
    """In the response's own units: the weighting is undone."""
    if design.weights is None:
        return design.sample.residuals(params)
    return design.sample.residuals(params) / np.sqrt(design.rows.numbers(design.weights))


def predict(design: Design, params: Array, new_data: object) -> pd.Series:
    if new_data is None:
        return pd.Series(design.plain.y - residuals(design, params), design.rows.index)
    data = check_frame(new_data)
    values = _from_regressors(design.codings, params, design.rows, data)
    if design.absorb:
        totals = design.plain.residuals(params) - residuals(design, params)
        values += _from_effects(design.absorb, totals, design.rows, data)
    return pd.Series(values, data.index)


def _stack(fitted: Rows, new: Rows) -> Rows:
    """The fitted rows, followed by the new ones. Labels keep their fitted order."""
    columns = {}
    for name, column in new.columns.items():
        old = fitted.columns[name]
        values = np.concatenate([np.asarray(old), np.asarray(column)])
        if isinstance(old, pd.Categorical):
            labels = pd.Index(values).unique()
            order = old.categories.append(labels.difference(old.categories, sort=False))
            values = pd.Categorical(values, order, old.ordered)
        columns[name] = values
    return replace(new, columns=columns, index=pd.RangeIndex(len(fitted.index) + len(new.index)))


def _cut(rows: Rows, part: slice) -> Rows:
    columns = {name: column[part] for name, column in rows.columns.items()}
    return replace(rows, columns=columns, index=rows.index[part])


def new_columns(coding: Coding, fitted: Rows, new: Rows) -> Array:
    """The columns for `new` rows, coded as the `fitted` ones were.

    A term such as I(x - x.max()) takes its meaning from the other rows. It has the same meaning
    in the two sets of rows only if computing them together changes neither.
    """
    both, count = _stack(fitted, new), len(fitted.index)
    values = coding.rebuild(_cut(both, slice(count, None)))
    if any(factor.computed for factor in factors(coding.terms)):
        apart = np.vstack([coding.rebuild(_cut(both, slice(count))), values])
        noise = 1e-10 * np.abs(apart[:count]).max(axis=0)
        same = np.isclose(coding.rebuild(both), apart, 1e-10, noise, equal_nan=True).all(axis=0)
        if not same.all():
            raise InputError(
                f"{coding.names[same.argmin()]!r} depends on the other rows, so new data would "
                "change its meaning. Use center() or scale(), or make it a column."
            )
    return values


def _from_regressors(
    codings: Sequence[Coding], params: Array, fitted: Rows, data: pd.DataFrame
) -> Array:
    """X times `params` for each row of `data`, or NaN. Lags come from `data` itself."""
    names = variables(term for coding in codings for term in [*coding.context, *coding.terms])
    labels = [name for name in names if fitted.is_labels(name)]
    numbers = [name for name in names if name not in labels]
    lags = {name: lag for name, lag in fitted.lags.items() if name in names}
    time = fitted.time if lags else None
    new = read_rows(data, [], lags, numbers=numbers, labels=labels, time=time, allow_empty=True)
    count, positions = len(fitted.kept), new.positions
    values = np.full(len(data), np.nan)
    # Every block is checked beside the fitted rows, so it pays to be as long as they are.
    for part in blocks(len(positions), len(params), max(4 * BLOCK, count * len(params))):
        X = np.hstack([new_columns(coding, fitted, _cut(new, part)) for coding in codings])
        X[~np.isfinite(X)] = np.nan
        values[positions[part]] = X @ params
    return values


def _from_effects(absorb: list[str], totals: Array, fitted: Rows, data: pd.DataFrame) -> Array:
    """Split each fitted row's total effect by level, and add the parts up for `data`'s rows."""
    new = read_rows(data, [], {}, labels=absorb, allow_empty=True)
    known = Effects([fitted.codes(name) for name in absorb])
    # What least squares cannot recover of any effects is a direction that the data leave free.
    trial = np.random.default_rng(0).normal(size=known.matrix.shape[1])
    effects, recovered = known.coefficients(np.column_stack([totals, known.matrix @ trial])).T
    free = trial - recovered
    codes, start = [], 0
    for name in absorb:
        first_rows = np.unique(fitted.codes(name), return_index=True)[1]
        levels = pd.Index(np.asarray(fitted.columns[name][first_rows]))
        places = levels.get_indexer(np.asarray(new.columns[name]))
        codes.append(np.where(places < 0, -1, start + places))
        start += len(levels)
    unknown = (np.min(codes, axis=0) < 0) | (abs(free[codes].sum(axis=0)) > 1e-6)
    if unknown.any():
        warn(f"The fit does not give the effects of {unknown.sum()} row(s); they get NaN.")
    values = np.full(len(data), np.nan)
    values[new.positions] = np.where(unknown, np.nan, effects[codes].sum(axis=0))
    return values
