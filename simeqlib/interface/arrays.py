"""Fit one equation, or a batch of them, from arrays."""

from typing import Any

from numpy.typing import ArrayLike

from simeqlib._checks import check_choice
from simeqlib._random import Seed
from simeqlib.estimators.base import Method
from simeqlib.estimators.estimate import Estimate
from simeqlib.estimators.methods import resolve
from simeqlib.estimators.properties import uses_instruments
from simeqlib.inference.estimator import Estimator
from simeqlib.inputs.arrays import read_arrays
from simeqlib.inputs.rank import check_rank
from simeqlib.interface._options import RESAMPLES, check_bootstrap_options
from simeqlib.interface._run import estimate_one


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
    r"""Estimate y = endog beta + exog gamma + u for one sample or a batch. No constant is added.

    .. math::

        \hat\delta = (X'X - k\,X'MX)^{-1} (X'y - k\,X'My)

    Leading axes index samples and broadcast, so fixed regressors are passed, and factored, once.
    A row that is incomplete in every sample is dropped with a warning. A sample that is
    singular, or has missing values of its own, gives NaN and is counted in a warning. For
    ``cov="hac"``, pandas inputs with an index of dates are put in time order.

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
        As in `fit`; the options and their defaults are those of `Estimator`.

    Returns
    -------
    Estimate
        `params` and `std_errors` are (..., g + k1), with the endogenous regressors first.

    References
    ----------
    As for `fit`.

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
    instrumented = uses_instruments(resolve(method))
    read = read_arrays(inputs, clusters, cov, instrumented)
    sample, names = read.sample, read.names
    for name in options:
        check_choice("option", name, ("correction", "bandwidth", "small", "resamples", "centre"))
    estimator = Estimator(method, cov, clusters=read.clusters, **options)
    check_bootstrap_options(estimator, options.get("resamples", RESAMPLES))
    if sample.batch:
        return estimator(sample, rng=rng)
    sample._sizes.check(instrumented)
    check_rank(sample, names, instrumented, read.origins)
    return estimate_one(sample, names, estimator, rng)[0]
