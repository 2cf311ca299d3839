"""Fit a system of equations from formulas and a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simeqlib._checks import Array, InputError, check_choice, check_count, warn
from simeqlib.estimators.base import Method
from simeqlib.estimators.kclass import KMethod
from simeqlib.estimators.methods import resolve
from simeqlib.estimators.properties import require_consistent, uses_instruments
from simeqlib.estimators.system import check_solvable
from simeqlib.estimators.system_methods import SEPARATE, Columns, SystemEstimator
from simeqlib.inference.exact_fit import fits_exactly
from simeqlib.inputs.columns import check_frame
from simeqlib.inputs.rank import check_rank, refuse_collinear
from simeqlib.inputs.structure import Structure
from simeqlib.inputs.systems import read_system
from simeqlib.interface._cautions import Note, joint_identification
from simeqlib.interface._options import Default
from simeqlib.interface._run import Frame, Time
from simeqlib.outputs.forecasts import last_rows
from simeqlib.outputs.system import SystemFit, identification_table
from simeqlib.outputs.tables import Table

_ITERATIONS = Default(200)


def _k_class(method: str | Method) -> KMethod:
    rule = resolve(method)
    if not isinstance(rule, KMethod):
        raise InputError(f"first_step must be k-class, and {rule} is not. Use 'fuller1'.")
    return rule


def _estimator(
    s: Structure, method: str, first_step: str | Method | None, small: bool, iterations: int
) -> SystemEstimator:
    def places(names: list[str]) -> list[int]:
        return [s.names.index(name) for name in names]

    equations = [
        Columns(s.names.index(e.response), places(e.endog), places(e.exog), places(e.instruments))
        for e in s.equations.values()
    ]
    fixed = None if s.incomplete else s.coefficients()[0]
    estimator = SystemEstimator(equations, places(s.basis), method, small, fixed, iterations)
    if method in SEPARATE:
        return replace(estimator, k_class=_k_class(method))
    if method == "fiml" and s.incomplete:
        raise InputError(
            f"FIML needs a complete linear system, but {s.incomplete}. Add the missing "
            "equations or identities=, or use method='3sls'."
        )
    if method != "efficient":
        return estimator
    rule = _k_class(first_step or "2sls")
    require_consistent(rule, 1, "first_step")
    over = [key for key, verdict in s.verdicts().items() if verdict.startswith("over")]
    if len(over) > 1:
        raise InputError(
            f"method='efficient' allows one overidentified equation, and {over} all are. "
            "Use method='3sls'."
        )
    position = list(s.equations).index(over[0]) if over else None
    return replace(estimator, k_class=rule, overidentified=position)


def _check_equations(s: Structure, estimator: SystemEstimator, columns: Array) -> None:
    instrumented = uses_instruments(estimator.k_class)
    for (key, names), equation in zip(s.equations.items(), estimator.equations, strict=True):
        sample = equation.sample(columns)
        try:
            check_rank(sample, names, instrumented, s.origins)
        except InputError as error:
            raise InputError(f"In the equation {key!r}: {error}") from None
        if estimator.method in SEPARATE and fits_exactly(sample, by_row=False):
            warn(
                f"The equation {key!r} fits exactly, so its standard errors and tests mean "
                "nothing. Move it to identities=."
            )
        note = joint_identification(sample, names) if instrumented else Note()
        if note.grave:
            warn(f"In the equation {key!r}: {note.text}")


def _check_jointly(s: Structure, estimator: SystemEstimator, columns: Array) -> None:
    """The methods that take the equations together invert Sigma, and FIML inverts B."""
    system, params = estimator.system(columns), estimator.first_step(columns)
    u = system.residuals(params)
    exact = np.linalg.norm(u, axis=0) < 1e-10 * np.linalg.norm(system.y, axis=0)
    if exact.any():
        key = list(s.equations)[exact.argmax()]
        raise InputError(f"The equation {key!r} fits exactly. Move it to identities=.")
    refuse_collinear(u, list(s.equations), "residuals, so Sigma is singular")
    if estimator.method == "fiml":
        check_solvable(estimator.likelihood(columns).structure(params)[0])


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
    check_choice("method", method, (*SEPARATE, "3sls", "fiml", "efficient"))
    check_count("iterations", iterations)
    if first_step is not None and method != "efficient":
        raise InputError("first_step= needs method='efficient'.")
    if method != "fiml" and not isinstance(iterations, Default):
        warn(f"method={method!r} does not use iterations=, which is for 'fiml'.")
    data = check_frame(data)
    s = read_system(equations, data, endogenous, identities, instruments, time)
    failed = [f"{key!r} is {v}." for key, v in s.verdicts().items() if v.startswith("not")]
    if failed and method != "ols":
        raise InputError(" ".join(failed) + " Exclude more variables from it, or add instruments.")
    if small is None:
        small = method in SEPARATE
    estimator = _estimator(s, method, first_step, small, int(iterations))
    columns = s.stack(s.names)
    _check_equations(s, estimator, columns)
    if method not in SEPARATE:
        _check_jointly(s, estimator, columns)
    result = SystemFit(s, estimator, columns, last_rows(data, s.rows))
    if not result.converged:
        warn(
            f"FIML did not converge within {iterations} iterations; the likelihood may have no "
            "maximum. Raise iterations=, or use method='3sls'."
        )
    return result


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
