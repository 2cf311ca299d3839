"""Check that an equation can be estimated, and name the columns at fault when it cannot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib._linalg import RANK_TOLERANCE, full_rank
from simeqlib.samples.reduction import Reduction, degenerate, triangularise
from simeqlib.samples.sample import Sample

Origins = Mapping[str, Sequence[Array]]
_CLEAR = 1e-2  # columns this far from collinear are independent at any precision


@dataclass(frozen=True)
class Names:
    response: str
    endog: list[str]
    exog: list[str]
    instruments: list[str]

    @property
    def regressors(self) -> list[str]:
        """In the order of the coefficients."""
        return self.endog + self.exog

    @property
    def joint(self) -> list[str]:
        """Every column, in the order (Z1, Z2, y, Y2) in which rank is checked."""
        return [*self.exog, *self.instruments, self.response, *self.endog]


def _was_single(values: Array) -> bool:
    """Whether doubles were single precision once, and then widened or written to a file."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if (single == values).all():
        return bool((single.view(np.uint32) & 3).any())  # 0.25 fits too, but leaves bits unused
    long = any(float(f"{value:.7g}") != value for value in values)
    printed = single.astype(str).astype(float)
    return long and len(values) > 7 and np.allclose(printed, values, rtol=1e-14, atol=0)


def precision(values: Array) -> float:
    """The share of a column's length that may be rounding error. Whole numbers have none."""
    probe = values.flat[:: max(1, values.size // 32)]
    probe = probe[np.isfinite(probe)]
    if values.dtype.kind != "f" or (values.itemsize > 4 and not _was_single(probe)):
        return RANK_TOLERANCE
    eps = float(np.finfo(np.float16 if values.itemsize == 2 else np.float32).eps)
    whole = (np.abs(probe) < 2 / eps).all() and not (np.nan_to_num(values) % 1).any()
    return RANK_TOLERANCE if whole else 2 * eps


def tolerances(names: Sequence[str], origins: Origins) -> Array:
    each = [max(map(precision, origins.get(name, ())), default=RANK_TOLERANCE) for name in names]
    return np.array(each)


def dependencies(factor: Array, tolerance: Array | float) -> dict[int, list[int]]:
    """Map each column that adds nothing to those before it to the ones that it is made of.

    This is Gram-Schmidt, on columns scaled so that each one's rounding error has length 1.
    """
    scaled = la.unit_columns(factor) / tolerance
    count = scaled.shape[1]
    basis, recipes = np.zeros(scaled.shape), np.zeros((count, count))  # basis = scaled @ recipes
    made_of = {}
    for j, weights in enumerate(np.eye(count)):
        rest = scaled[:, j]
        for _ in range(2):  # the second pass removes the first one's rounding error
            shares = rest @ basis
            rest, weights = rest - basis @ shares, weights - recipes @ shares
        length, noise = np.linalg.norm(rest), np.linalg.norm(weights)
        if length > noise:
            basis[:, j], recipes[:, j] = rest / length, weights / length
        else:
            contributions = np.abs(weights) / tolerance
            made_of[j] = np.flatnonzero(contributions[:j] > noise).tolist()
    return made_of


def refuse_collinear(
    factor: Array, names: list[str], what: str, tolerance: Array | float = RANK_TOLERANCE
) -> None:
    """Refuse, naming the first set of linearly dependent columns of `factor`."""
    if full_rank(factor, tolerance):
        return
    # Singular values can be stricter than Gram-Schmidt, but only by the root of the count.
    made_of = dependencies(factor, tolerance) or dependencies(factor, tolerance * len(names))
    last = min(made_of)
    if not made_of[last]:
        raise InputError(f"{names[last]!r} is zero in every row used. Remove it.")
    others = ", ".join(repr(names[j]) for j in made_of[last])
    raise InputError(
        f"Collinear {what}: {names[last]!r} is an exact linear function of {others}. That holds "
        "to the precision of the data. Remove one of them."
    )


def _joint_factor(r: Reduction) -> Array:
    """A small matrix with the cross products of (Z1, Z2, y, Y2). Zero for a singular sample."""
    lengths = np.sqrt(la.diagonal(r.S))
    with np.errstate(all="ignore"):
        shares, axes = np.linalg.eigh(np.nan_to_num(r.S / la.outer(lengths, lengths)))
    root = np.sqrt(np.maximum(shares, 0))[..., None] * axes.mT * lengths[..., None, :]
    below = la.join([np.zeros((r.g + 1, r.K)), root])
    return np.nan_to_num(np.concatenate([la.join([r.factor, r.projection]), below], axis=-2))


def _sets(r: Reduction) -> list[tuple[str, list[int]]]:
    """The sets of the joint factor's columns that must each be independent, with their names."""
    z, endog = list(range(r.K)), list(range(r.K + 1, r.K + 1 + r.g))
    sets = [("regressors", z[: r.k1] + endog), ("instruments", z)]
    for j in endog:
        sets.append(("columns, so an endogenous regressor would instrument itself", [*z, j]))
    return sets


def singular_members(sample: Sample, tolerance: Array) -> Array:
    """Mark the samples of a batch that are singular at the precision of (Z1, Z2, y, Y2)."""
    factor = la.unit_columns(_joint_factor(sample.reduction)) / tolerance
    sets = [columns for _, columns in _sets(sample.reduction) if columns]
    smallest = [np.linalg.svd(factor[..., columns], compute_uv=False)[..., -1] for columns in sets]
    return np.min(smallest, axis=0) <= 1


def check_rank(
    sample: Sample,
    names: Names,
    instrumented: bool = True,
    origins: Origins | None = None,
    floor: Array | float = 0.0,
) -> None:
    """Check one sample, at the precision of the data that each column has its `origins` in."""
    r = sample.reduction
    singular = degenerate(r, instrumented)
    if singular:
        factor = triangularise([sample.exog, sample.instruments, sample.y[:, None], sample.endog])
    else:
        factor = _joint_factor(r)
        if full_rank(factor, _CLEAR):
            return
    labels, sets = names.joint, _sets(r)
    tolerance = np.maximum(floor, tolerances(labels, origins or {}))
    exog_and_y = [*range(r.k1), r.K]
    if instrumented and r.g and full_rank(factor[:, exog_and_y], tolerance[exog_and_y]):
        sets.append(("columns, so the response is among the instruments", list(range(r.K + 1))))
    for what, columns in sets:
        refuse_collinear(factor[:, columns], [labels[j] for j in columns], what, tolerance[columns])
    if singular:
        raise InputError(
            f"The rank condition fails: the instruments {names.instruments} do not move "
            f"{names.endog} independently of each other and of the exogenous regressors."
        )
