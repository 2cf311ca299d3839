"""Fit one equation from a formula and a DataFrame."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simeqlib._checks import InputError
from simeqlib._random import Seed
from simeqlib.estimators.methods import Method
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.rules import RESAMPLES
from simeqlib.inputs.columns import check_frame, listed
from simeqlib.inputs.design import Design, build
from simeqlib.inputs.formula import parse
from simeqlib.inputs.rows import read_rows
from simeqlib.inputs.timeline import refuse_panel
from simeqlib.inputs.weighted import build_weighted
from simeqlib.interface._run import Frame, Time, choose_method, finish
from simeqlib.outputs.results import Fit


def _columns(option: str, value: object, most: int) -> list[str]:
    names = list(value) if isinstance(value, list | tuple) else [] if value is None else [value]
    if len(names) > most or not all(map(np.isscalar, names)):
        wanted = "the name of a column" + f", or a list of up to {most}" * (most > 1)
        raise InputError(f"{option} must be {wanted}. Add the values to the data first.")
    return listed(option, names)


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
        Python code, and is run: never take one from someone you do not trust.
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
        around the "estimate"; and a seed or Generator.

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
    parsed = parse(formula, data := check_frame(data), can_absorb=True)
    ways, effects = _columns("clusters=", clusters, 2), _columns("absorb=", absorb, 10)
    weighted, hac = _columns("weights=", weights, 1), cov == "hac"
    read = partial(read_rows, data, parsed.terms, parsed.lags, labels=ways + effects, time=time)
    rows = read(numbers=weighted, unbroken=hac)
    if hac:
        refuse_panel(rows.timeline.unit, cov)
    if weighted and rows.dropped and (lost := rows.dropped - read().dropped):
        rows.cautions.append(f"The weights {weights!r} are missing in {lost} row(s), now dropped.")
    if ways and parsed.lags and not rows.timeline.dated and not rows.timeline.cautions:
        rows.cautions.append(
            f"Lags run from each row to the next, across the clusters of {ways[0]!r}. For a "
            f"panel give time=[{ways[0]!r}, time], and for one series give time= its time column."
        )
    if weighted or effects:
        design: Design = build_weighted(parsed, rows, next(iter(weighted), None), effects, ways)
    else:
        design = build(parsed, rows)
    if hac and design.rows.dropped > rows.dropped:
        raise InputError(
            "Dropping rows of weight zero, or alone in an absorbed group, would leave gaps in "
            "time. Use an unbroken stretch without them."
        )
    estimator = Estimator(
        choose_method(method, parsed),
        cov,
        correction=correction,
        clusters=np.column_stack([design.rows.codes(name) for name in ways]) if ways else None,
        bandwidth=bandwidth,
        small=small,
        resamples=resamples,
        centre=centre,
    )
    return finish(design, estimator, rng)
