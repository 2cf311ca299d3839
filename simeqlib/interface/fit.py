"""Fit one equation from a formula and a DataFrame."""

from collections.abc import Sequence

import numpy as np

from simeqlib._checks import InputError
from simeqlib._random import Seed
from simeqlib.estimators.base import Method
from simeqlib.inference.covariances import kind_of
from simeqlib.inference.estimator import Estimator
from simeqlib.inputs.columns import check_frame, listed
from simeqlib.inputs.design import build
from simeqlib.inputs.formula import Parsed, parse
from simeqlib.inputs.rows import Rows, read_rows
from simeqlib.inputs.terms import variables
from simeqlib.inputs.timeline import refuse_panel
from simeqlib.interface._options import RESAMPLES, check_bootstrap_options, number
from simeqlib.interface._run import Frame, Time, choose_method, finish
from simeqlib.outputs.results import Fit


def _columns(option: str, value: object, most: int) -> list[str]:
    if value is None:
        return []
    names = list(value) if isinstance(value, list | tuple) else [value]
    if len(names) > most or not all(map(np.isscalar, names)):
        wanted = "the name of a column"
        if most > 1:
            wanted += f", or a list of up to {most}"
        raise InputError(f"{option} must be {wanted}. Add the values to the data first.")
    return listed(option, names)


def _lost_to_weights(rows: Rows, weights: str, parsed: Parsed) -> list[str]:
    """A caution if rows that lack nothing but their weight were dropped."""
    if weights not in rows.missing or weights in variables(parsed.terms):
        return []
    lost = rows.missing[weights].copy()
    for name, holes in rows.missing.items():
        if name != weights:
            lost &= ~holes
    if not lost.any():
        return []
    return [f"The weights {weights!r} are missing in {lost.sum()} row(s), now dropped."]


def fit(
    formula: str,
    data: Frame,
    method: str | Method = "2sls",
    cov: str = "classical",
    *,
    correction: str | None = None,
    clusters: str | Sequence[str] | None = None,
    weights: str | None = None,
    absorb: str | Sequence[str] | None = None,
    time: Time = None,
    bandwidth: int | None = None,
    small: bool = True,
    resamples: int = RESAMPLES,
    centre: str = "mean",
    rng: Seed = None,
) -> Fit:
    r"""Estimate one structural equation.

    For :math:`y = Y_2\beta + Z_1\gamma + u`, with :math:`X = (Y_2, Z_1)` and :math:`M` the residual
    maker of all the instruments, a k-class estimate of :math:`\delta = (\beta, \gamma)` is

    .. math::

        \hat\delta = (X'X - k\,X'MX)^{-1} (X'y - k\,X'My)

    Parameters
    ----------
    formula
        As in ``"y ~ x1 + x2 + [w ~ z1 + z2]"``, where `w` is endogenous and `z1` and `z2` are
        its excluded instruments. The intercept is implicit; ``0 +`` removes it. A formula is
        Python code, and is run: never take one from someone you do not trust. ``lag(x, 2)`` is
        `x` two periods earlier, ``lead(x, 2)`` is `x` two periods later, and
        ``lag(x, range(1, 4))`` stands for the lags 1, 2 and 3.
    data
        A pandas or polars frame, or an Arrow table. Rows with a missing value in any column in
        use are dropped and counted.
    method
        "ols", "2sls", "liml", "fuller1", "fuller4", "melo", "bmom", "jive", "jive2" or "gmm" (two
        steps, weighted by `cov`); or a `KClass`, `Nagar`, `Fuller`, `DoubleKClass` or `BMOM`.
    cov
        "classical", "robust" (HC1), "cluster", "hac" (Bartlett), "corrected" (Phillips and Xu,
        for 2SLS and Fuller(1)), "bootstrap" (residuals are resampled) or "bekker" (many
        instruments, for LIML and Fuller). The fit's tests, sets and diagnostics follow it.
    correction
        "analytic" subtracts Nagar's estimated bias, and "bootstrap" the bootstrap's. The
        standard errors stay those of the uncorrected estimator.
    clusters
        The column that identifies clusters, for ``cov="cluster"``; or two, for two-way clusters.
    weights
        A column of analytic weights, such as inverse variances. Each row is multiplied by the
        square root of its weight. Rows of weight zero are dropped.
    absorb
        Columns of labels whose fixed effects are removed, and take the intercept with them. Rows
        that are alone in a group are dropped. Effects nested in the clusters cost only the
        intercept's degree of freedom.
    time
        What orders the rows for ``lag()`` and ``cov="hac"``: a column, ``["year", "quarter"]``,
        or ``[unit, time]`` for a panel. By default it is an index of dates or of units and times,
        and failing that the rows as they stand.
    bandwidth
        The number of lags for ``cov="hac"``; by default 4 (T / 100)^(2/9). The rows must be one
        series, with none missing between the first and the last.
    small
        Divide by T minus the number of coefficients and use the t distribution. If false,
        divide by T and use the normal.
    resamples, centre, rng
        The number of bootstrap samples; whether their spread is measured around their "mean" or
        around the "estimate"; and a seed or Generator. They serve a bootstrap `cov` or
        `correction` only: the fit's tests and sets take their own.

    Returns
    -------
    Fit
        Its Series are indexed by term, with the endogenous regressors first.

    References
    ----------
    Theil (1961) for the k-class; Fuller (1977); Phillips and Xu (2016), Theorems 1 and 2.

    Examples
    --------
    >>> mroz = sq.datasets.load("mroz")
    >>> result = sq.fit("lwage ~ exper + expersq + [educ ~ motheduc + fatheduc]", mroz)
    >>> print(f"{result.params['educ']:.7f} ({result.std_errors['educ']:.7f}), {result.nobs} rows")
    0.0613966 (0.0314367), 428 rows
    """
    data = check_frame(data)
    parsed = parse(formula, data, for_fit=True)
    ways = _columns("clusters=", clusters, 2)
    effects = _columns("absorb=", absorb, 10)
    weighted = _columns("weights=", weights, 1)
    one_series = kind_of(cov).one_series
    rows = read_rows(
        data,
        parsed.terms,
        parsed.lags,
        numbers=weighted,
        labels=ways + effects,
        time=time,
        ordered=one_series,
    )
    weights = weighted[0] if weighted else None
    if weights is not None:
        rows.cautions.extend(_lost_to_weights(rows, weights, parsed))
    if one_series:
        refuse_panel(rows.timeline.unit, cov)
    design = build(parsed, rows, weights, effects, ways)
    if one_series:
        design.rows.refuse_gap()
    codes = [design.rows.codes(name) for name in ways]
    estimator = Estimator(
        choose_method(method, parsed),
        cov,
        correction=correction,
        clusters=np.column_stack(codes) if codes else None,
        bandwidth=bandwidth,
        small=small,
        resamples=number(resamples),
        centre=centre,
    )
    check_bootstrap_options(estimator, resamples)
    return finish(design, estimator, rng)
