"""Score tests that cannot reject, whatever the data.

A score statistic is at most the number of independent pieces of data (`Sandwich.ceiling`). With
few clusters or a long bandwidth, that can be below its critical value.
"""

import scipy

from simeqlib.samples.counts import Counts
from simeqlib.samples.sandwich import Sandwich


def cannot_reject(
    name: str, sandwich: Sandwich, T: int, scale: float, df: int, level: float = 0.95
) -> str:
    """A sentence if `scale` times a score statistic can never pass its chi2(df) critical value."""
    largest = scale * sandwich.ceiling(T)
    critical = scipy.special.chdtri(df, 1 - level)
    if largest > critical:
        return ""
    if sandwich.ways:
        cause, remedy = f"{sandwich.groups} clusters", "Use fewer instruments"
    elif sandwich.bandwidth:
        cause, remedy = f"{sandwich.bandwidth} lags and {T} rows", "Use fewer lags or instruments"
    else:
        cause, remedy = f"{T} rows", "Use fewer instruments or controls"
    return (
        f"With {cause} the {name} statistic is at most {largest:.2f}, below its critical value "
        f"{critical:.2f}, so it cannot reject. {remedy}."
    )


def weak_test_cannot_reject(
    name: str, sandwich: Sandwich, sizes: Counts, df: int, level: float, can_resample: bool
) -> str:
    """The same for the sandwich Anderson-Rubin and CLR tests."""
    sentence = cannot_reject(name, sandwich, sizes.T, 1 / sandwich.inflation(sizes), df, level)
    if sentence and sandwich.ways and can_resample:
        return f"{sentence} Or use the wild bootstrap: 'ar' with resamples=999."
    return sentence
