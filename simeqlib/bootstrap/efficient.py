"""Bootstrap t statistics, with the reduced form estimated by OLS or efficiently."""

from collections.abc import Callable

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.bootstrap.residual import Take, generated, in_blocks, resample_rows
from simeqlib.bootstrap.wild import signs
from simeqlib.estimators.kclass import KClassFit, contrast
from simeqlib.samples.generated import Generator, structural_generator
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample

DGPS = ("restricted", "efficient", "residual")


def restricted(fit: KClassFit, index: int, value: Array | float) -> Array:
    """The k-class estimate, at the same k, with coefficient `index` held at `value`."""
    column = fit.unscaled_cov[..., index]
    return fit.params - column * ((fit.params[..., index] - value) / column[..., index])[..., None]


def efficient_first_stage(r: Reduction, params: Array) -> Array:
    """U'Z Pi2, with Pi2 from the regression of Y2 on Z and the structural residuals u."""
    b = contrast(params[..., : r.g])
    Sb = la.matvec(r.S, b)
    inside = la.matvec(r.projection, b) - la.matvec(r.factor[..., : r.k1], params[..., r.g :])
    return r.projection[..., 1:] - la.outer(inside, Sb[..., 1:] / la.dot(Sb, b)[..., None])


def flip_signs(errors: Array, count: int, rng: np.random.Generator) -> Array:
    """The wild counterpart of `resample_rows`: each row stays put and gets a random sign."""
    n, T, _ = errors.shape
    return np.ascontiguousarray(np.moveaxis(errors, -1, 0))[:, :, None, :] * signs(rng, n, count, T)


def process(sample: Sample, params: Array, dgp: str) -> tuple[Generator, Array]:
    """The bootstrap's true model, and its (..., T, g + 1) errors.

    Residuals are scaled up for the degrees of freedom lost (Davidson and MacKinnon 2010).
    """
    r = sample.reduction
    first_stage = r.projection[..., 1:] if dgp == "residual" else efficient_first_stage(r, params)
    V = sample.endog - sample.factors[0] @ first_stage
    scales = r.residual_scales(restrictions=int(dgp == "restricted"))
    errors = la.join([sample.residuals(params)[..., None], V]) * scales
    return structural_generator(*sample.factors, first_stage, params), errors


def refitted(
    sample: Sample,
    source: Generator,
    errors: Array,
    estimator: Callable[[Sample], tuple[Array, Array]],
    wild: bool,
    resamples: int,
    rng: np.random.Generator,
) -> Array:
    """(..., B, 2) draws of the coefficient and the standard error that `estimator` returns."""
    r, draw = sample.reduction, flip_signs if wild else resample_rows

    def draws(take: Take, count: int) -> Array:
        shocks = draw(take(errors).reshape(-1, r.T, r.g + 1), count, rng)
        return np.stack(estimator(generated(sample, source, shocks, take)), axis=-1)

    return in_blocks(sample.batch, resamples, r.T * (r.g + 1 + wild * r.k1), 2, draws)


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
