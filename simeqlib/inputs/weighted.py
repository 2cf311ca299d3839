"""Read `weights=` and `absorb=`, and transform an equation's rows by them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, warn
from simeqlib.inputs.columns import check_frame
from simeqlib.inputs.design import Design, build
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.rank import check_rank, precision
from simeqlib.inputs.rows import Rows, read_rows
from simeqlib.inputs.terms import INTERCEPT, variables
from simeqlib.samples.effects import PRECISION, Effects, singletons
from simeqlib.samples.sample import Sample
from simeqlib.samples.transformed import TransformedSample


@dataclass(frozen=True)
class WeightedDesign(Design):
    """`plain` is the design before the transformation, with the intercept that effects replace."""

    plain: Design
    weights: str | None
    absorb: list[str]
    incomplete: int
    said: str

    def describe(self) -> tuple[int, str]:
        return self.incomplete, self.said

    def transformation(self) -> tuple[str | None, list[str]]:
        return self.weights, self.absorb

    def residuals(self, params: Array) -> Array:
        assert isinstance(self.sample, TransformedSample)
        return self.sample.residuals(params) / self.sample._root

    def predict(self, params: pd.Series, new_data: object) -> pd.Series:
        if new_data is None:
            return pd.Series(
                self.plain.sample.y - self.residuals(params.to_numpy()), self.rows.index
            )
        whole = params.reindex(self.plain.names.regressors, fill_value=0.0)
        found = self.plain.predict(whole, new_data)
        if not self.absorb:
            return found
        total = self.plain.residuals(whole.to_numpy()) - self.residuals(params.to_numpy())
        return found + self._effects(total, check_frame(new_data))

    def _effects(self, total: Array, data: pd.DataFrame) -> Array:
        """Split each fitted row's `total` effect by level, and add the parts up for new rows."""
        rows, codes = read_rows(data, [], {}, labels=self.absorb, allow_empty=True), []
        known = Effects([self.rows.codes(name) for name in self.absorb])
        # What least squares cannot recover of any effects is a direction that the data leave free.
        free = np.random.default_rng(0).normal(size=known.matrix.shape[1])
        effects, recovered = known.coefficients(np.column_stack([total, known.matrix @ free])).T
        free -= recovered
        start = 0
        for name in self.absorb:
            first = np.unique(self.rows.codes(name), return_index=True)[1]
            levels = pd.Index(np.asarray(self.rows.columns[name][first]))
            found = levels.get_indexer(np.asarray(rows.columns[name]))
            codes.append(np.where(found < 0, -1, start + found))
            start += len(levels)
        unknown = (np.min(codes, axis=0) < 0) | (abs(free[codes].sum(axis=0)) > 1e-6)
        if unknown.any():
            warn(f"The fit does not give the effects of {unknown.sum()} row(s); they get NaN.")
        out = np.full(len(data), np.nan)
        out[rows.positions] = np.where(unknown, np.nan, effects[codes].sum(axis=0))
        return out


def _usable(rows: Rows, weights: str | None, absorb: list[str]) -> tuple[Rows, str]:
    """Drop the rows that can say nothing about the slopes, and describe what was done."""
    said = ""
    if weights is not None:
        if (negative := rows.numbers(weights) < 0).any():
            raise InputError(
                f"The weights {weights!r} are negative in {negative.sum()} row(s), first in row "
                f"{rows.index[negative][0]}. Correct them, or set them to zero to drop those rows."
            )
        if (zero := rows.numbers(weights) == 0).all():
            raise InputError(f"The weights {weights!r} are all zero.")
        rows = rows.only(~zero) if zero.any() else rows
        said = (
            f"Weights: {weights}"
            + f" ({zero.sum()} rows of weight zero dropped)" * int(zero.any())
            + ". "
        )
    if absorb:
        if (alone := singletons([rows.codes(name) for name in absorb])).all():
            raise InputError(
                f"Every row has an effect of its own in {absorb}. Absorb larger groups."
            )
        rows = rows.only(~alone) if alone.any() else rows
        listed = ", ".join(f"{name} ({rows.codes(name).max() + 1})" for name in absorb)
        said += (
            f"Absorbed: {listed}"
            + f" ({alone.sum()} singleton rows dropped)" * int(alone.any())
            + "."
        )
    return rows, said.strip()


def _check_absorbed(design: Design, before: Sample) -> None:
    """Refuse what the effects leave nothing of. Little may be left, so rounding counts for more."""
    names, after = design.names, design.sample
    assert isinstance(after, TransformedSample)
    floor = []
    columns = ([*s.exog.T, *s.instruments.T, s.y, *s.endog.T] for s in (before, after))
    for name, old, new in zip(names.joint, *columns, strict=True):
        noise = max(PRECISION * old.std(), precision(old) * np.sqrt(old @ old / len(old)))
        if not (left := (new / after._root).std()) > 100 * noise:
            raise InputError(
                f"The absorbed effects leave nothing of {name!r}: it does not vary within their "
                "groups. Remove it, or absorb less."
            )
        floor.append(noise / left)
    check_rank(after, names, floor=np.array(floor))


def build_weighted(
    parsed: Parsed, rows: Rows, weights: str | None, absorb: list[str], clusters: list[str]
) -> WeightedDesign:
    lagged = {source for source, _ in parsed.lags.values()}
    if absorb and (moving := lagged & set(variables([parsed.response, *parsed.endog]))):
        raise InputError(
            f"Removing effects ties the lags of {min(moving)!r} to the errors, which biases the "
            "estimates. Difference the equation, and instrument with longer lags."
        )
    incomplete, (rows, said) = rows.dropped, _usable(rows, weights, absorb)
    if absorb and INTERCEPT not in parsed.exog:  # so that categories leave out a level
        parsed = replace(parsed, exog=[INTERCEPT, *parsed.exog])
    plain = build(parsed, rows)
    before, names = plain.sample, plain.names
    if absorb:
        kept = [name != "Intercept" for name in names.exog]
        names = replace(names, exog=[name for name in names.exog if name != "Intercept"])
        before = Sample(before.y, before.endog, before.exog[:, kept], before.instruments)
        before._lagged = plain.sample._lagged
    effects = Effects(
        [rows.codes(name) for name in absorb], None if weights is None else rows.numbers(weights)
    )
    sample = TransformedSample(before, effects, [rows.codes(name) for name in clusters])
    sample._sizes.check(dropped=incomplete)
    design = WeightedDesign(
        sample, names, rows, plain.codings, plain, weights, absorb, incomplete, said
    )
    if absorb:
        _check_absorbed(design, before)
    else:
        check_rank(sample, names)
    return design
