"""The labelled result of fitting a system."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, check_choice, warn
from simeqlib.dynamics.equations import Impulse
from simeqlib.dynamics.fitted import FittedSystem
from simeqlib.estimators.system_methods import SystemEstimator
from simeqlib.inputs.columns import check_frame
from simeqlib.inputs.identities import CONSTANT
from simeqlib.inputs.structure import Structure
from simeqlib.outputs.coefficients import Coefficients, count_rows
from simeqlib.outputs.dynamics import rise_in, system_equations
from simeqlib.outputs.forecasts import future_z
from simeqlib.outputs.responses import Responses
from simeqlib.outputs.tables import Table


class SystemFit(Coefficients):
    """A fitted system. In each equation the endogenous regressors come first.

    A complete system, with one equation or identity for each endogenous variable, can also be
    solved: see `reduced_form`, `roots`, `multipliers`, `impulse_responses` and `forecast`.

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
        self, s: Structure, estimator: SystemEstimator, columns: Array, history: pd.DataFrame
    ) -> None:
        self._structure, self._estimator, self._history = s, estimator, history
        self.nobs, self.dropped = len(s.rows.index), s.rows.dropped
        params, cov, converged = estimator(columns)
        df = estimator.df(self.nobs) if estimator.small else math.inf
        super().__init__(pd.Series(params, s.terms), cov, df)
        self.method, self.converged = estimator.method, bool(converged)
        residuals = estimator.system(columns).residuals(params)
        self.residuals = pd.DataFrame(residuals, s.rows.index, list(s.equations))
        self.sigma = self.residuals.T @ self.residuals / self.nobs
        self.identification = identification_table(s)
        self.loglik = None if s.incomplete else estimator.likelihood(columns).value(params)

    @cached_property
    def _fitted(self) -> FittedSystem:
        s, params = self._structure, self.params.to_numpy()
        return FittedSystem(
            system_equations(s, params),
            params,
            self.cov.to_numpy(),
            df=math.inf,
            is_panel=s.rows.timeline.unit is not None,
            estimator=self._estimator,
            residuals=self.residuals.to_numpy(),
        )

    @property
    def _in_use(self) -> list[str]:
        """The predetermined columns, less those that are only instruments."""
        s = self._structure
        used = set(s.terms.get_level_values("term"))
        for identity in s.identities:
            used.update(identity.weights)
        return [name for name in s.predetermined if name in used]

    @property
    def reduced_form(self) -> pd.DataFrame:
        """The fitted equations, solved for the endogenous variables.

        It has a row for each of those, and a column for each predetermined term. Unlike an OLS
        regression on those terms, it keeps the equations' restrictions.

        >>> market = {"demand": "Q ~ P + D", "supply": "Q ~ P + F + A"}
        >>> sq.fit_system(market, sq.datasets.load("kmenta"), ["Q", "P"]).reduced_form.shape
        (2, 4)
        """
        s, fitted = self._structure, self._fitted
        coefficients = fitted.equations.recursion(fitted.params).coefficients
        columns = sorted(self._in_use, key=lambda name: name != CONSTANT)
        return pd.DataFrame(coefficients.T + 0.0, s.endogenous, s.predetermined)[columns]

    @property
    def roots(self) -> Array:
        """The companion matrix's eigenvalues, largest modulus first. Some may be zero.

        The system is stable, so that every response dies out, if all have a modulus below 1.
        """
        return self._fitted.equations.recursion(self._fitted.params).roots

    def _responses(self, impulse: Impulse, cause: str, horizon: int, cumulative: bool) -> Responses:
        fitted, variables = self._fitted, self._structure.endogenous
        if not self.converged:
            warn("FIML did not converge, so these responses rest on its last values.")
        return Responses(fitted, fitted.params, impulse, cause, variables, horizon, cumulative)

    def multipliers(self, name: str, horizon: int = 10, cumulative: bool = False) -> Responses:
        """The responses to a unit rise in the exogenous column `name`, for one period.

        Its lags move with it. The periods run from 0, the impact, to `horizon`. With `cumulative`
        they are added up, which gives the effect of a rise that lasts.

        A stock needs its identity, such as ``"K = lag(K, 1) + I"``. Without it, its lag counts as
        exogenous, and all but the impact multipliers are wrong.

        >>> market = {"demand": "Q ~ P + D", "supply": "Q ~ P + F + A"}
        >>> system = sq.fit_system(market, sq.datasets.load("kmenta"), ["Q", "P"])
        >>> system.multipliers("D", horizon=0).values.round(2)
                    Q     P
        horizon
        0        0.15  0.66
        """
        s, lags = self._structure, self._fitted.equations.lags
        is_lag = dict(zip(s.predetermined, lags.order > 0, strict=True))
        exogenous = [column for column in self._in_use if not is_lag[column]]
        impulse = rise_in(name, s.predetermined, exogenous, s.predetermined_terms, s.rows.lags)
        return self._responses(impulse, f"a unit rise in {name}", horizon, cumulative)

    def impulse_responses(
        self, equation: str, horizon: int = 10, cumulative: bool = False
    ) -> Responses:
        """The responses to a unit error in one `equation`, with the other errors held at zero.

        `horizon` and `cumulative` are as for `multipliers`.
        """
        names = list(self._structure.equations)
        check_choice("equation", equation, names)
        impulse = Impulse({}, names.index(equation))
        return self._responses(impulse, f"a unit error in {equation}", horizon, cumulative)

    def forecast(self, future: Any = None) -> pd.DataFrame:
        """The endogenous variables in the periods after the latest fitted one, with zero errors.

        `future` has a row for each period, with the exogenous columns. Its endogenous columns are
        ignored. It need not have the time column, but if it has, that must continue the sample.
        Without `future`, the fitted periods are simulated from their start, each from the last.
        """
        s, fitted = self._structure, self._fitted
        if fitted.is_panel:
            raise InputError("A forecast continues one series, and these data are a panel.")
        if future is None:
            z, index = fitted.equations.z, s.rows.index
        else:
            future = check_frame(future)
            if not len(future):
                raise InputError("future needs a row for each period to forecast, and has none.")
            z, index = future_z(s, self._history, future), future.index
        recursion = fitted.equations.recursion(fitted.params, z)
        if not fitted.equations.is_stable(fitted.params):
            largest = abs(recursion.roots[0])
            warn(
                f"The fitted system is unstable (largest root {largest:.3f}), so this may explode."
            )
        paths, _ = recursion.generate(np.zeros((1, len(z), len(s.endogenous))))
        return pd.DataFrame(paths[0], index, s.endogenous)

    def summary(self) -> Table:
        """The coefficient table, with the conventions used beneath it."""
        if self._estimator.small:
            divisor = "T minus each equation's coefficients. Tests use t"
        else:
            divisor = "T. Tests use the normal"
        notes = [count_rows(self.nobs, self.dropped), f"Covariance: classical, divisor {divisor}."]
        notes.append("; ".join(f"{row[0]}: {row[-1]}" for row in self.identification.rows) + ".")
        if self.method == "fiml":
            status = "" if self.converged else " FIML DID NOT CONVERGE; these are its last values."
            notes.append(f"Log-likelihood {self.loglik:.4f}.{status}")
        labels = [f"{equation}: {term}" for equation, term in self.params.index]
        name = "Efficient" if self.method == "efficient" else self.method.upper()
        return self._table(f"{name} estimates of the system", labels, notes)


def identification_table(s: Structure) -> Table:
    rows, notes = [], []
    for key, verdict in s.verdicts().items():
        names = s.equations[key]
        brief, _, why = verdict.partition(": ")
        listed = [", ".join(part) or "none" for part in (names.endog, names.instruments)]
        rows.append([key, *listed, brief])
        if why:
            notes.append(f"{key}: {why}.")
    if s.incomplete:
        notes.append(f"Only the order condition can be read from the formulas: {s.incomplete}.")
    header = ["Equation", "Endogenous regressors", "Excluded", "Verdict"]
    return Table("Order and rank conditions", header, rows, notes)
