"""Fit one equation, or a batch of them, from arrays."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simeqlib._common import Array, InputError, Seed, as_floats, warn
from simeqlib.estimators.kclass import Estimate, point_estimate
from simeqlib.estimators.methods import OLS, Jive, Method, resolve
from simeqlib.estimators.recursion import DynamicSample
from simeqlib.estimators.sample import Sample
from simeqlib.interface.rank import Names, check_counts, check_rank
from simeqlib.simulation.estimator import Estimator


def cluster_codes(labels: Any) -> Array:
    return pd.factorize(pd.Series(labels))[0]


def _instability(sample: Sample, estimator: Estimator) -> list[str]:
    if not isinstance(sample, DynamicSample):
        return []
    systems = [sample.least_squares]
    if estimator.resampled:
        systems.append(sample.imposing(point_estimate(sample, estimator.rule).params))
    if (largest := max(abs(system.roots[0]) for system in systems)) < 1:
        return []
    return [
        f"The fitted system is unstable (largest root {largest:.3f}). The corrections and the "
        "usual tests assume a stable one; consider differences or a trend."
    ]


def estimate_one(
    sample: Sample, names: Names, estimator: Estimator, rng: Seed
) -> tuple[Estimate, list[str]]:
    """Estimate a single sample, where a failure is an error; also return any cautions."""
    estimate = estimator(sample, rng=rng)
    unstable = _instability(sample, estimator)
    if not np.isfinite(estimate.params).all():
        cause = "the regressors fit the response exactly, or this k makes the equations singular"
        if isinstance(estimator.rule, Jive):
            cause = "a row has leverage 1 (is there a category with one member?)"
        message = f"{estimator.rule} is undefined for these data: {cause}. Try '2sls'."
        raise InputError(unstable[0] if unstable else message)
    cautions = estimator.cautions(sample) + unstable
    terms = np.array(names.endog + names.exog)
    if estimate.fallback is not None and estimate.fallback.any():
        cautions.append(
            f"The corrected variance of {', '.join(terms[estimate.fallback])} is not positive, "
            "a sign of weak instruments; the classical variance is used instead."
        )
    if (undefined := np.isnan(estimate.std_errors)).any():
        cautions.append(f"{', '.join(terms[undefined])}: no positive variance with this k.")
    return estimate, cautions


def _shape(y: Array, matrices: dict[str, Array | None]) -> list[Array]:
    """Give y the shape (..., T) and the others (..., T, columns)."""
    if y.ndim >= 2 and y.shape[-1] == 1:
        y = y[..., 0]
    if y.ndim == 0:
        raise InputError("y must have one value per observation, but is a single number.")
    T, shaped = y.shape[-1], [y]
    for name, a in matrices.items():
        if a is None:
            a = np.empty((T, 0))
        elif a.ndim == 1 or (a.shape == y.shape and a.shape[-2] != T):
            a = a[..., None]
        if a.ndim < 2 or a.shape[-2] != T:
            raise InputError(
                f"y has {T} observations, so {name} must have shape (..., {T}, columns), "
                f"not {a.shape}."
            )
        shaped.append(a)
    try:
        Sample(*shaped).batch  # noqa: B018
    except ValueError:
        shapes = ", ".join(str(a.shape) for a in shaped)
        raise InputError(f"The batch axes of the shapes {shapes} do not broadcast.") from None
    return shaped


def _missing_rows(name: str, a: Array) -> Array:
    """The rows of a (..., T, columns) array that are incomplete in every sample."""
    if np.isfinite(a).all():
        return np.zeros(a.shape[-2], dtype=bool)
    if (count := np.isinf(a).sum()) > 0:
        raise InputError(f"{name} has {count} infinite value(s). Correct them or set them to NaN.")
    return np.logical_and.reduce(np.isnan(a.sum(axis=-1)).reshape(-1, a.shape[-2]))


def _complete(inputs: dict[str, Any], clusters: Any, unbroken: bool) -> tuple[Sample, Any]:
    labelled = [a for a in [*inputs.values(), clusters] if isinstance(a, pd.Series | pd.DataFrame)]
    if any(len(a) == len(labelled[0]) and not a.index.equals(labelled[0].index) for a in labelled):
        raise InputError("The pandas inputs have different indexes. Align them, or pass arrays.")
    floats = {name: None if a is None else as_floats(name, a) for name, a in inputs.items()}
    y, *matrices = _shape(as_floats("y", floats.pop("y")), floats)
    named = zip(inputs, [y[..., None], *matrices], strict=True)
    missing = np.logical_or.reduce([_missing_rows(name, a) for name, a in named])
    if clusters is not None:
        if np.shape(clusters) != missing.shape:
            raise InputError(f"clusters needs one label for each of the {missing.size} rows.")
        missing |= cluster_codes(clusters) < 0
        clusters = cluster_codes(cluster_codes(clusters)[~missing])
    if missing.any():
        if unbroken and (np.diff(np.flatnonzero(~missing)) > 1).any():
            raise InputError("A row inside the series is missing, which leaves a gap in time.")
        warn(f"Dropped {missing.sum()} of {missing.size} rows with missing values.")
        y, matrices = y[..., ~missing], [a[..., ~missing, :] for a in matrices]
    return Sample(y, *matrices), clusters


def fit_arrays(
    y: ArrayLike,
    endog: ArrayLike | None,
    exog: ArrayLike | None,
    instruments: ArrayLike | None,
    method: str | Method = "2sls",
    cov: str = "classical",
    *,
    clusters: ArrayLike | None = None,
    rng: Seed = None,
    **options: Any,
) -> Estimate:
    """Estimate y = endog beta + exog gamma + u for one sample or a batch. No constant is added.

    Leading axes index samples and broadcast, so fixed regressors are passed, and factored, once.
    A row that is incomplete in every sample is dropped with a warning. A sample that is
    singular, or has missing values of its own, gives NaN and is counted in a warning.

    Parameters
    ----------
    y : (..., T)
    endog : (..., T, g)
    exog : (..., T, k1) or None
    instruments : (..., T, k2)
        The excluded instruments only.
    clusters : (T,)
        One label per row, for ``cov="cluster"``.
    method, cov, rng, **options
        As in `fit`; the options are those of `Estimator`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> z = rng.normal(size=(100, 3))
    >>> v = rng.normal(size=(5000, 100, 1))
    >>> w = z.sum(axis=1, keepdims=True) + v
    >>> y = (2 * w + v)[..., 0] + rng.normal(size=(5000, 100))
    >>> estimate = sq.fit_arrays(y, w, None, z, method="fuller1")
    >>> estimate.params.shape, round(float(estimate.params.mean()), 2)
    ((5000, 1), 2.0)
    """
    inputs = {"y": y, "endog": endog, "exog": exog, "instruments": instruments}
    sample, codes = _complete(inputs, clusters, unbroken=cov == "hac")
    estimator = Estimator(method, cov, clusters=codes, **options)
    instrumented = resolve(method) != OLS
    check_counts(sample, instrumented=instrumented)
    if sample.batch:
        estimate, cautions = estimator(sample, rng=rng), estimator.cautions(sample)
        if failed := int(np.isnan(estimate.params).any(axis=-1).sum()):
            cautions.append(
                f"{failed} of {np.prod(sample.batch)} samples are singular or have missing "
                "values; their estimates are NaN."
            )
    else:
        labels = [
            [f"{name}[{j}]" for j in range(getattr(sample, name).shape[-1])]
            for name in ("endog", "exog", "instruments")
        ]
        names = Names("y", *labels)
        check_rank(sample, names, instrumented)
        estimate, cautions = estimate_one(sample, names, estimator, rng)
    for caution in cautions:
        warn(caution)
    return estimate
