"""One labelled test result."""

import math
from dataclasses import dataclass

import scipy

from simeqlib.inference.weak import UNDEFINED


@dataclass(frozen=True)
class Statistic:
    """A test statistic. Where the test does not apply, `value` is NaN and `note` says why.

    `pvalue` is the chance of a value at least this extreme if the null hypothesis is true.
    """

    value: float = math.nan
    pvalue: float = math.nan
    note: str = ""

    @classmethod
    def f(cls, value: float, df1: int, df2: int) -> "Statistic":
        """The statistic `value`, with its p-value from F(`df1`, `df2`)."""
        return cls(float(value), float(scipy.special.fdtrc(df1, df2, value)), f"F({df1}, {df2})")

    @classmethod
    def chi2(cls, value: float, df: int) -> "Statistic":
        """The statistic `value`, with its p-value from chi-squared with `df` degrees of freedom."""
        return cls(float(value), float(scipy.special.chdtrc(df, value)), f"chi2({df})")


def defined(statistic: Statistic) -> Statistic:
    """`statistic`, or the reason why a sandwich statistic has no value."""
    if statistic.value >= 0:
        return statistic
    return Statistic(note=f"undefined: {UNDEFINED}")
