"""The labelled result of fitting a system."""

import math

import numpy as np
import pandas as pd

from simeqlib._checks import Array
from simeqlib.inputs.structure import Structure
from simeqlib.outputs.coefficients import Coefficients, count_rows
from simeqlib.outputs.tables import Table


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
        if small:
            cov = cov * (self.nobs / np.sqrt(np.outer(df, df)))
        super().__init__(pd.Series(params, s.terms), cov, df if small else math.inf)
        self.method, self.converged, self._small = method, converged, small
        self.residuals = pd.DataFrame(s.system.residuals(params), s.rows.index, list(s.equations))
        self.sigma = self.residuals.T @ self.residuals / self.nobs
        self.identification = identification_table(s)
        self.loglik = None if s.incomplete else s.likelihood.value(params)

    def summary(self) -> Table:
        """The coefficient table, with the conventions used beneath it."""
        if self._small:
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
