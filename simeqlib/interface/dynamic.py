"""Fit one equation of a dynamic system from a formula and a DataFrame."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simeqlib._checks import InputError, warn
from simeqlib._random import Seed
from simeqlib.estimators.base import Method
from simeqlib.inference.covariances import kind_of
from simeqlib.inference.estimator import Estimator
from simeqlib.inputs.columns import check_frame, listed, lookup
from simeqlib.inputs.design import Design, build
from simeqlib.inputs.formula import Parsed, parse
from simeqlib.inputs.rows import read_rows
from simeqlib.inputs.terms import variables
from simeqlib.inputs.timeline import refuse_panel
from simeqlib.interface._options import RESAMPLES, check_bootstrap_options, number
from simeqlib.interface._run import Frame, Time, choose_method, finish
from simeqlib.outputs.results import Fit
from simeqlib.samples.recursion import DynamicSample, Lags


def _check_linear(parsed: Parsed, named: list[str]) -> None:
    """The corrections rebuild the series, so a lag must be a lag of something they can rebuild."""
    current = [parsed.response, *parsed.endog]
    plain = {term.column for term in current} | set(named)
    moving = set(variables(current)) | set(named)
    for term in parsed.terms:
        for name in variables([term]):
            source = parsed.lags.get(name, (None,))[0]
            if name in named and term not in current:
                raise InputError(
                    f"{name!r} is listed as endogenous but is used as exogenous in {str(term)!r}. "
                    "Move it to the left of the bracket's '~', or use only its lags."
                )
            if source in moving and (source not in plain or not term.column or term in current):
                raise InputError(
                    f"{str(term)!r} feeds {source!r} back in a way that is not a plain lag of a "
                    "plain endogenous column. Make each transformed variable a column and lag "
                    "that, outside the bracket or among the instruments. Otherwise use fit."
                )


def _with_lags(design: Design, parsed: Parsed, further: list[str]) -> Design:
    sample, names = design.sample, design.names
    series = [names.response, *names.endog, *further]
    lags = Lags.from_names(names.exog + names.instruments, series, parsed.lags)
    Y = np.column_stack([sample.y, sample.endog, *map(design.rows.numbers, further)])
    Z = np.hstack([sample.exog, sample.instruments])
    return replace(design, sample=DynamicSample(Y, Z, len(names.endog), len(names.exog), lags))


def fit_dynamic(
    formula: str,
    data: Frame,
    method: str | Method = "2sls",
    cov: str = "classical",
    *,
    correction: str | None = None,
    time: Time = None,
    endogenous: Sequence[str] = (),
    resamples: int = RESAMPLES,
    rng: Seed = None,
    **options: Any,
) -> Fit:
    r"""Estimate one equation whose regressors or instruments include lagged endogenous variables.

    With :math:`b` the bias of `theory.dynamic_bias`, evaluated at the OLS reduced form
    :math:`\hat A` and the residual covariances, the analytic correction is

    .. math::

        \tilde\delta = \hat\delta - b(\hat A, \hat\Omega, \hat\tau)

    The corrections model every endogenous variable by its regression on all the instruments.
    They assume that the errors of those regressions are serially independent, so a lag may be
    left out of the instruments only if it does not help to predict.

    Parameters
    ----------
    formula
        As in `fit`, with terms such as ``lag(x, 2)``. With no bracket it is a reduced form or an
        autoregression, fitted by OLS.
    data, time
        As in `fit`. A gap, a duplicate or a missing value inside a series is refused. A panel's
        lags stay within its units, but it can have no correction, bootstrap or HAC errors.
    cov
        "classical", "robust", "hac" or "bootstrap" (recursive).
    correction
        "analytic" subtracts Wang's estimated bias, which gives the thesis's C2SLS, CFLIML (with
        "fuller1") and COLS. "bootstrap" subtracts the recursive bootstrap's.
    endogenous
        Further variables that respond to past errors and enter only through their lags. The
        response and the bracketed regressors are endogenous already.
    method, resamples, rng, **options
        As in `fit`: the options are `bandwidth`, `small` and `centre`.

    Returns
    -------
    Fit
        Its `roots` are those of the fitted reduced form. An unstable one raises a warning.

    References
    ----------
    Wang (2017), chapters 2 to 4.

    Examples
    --------
    >>> macro = sq.datasets.load("macro")
    >>> result = sq.fit_dynamic("tbilrate ~ lag(tbilrate, 1)", macro, "ols", correction="analytic")
    >>> print(result.params.round(3).iloc[1], result.bias.round(3).iloc[1])
    0.97... -0.01...
    """
    data = check_frame(data)
    parsed = parse(formula, data)
    named = {name: lookup(data, name) for name in listed("endogenous=", endogenous)}
    if "clusters" in kind_of(cov).takes or set(options) - {"bandwidth", "small", "centre"}:
        raise InputError(
            "fit_dynamic takes the options bandwidth, small and centre, and no clusters. For "
            "dependent errors use cov='hac', or for a panel use fit with cov='cluster'."
        )
    _check_linear(parsed, list(named))
    current = {term.column for term in [parsed.response, *parsed.endog]}
    lagged = {source for source, _ in parsed.lags.values()}
    further = [name for name in named if name in lagged - current]
    rows = read_rows(data, parsed.terms, parsed.lags, numbers=further, time=time, ordered=True)
    rows.refuse_gap()
    refuse_panel(rows.timeline.unit, cov, correction)
    for name in lagged & {*further, *current}:
        if rows.is_labels(name):
            raise InputError(f"The endogenous {name!r} is lagged, so it must hold numbers.")
    rule = choose_method(method, parsed)
    estimator = Estimator(rule, cov, correction=correction, resamples=number(resamples), **options)
    check_bootstrap_options(estimator, resamples)
    for name in named:
        if name not in lagged | current:
            warn(f"endogenous= lists {name!r} to no effect: the formula has no lag({name}, ...).")
    others = {
        name: column.to_numpy(dtype=float, na_value=np.nan)[rows.positions]
        for name, column in named.items()
        if column.dtype.kind in "iuf"
    }
    design = _with_lags(build(parsed, rows), parsed, further)
    return finish(design, estimator, rng, others)
