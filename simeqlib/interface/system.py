"""Fit a system of equations from formulas and a DataFrame."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from simeqlib._common import Array, InputError, check_choice, check_count, warn
from simeqlib.estimators.kclass import KClassFit
from simeqlib.estimators.methods import OLS, TSLS, DoubleKClass, Jive, KClass, Method, resolve
from simeqlib.estimators.system import Likelihood, efficient
from simeqlib.interface.coefficients import Coefficients, count_rows
from simeqlib.interface.rank import check_rank, full_rank, refuse_collinear
from simeqlib.interface.structure import Structure, read_system
from simeqlib.interface.tables import Table

_SEPARATE = ("ols", "2sls", "liml")


class SystemFit(Coefficients):
    """A fitted system. In each equation the endogenous regressors come first.

    Attributes
    ----------
    params, std_errors, tvalues, pvalues : Series
        Indexed by (equation, term).
    cov : DataFrame
    residuals : DataFrame
        One column per equation.
    sigma : DataFrame
        Their covariance, with divisor T.
    identification : Table
        The order and rank conditions.
    loglik : float or None
        The normal log-likelihood at the estimates, if the system is complete.
    converged : bool
        False if FIML did not reach a maximum.
    nobs, dropped : int
    """

    def __init__(
        self, s: Structure, method: str, params: Array, cov: Array, small: bool, converged: bool
    ) -> None:
        self.nobs, self.dropped = len(s.rows.index), s.rows.dropped
        df = self.nobs - np.bincount(s.owner)[s.owner]
        cov = cov * (self.nobs / np.sqrt(np.outer(df, df)) if small else 1.0)
        super().__init__(pd.Series(params, s.terms), cov, df if small else math.inf)
        self.method, self.converged, self._small = method, converged, small
        self.residuals = pd.DataFrame(s.system.residuals(params), s.rows.index, list(s.equations))
        self.sigma = self.residuals.T @ self.residuals / self.nobs
        self.identification = s.identification()
        self.loglik = None if s.incomplete else _likelihood(s).value(params)

    def summary(self) -> Table:
        """The coefficient table, with the conventions used beneath it."""
        divisor = (
            "T minus each equation's coefficients. Tests use t"
            if self._small
            else ("T. Tests use the normal")
        )
        notes = [count_rows(self.nobs, self.dropped), f"Covariance: classical, divisor {divisor}."]
        notes.append("; ".join(f"{row[0]}: {row[-1]}" for row in self.identification.rows) + ".")
        if self.method == "fiml":
            status = "" if self.converged else " FIML DID NOT CONVERGE; these are its last values."
            notes.append(f"Log-likelihood {self.loglik:.4f}.{status}")
        labels = [f"{equation}: {term}" for equation, term in self.params.index]
        name = "Efficient" if self.method == "efficient" else self.method.upper()
        return self._table(f"{name} estimates of the system", labels, notes)


def _likelihood(s: Structure) -> Likelihood:
    return Likelihood(s.system, *s.coefficients(), s.stack(s.predetermined))


def _separately(s: Structure, method: Method) -> tuple[Array, Array]:
    """Each equation alone, with the covariance between equations too, for divisor T."""
    if isinstance(method, Jive):
        raise InputError("first_step must be a k-class estimator, and JIVE is not. Use 'fuller1'.")
    fits, weights = [], []
    for key, names in s.equations.items():
        sample = s.sample(key)
        try:
            check_rank(sample, names, instrumented=method != OLS)
        except InputError as error:
            raise InputError(f"In the equation {key!r}: {error}") from None
        fits.append(KClassFit(sample.reduction, method if names.endog else OLS))
        weights.append(fits[-1].influence(sample))
    params, stacked = np.concatenate([fit.params for fit in fits]), np.hstack(weights)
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
    if isinstance(rule, KClass | DoubleKClass) and rule != TSLS:
        raise InputError(f"first_step must be consistent, and {rule} is not. Use '2sls'.")
    over = [key for key, verdict in s.verdicts().items() if verdict.startswith("over")]
    if len(over) > 1:
        raise InputError(
            f"method='efficient' allows one overidentified equation, and {over} all are. "
            "Use method='3sls'."
        )
    first = list(s.equations).index(over[0]) if over else 0
    params = np.where(s.owner == first, _separately(s, rule)[0], _separately(s, TSLS)[0])
    _check_errors(s, params)
    params = efficient(s.system, params, first) if over else params
    root = s.system.three_stage(s.system.sigma(params))[1]
    return params, root @ root.T


def _jointly(s: Structure, method: str, iterations: int) -> tuple[Array, Array, bool]:
    params, converged = _separately(s, TSLS)[0], True
    _check_errors(s, params)
    params, root = s.system.three_stage(s.system.sigma(params))
    if method == "fiml":
        if s.incomplete:
            raise InputError(
                f"FIML needs a complete linear system, but {s.incomplete}. Add the missing "
                "equations or identities=, or use method='3sls'."
            )
        likelihood = _likelihood(s)
        if not full_rank(likelihood.structure(params)[0]):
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
    data: pd.DataFrame,
    endogenous: Sequence[str],
    method: str = "3sls",
    *,
    identities: Sequence[str] = (),
    instruments: Sequence[str] = (),
    time: str | None = None,
    first_step: str | Method | None = None,
    small: bool | None = None,
    iterations: int = 200,
) -> SystemFit:
    """Estimate several structural equations.

    Parameters
    ----------
    equations
        A name and a formula for each, without brackets; ``lag(x, 1)`` terms are allowed.
    data, time
        One row mask serves the whole system. With lags, rows are as in `fit_dynamic`.
    endogenous
        The endogenous columns. Everything else in the equations and identities is an instrument.
    method
        "ols", "2sls" or "liml" for one equation at a time; "3sls"; "fiml", which needs one
        equation or identity per endogenous variable; or "efficient", the artificial regression
        for a system in which only one equation is overidentified.
    identities
        Linear ones, such as ``"K = lag(K, 1) + I"``. The data must satisfy them.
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
    s, converged = read_system(equations, data, endogenous, identities, instruments, time), True
    failed = [f"{key!r} is {v}." for key, v in s.verdicts().items() if v.startswith("not")]
    if failed and method != "ols":
        raise InputError(" ".join(failed) + " Exclude more variables from it, or add instruments.")
    if method in _SEPARATE:
        params, cov = _separately(s, resolve(method))
    elif method == "efficient":
        params, cov = _efficient(s, first_step or "2sls")
    else:
        params, cov, converged = _jointly(s, method, iterations)
    small = method in _SEPARATE if small is None else small
    return SystemFit(s, method, params, cov, small, converged)


def identification(
    equations: Mapping[str, str],
    data: pd.DataFrame,
    endogenous: Sequence[str],
    *,
    identities: Sequence[str] = (),
    instruments: Sequence[str] = (),
    time: str | None = None,
) -> Table:
    """Check the order and rank conditions without estimating. The arguments are `fit_system`'s.

    >>> market = {"demand": "Q ~ P + D", "supply": "Q ~ P"}
    >>> sq.identification(market, sq.datasets.load("kmenta"), ["Q", "P"]).rows
    [['demand', 'P', 'none', 'not identified'], ['supply', 'P', 'D', 'just identified']]
    """
    return read_system(equations, data, endogenous, identities, instruments, time).identification()
