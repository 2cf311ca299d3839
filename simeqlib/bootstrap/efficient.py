"""Bootstrap t statistics, with the reduced form estimated by OLS or efficiently."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.bootstrap.residual import Take, generated, in_blocks, resample_rows
from simeqlib.bootstrap.wild import row_signs
from simeqlib.estimators.kclass import KClassFit, contrast
from simeqlib.samples.generated import Generator, structural_generator
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample

DGPS = ("restricted", "efficient", "residual")


def restricted(fit: KClassFit, index: int, value: Array | float) -> Array:
    """The k-class estimate, at the same k, with coefficient `index` held at `value`."""
    column = fit.unscaled_cov[..., index]
    step = (fit.params[..., index] - value) / column[..., index]
    return fit.params - column * step[..., None]


def efficient_first_stage(r: Reduction, params: Array) -> Array:
    """U'Z Pi2, with Pi2 from the regression of Y2 on Z and the structural residuals u."""
    b = contrast(params[..., : r.g])
    Sb = la.matvec(r.S, b)
    inside = la.matvec(r.projection, b) - la.matvec(r.factor[..., : r.k1], params[..., r.g :])
    slopes_on_u = Sb[..., 1:] / la.dot(Sb, b)[..., None]
    return r.projection[..., 1:] - la.outer(inside, slopes_on_u)


def flip_signs(
    sample: Sample, errors: Array, clusters: Array | None, count: int, rng: np.random.Generator
) -> Array:
    """The wild counterpart of `resample_rows`: each row stays put and gets a random sign."""
    n, T, _ = errors.shape
    series = np.ascontiguousarray(np.moveaxis(errors, -1, 0))
    shocks = series[:, :, None, :] * row_signs(rng, (n, count), T, clusters)
    if refit_effects := sample._refit_effects:
        return refit_effects(shocks)
    return shocks


def process(sample: Sample, params: Array, dgp: str) -> tuple[Generator, Array]:
    """The bootstrap's true model, and its (..., T, g + 1) errors.

    Residuals are scaled up for the degrees of freedom lost (Davidson and MacKinnon 2010).
    """
    r = sample.reduction
    first_stage = r.projection[..., 1:] if dgp == "residual" else efficient_first_stage(r, params)
    V = sample.endog - sample.factors[0] @ first_stage
    scales = r.residual_scales(restrictions=1 if dgp == "restricted" else 0)
    errors = la.join([sample.residuals(params)[..., None], V]) * scales
    source = structural_generator(*sample.factors, first_stage, params)
    return replace(source, absorbed=r.absorbed, nested=r.nested), errors


def refitted(
    sample: Sample,
    source: Generator,
    errors: Array,
    estimator: Callable[[Sample], tuple[Array, Array]],
    wild: bool,
    clusters: Array | None,
    resamples: int,
    rng: np.random.Generator,
) -> Array:
    """(..., B, 2) draws of the coefficient and the standard error that `estimator` returns."""
    r = sample.reduction

    def draws(take: Take, count: int) -> Array:
        pool = take(errors).reshape(-1, r.T, r.g + 1)
        if wild:
            shocks = flip_signs(sample, pool, clusters, count, rng)
        else:
            shocks = resample_rows(pool, count, rng)
        return np.stack(estimator(generated(sample, source, shocks, take)), axis=-1)

    columns = r.g + 1 + r.k1 if wild else r.g + 1
    return in_blocks(sample.batch, resamples, r.T * columns, 2, draws)


def equal_tail_pvalue(statistic: Array, draws: Array) -> Array:
    """Twice the smaller tail's share of the B draws that did not fail.

    A statistic beyond every draw gets 2 / (B + 1), which is how often that happens by chance.
    """
    # With few clusters some draws repeat the sample. Such ties count in both tails.
    gaps, room = draws - statistic[..., None], 1e-9 * np.abs(statistic[..., None])
    smaller = np.minimum((gaps <= room).sum(axis=-1), (gaps >= -room).sum(axis=-1))
    count = (~np.isnan(gaps)).sum(axis=-1)
    count = np.where(count > 0, count, np.nan)
    return np.minimum(1, 2 * np.maximum(smaller / count, 1 / (count + 1)))
