"""Fit a system of equations from formulas and a DataFrame."""

from collections.abc import Mapping, Sequence

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_choice, check_count, warn
from simeqlib.estimators.base import Method
from simeqlib.estimators.family import OLS, TSLS
from simeqlib.estimators.kclass import KClassFit, KMethod
from simeqlib.estimators.methods import resolve
from simeqlib.estimators.properties import require_consistent, uses_instruments
from simeqlib.estimators.system import efficient
from simeqlib.inputs.rank import check_rank, refuse_collinear
from simeqlib.inputs.structure import Structure
from simeqlib.inputs.systems import read_system
from simeqlib.interface._cautions import joint_identification
from simeqlib.interface._options import Default
from simeqlib.interface._run import Frame, Time
from simeqlib.outputs.system import SystemFit, identification_table
from simeqlib.outputs.tables import Table

_SEPARATE = ("ols", "2sls", "liml")
_ITERATIONS = Default(200)


def _separately(s: Structure, method: Method) -> tuple[Array, Array]:
    """Each equation alone, with the covariance between equations too, for divisor T."""
    if not isinstance(method, KMethod):
        raise InputError(f"first_step must be k-class, and {method} is not. Use 'fuller1'.")
    fits, weights = [], []
    for key, names in s.equations.items():
        sample = s.sample(key)
        try:
            check_rank(sample, names, uses_instruments(method), s.origins)
        except InputError as error:
            raise InputError(f"In the equation {key!r}: {error}") from None
        fits.append(KClassFit(sample.reduction, method if names.endog else OLS))
        weights.append(fits[-1].influence(sample))
    params = np.concatenate([fit.params for fit in fits])
    stacked = np.hstack(weights)
    unscaled = stacked.T @ stacked
    for j, fit in enumerate(fits):
        unscaled[np.ix_(s.owner == j, s.owner == j)] = fit.unscaled_cov
    return params, unscaled * s.system.sigma(params)[np.ix_(s.owner, s.owner)]


def _check_errors(s: Structure, params: Array) -> None:
    u = s.system.residuals(params)
    exact = np.linalg.norm(u, axis=0) < 1e-10 * np.linalg.norm(s.system.y, axis=0)
    if exact.any():
        key = list(s.equations)[exact.argmax()]
        raise InputError(f"The equation {key!r} fits exactly. Move it to identities=.")
    refuse_collinear(u, list(s.equations), "residuals, so Sigma is singular")


def _efficient(s: Structure, first_step: str | Method) -> tuple[Array, Array]:
    rule = resolve(first_step)
    require_consistent(rule, 1, "first_step")
    over = [key for key, verdict in s.verdicts().items() if verdict.startswith("over")]
    if len(over) > 1:
        raise InputError(
            f"method='efficient' allows one overidentified equation, and {over} all are. "
            "Use method='3sls'."
        )
    first = list(s.equations).index(over[0]) if over else 0
    params = np.where(s.owner == first, _separately(s, rule)[0], _separately(s, TSLS)[0])
    _check_errors(s, params)
    if over:
        params = efficient(s.system, params, first)
    root = s.system.three_stage(s.system.sigma(params))[1]
    return params, root @ root.T


def _jointly(s: Structure, method: str, iterations: int) -> tuple[Array, Array, bool]:
    params = _separately(s, TSLS)[0]
    converged = True
    _check_errors(s, params)
    params, root = s.system.three_stage(s.system.sigma(params))
    if method == "fiml":
        if s.incomplete:
            raise InputError(
                f"FIML needs a complete linear system, but {s.incomplete}. Add the missing "
                "equations or identities=, or use method='3sls'."
            )
        likelihood = s.likelihood
        if la.coefficient_rank(likelihood.structure(params)[0]) < len(s.endogenous):
            raise InputError("The system cannot be solved for y. Does an identity repeat another?")
        params, converged = likelihood.maximise(params, root, iterations)
        root = likelihood.cov_root(params)
    if not converged:
        warn(
            f"FIML did not converge within {iterations} iterations; the likelihood may have no "
            "maximum. Raise iterations=, or use method='3sls'."
        )
    return params, root @ root.T, converged


def fit_system(
    equations: Mapping[str, str],
    data: Frame,
    endogenous: Sequence[str],
    method: str = "3sls",
    *,
    identities: Sequence[str] = (),
    instruments: Sequence[str] = (),
    time: Time = None,
    first_step: str | Method | None = None,
    small: bool | None = None,
    iterations: int = _ITERATIONS,
) -> SystemFit:
    r"""Estimate several structural equations.

    With the equations stacked, :math:`P` the projection on the instruments and :math:`\hat\Sigma`
    from the 2SLS residuals, 3SLS is

    .. math::

        \hat\delta = [X'(\hat\Sigma^{-1} \otimes P) X]^{-1} X'(\hat\Sigma^{-1} \otimes P)\, y

    and FIML maximises :math:`T \log|\det B| - \frac{T}{2} \log\det\hat\Sigma(\delta)`.

    Parameters
    ----------
    equations
        A name and a formula for each, without brackets; ``lag(x, 1)`` terms are allowed.
    data, time
        One row mask serves the whole system. With lags, rows are as in `fit_dynamic`.
    endogenous
        The endogenous columns, those that identities define among them. Everything else in the
        equations and identities is an instrument.
    method
        "ols", "2sls" or "liml" for one equation at a time; "3sls"; "fiml", which needs one
        equation or identity per endogenous variable; or "efficient", the artificial regression
        for a system in which only one equation is overidentified.
    identities
        Linear ones, such as ``"K = lag(K, 1) + I"``. The data must satisfy them, up to the
        rounding of their figures.
    instruments
        Further predetermined terms that appear in no equation or identity.
    first_step
        For "efficient": the consistent k-class estimator of the overidentified equation, by
        default "2sls".
    small
        Whether variances divide by T minus the equation's number of coefficients, rather than
        by T. By default they do for the methods that take one equation at a time.
    iterations
        The most that FIML may take.

    Returns
    -------
    SystemFit
        Its Series are indexed by (equation, term).

    References
    ----------
    Zellner and Theil (1962) for 3SLS; the note on limited information estimation, equation (11).

    Examples
    --------
    >>> market = {"demand": "Q ~ P + D", "supply": "Q ~ P + F + A"}
    >>> result = sq.fit_system(market, sq.datasets.load("kmenta"), ["Q", "P"], "3sls")
    >>> print(result.params["supply", "P"].round(4))
    0.2289
    """
    check_choice("method", method, (*_SEPARATE, "3sls", "fiml", "efficient"))
    check_count("iterations", iterations)
    if first_step is not None and method != "efficient":
        raise InputError("first_step= needs method='efficient'.")
    if method != "fiml" and not isinstance(iterations, Default):
        warn(f"method={method!r} does not use iterations=, which is for 'fiml'.")
    s = read_system(equations, data, endogenous, identities, instruments, time)
    failed = [f"{key!r} is {v}." for key, v in s.verdicts().items() if v.startswith("not")]
    if failed and method != "ols":
        raise InputError(" ".join(failed) + " Exclude more variables from it, or add instruments.")
    converged = True
    if method in _SEPARATE:
        params, cov = _separately(s, resolve(method))
    elif method == "efficient":
        params, cov = _efficient(s, first_step or "2sls")
    else:
        params, cov, converged = _jointly(s, method, iterations)
    for key, names in s.equations.items():
        if method != "ols" and len(names.endog) > 1:
            note, grave = joint_identification(s.sample(key), names)
            if grave:
                warn(f"In the equation {key!r}: {note}")
    if small is None:
        small = method in _SEPARATE
    return SystemFit(s, method, params, cov, small, converged)


def identification(
    equations: Mapping[str, str],
    data: Frame,
    endogenous: Sequence[str],
    *,
    identities: Sequence[str] = (),
    instruments: Sequence[str] = (),
    time: Time = None,
) -> Table:
    r"""Check the order and rank conditions without estimating.

    In a complete system of :math:`G` equations, let :math:`A_j` hold the other equations'
    coefficients on the variables that equation :math:`j` excludes. It is identified if

    .. math::

        k_2 \ge g \quad\text{and}\quad \operatorname{rank} A_j = G - 1

    Parameters
    ----------
    equations, data, endogenous, identities, instruments, time
        As in `fit_system`.

    Returns
    -------
    Table
        One row per equation. For an incomplete system only the order condition is checked.

    References
    ----------
    Koopmans (1949), "Identification problems in economic model construction".

    Examples
    --------
    >>> market = {"demand": "Q ~ P + D", "supply": "Q ~ P"}
    >>> sq.identification(market, sq.datasets.load("kmenta"), ["Q", "P"]).rows
    [['demand', 'P', 'none', 'not identified'], ['supply', 'P', 'D', 'just identified']]
    """
    return identification_table(
        read_system(equations, data, endogenous, identities, instruments, time)
    )
