"""Labelled estimates with their Wald tests and intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from simeqlib._checks import Array, check_number
from simeqlib.estimators.estimate import critical_value
from simeqlib.outputs.tables import Summarised, Table, fixed, number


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
        self.pvalues = (2 * scipy.special.stdtr(df, -self.tvalues.abs())).rename("p")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals: the estimate plus and minus a multiple of its standard error.

        `level` is the confidence level. The result has the columns `lower` and `upper`. These
        intervals need strong instruments; `Fit.confidence_set` does not.
        """
        check_number("level", level, 0, 1)
        margin = critical_value(self._df, level) * self.std_errors
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def _table(self, title: str, labels: Sequence[str], notes: list[str]) -> Table:
        columns = [self.params, self.std_errors, self.tvalues, self.pvalues, self.conf_int()]
        rows = [
            [label, number(b), number(se), fixed(t, 2), fixed(p, 3), number(low), number(high)]
            for label, (b, se, t, p, low, high) in zip(
                labels, np.column_stack(columns), strict=True
            )
        ]
        header = ["Term", "Estimate", "Std. error", "t", "p", "2.5%", "97.5%"]
        return Table(title, header, rows, notes)


def count_rows(nobs: int, dropped: int) -> str:
    if dropped:
        return f"{nobs} observations ({dropped} rows dropped as incomplete)."
    return f"{nobs} observations."
