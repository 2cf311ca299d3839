"""The labelled result of fitting one equation, and a table that compares several."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from simeqlib._common import Array, InputError, check_choice, check_number
from simeqlib.estimators.kclass import Estimate, critical_value
from simeqlib.estimators.methods import Method
from simeqlib.estimators.sample import Sample
from simeqlib.interface.design import Design
from simeqlib.interface.diagnostics import Diagnostics, describe_moments, diagnose
from simeqlib.interface.tables import Summarised, Table, number
from simeqlib.simulation.estimator import Estimator


class Coefficients(Summarised):
    """Estimates with their covariance, and the Wald tests and intervals that follow.

    Attributes
    ----------
    params, std_errors, tvalues, pvalues : Series
    cov : DataFrame
    """

    def __init__(self, params: pd.Series, cov: Array, df: float | Array) -> None:
        self._df = df
        self.params = params.rename("estimate")
        self.cov = pd.DataFrame(cov, params.index, params.index)
        variances = np.where(np.diag(cov) >= 0, np.diag(cov), np.nan)
        self.std_errors = pd.Series(np.sqrt(variances), params.index, name="std_error")
        self.tvalues = (self.params / self.std_errors).rename("t")
        self.pvalues = (2 * special.stdtr(df, -self.tvalues.abs())).rename("p")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals: the estimate plus and minus a multiple of its standard error."""
        check_number("level", level, 0, 1)
        margin = critical_value(self._df, level) * self.std_errors
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def _table(self, title: str, labels: Sequence[str], notes: list[str]) -> Table:
        columns = [self.params, self.std_errors, self.tvalues, self.pvalues, self.conf_int()]
        rows = [
            [label, number(b), number(se), f"{t:.2f}", f"{p:.3f}", number(low), number(high)]
            for label, (b, se, t, p, low, high) in zip(
                labels, np.column_stack(columns), strict=True
            )
        ]
        header = ["Term", "Estimate", "Std. error", "t", "p", "2.5%", "97.5%"]
        return Table(title, header, rows, notes)


def count_rows(nobs: int, dropped: int) -> str:
    return f"{nobs} observations" + (
        f" ({dropped} rows dropped as incomplete)." if dropped else "."
    )


class Fit(Coefficients):
    """One fitted equation. Terms are ordered as in `fit_arrays`: the endogenous ones first.

    Attributes
    ----------
    params, std_errors, tvalues, pvalues : Series
        Indexed by term. The constant is "Intercept".
    cov : DataFrame
    nobs, dropped : int
        The rows used, and the rows dropped for missing values or lost to lags.
    k, sigma2 : float
        The k that was used, and the estimated variance of the structural error.
    bias : Series or None
        What `correction` subtracted from the estimates.
    fallback : list of str
        The terms whose corrected variance was not positive, and is the classical one instead.
    sample : Sample
        The arrays that were fitted.
    """

    def __init__(
        self, design: Design, estimator: Estimator, estimate: Estimate, cautions: list[str]
    ) -> None:
        terms = pd.Index(design.names.endog + design.names.exog, name="term")
        super().__init__(pd.Series(estimate.params, terms), estimate.cov, estimate.df)
        self._design, self._estimator, self._cautions = design, estimator, cautions
        self.method: Method = estimator.rule
        self.sample: Sample = design.sample
        self.nobs, self.dropped = len(design.rows.index), design.rows.dropped
        self.k, self.sigma2 = float(estimate.k), float(estimate.sigma2)
        self.bias = None if estimate.bias is None else pd.Series(estimate.bias, terms, name="bias")
        self.fallback = [] if estimate.fallback is None else list(terms[estimate.fallback])

    @property
    def residuals(self) -> pd.Series:
        """The structural residuals, labelled like the rows of the data."""
        values = self.sample.residuals(self.params.to_numpy())
        return pd.Series(values, self._design.rows.index, name="residual")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Instrument strength and specification tests."""
        sandwich = self._estimator.sandwich(self.nobs)
        return diagnose(self.sample, self._design.names.endog, self.method, sandwich)

    def summary(self) -> Table:
        """The coefficient table, with the conventions used and any cautions beneath it."""
        names = self._design.names
        notes = [count_rows(self.nobs, self.dropped), self._estimator.describe(self.sample)]
        if names.endog:
            checks = self.diagnostics
            strength = ", ".join(f"{f.value:.1f}" for f in checks.first_stage_f.values())
            shown = names.instruments[:12] + ["..."] * (len(names.instruments) > 12)
            notes.append(
                f"Endogenous: {', '.join(names.endog)}. Excluded instruments: {', '.join(shown)}. "
                f"First-stage F: {strength}. Overidentification: {checks.overidentification}. "
                f"Moments that exist: {describe_moments(checks.highest_moment)}."
            )
        title = f"{self.method} estimates for {names.response}"
        if names.endog and not math.isnan(self.k) and self.k not in (0, 1):
            title += f" (k = {self.k:.5f})"
        return self._table(title, list(self.params.index), notes + self._cautions)


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit], *, terms: Sequence[str] | None = None
) -> Table:
    """Set several fits side by side, with standard errors in parentheses.

    Parameters
    ----------
    fits
        A mapping from column titles to fits, or a list, which is titled by method.
    terms
        The rows to show. By default, every term of any fit.

    Examples
    --------
    >>> fits = [sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=m) for m in ("ols", "2sls")]
    >>> sq.compare(fits, terms=["educ"]).rows[0]
    ['educ', '0.1086', '0.0592']
    """
    results = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not results or not all(isinstance(result, Fit) for result in results):
        raise InputError("compare takes a list or a dict of results of fit or fit_dynamic.")
    titles = list(fits) if isinstance(fits, Mapping) else [result.method for result in results]
    known = list(dict.fromkeys(term for result in results for term in result.params.index))
    rows = []
    for term in known if terms is None else [terms] if isinstance(terms, str) else terms:
        check_choice("term", term, known)
        errors = [number(result.std_errors.get(term, math.nan)) for result in results]
        rows.append([term, *(number(result.params.get(term, math.nan)) for result in results)])
        rows.append(["", *(f"({error})" if error else "" for error in errors)])
    footer = {
        "Response": [result._design.names.response for result in results],
        "Covariance": [result._estimator.cov for result in results],
        "Correction": [result._estimator.correction or "none" for result in results],
        "Observations": [str(result.nobs) for result in results],
    }
    if set(footer["Correction"]) == {"none"}:
        del footer["Correction"]
    rows += [[label, *cells] for label, cells in footer.items()]
    cautions = [f"{t}: {c}" for t, f in zip(titles, results, strict=True) for c in f._cautions]
    notes = ["Standard errors in parentheses.", *cautions]
    return Table("Comparison of estimates", ["Term", *map(str, titles)], rows, notes)
