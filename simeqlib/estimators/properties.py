"""Questions that any method can be asked: consistency, bias and which moments exist.

Nothing here looks at a name. `Nagar(0)` and `DoubleKClass(1, 1)` are 2SLS, and are treated so.
"""

import math
from dataclasses import dataclass

from simeqlib._checks import InputError
from simeqlib.estimators.base import Method
from simeqlib.estimators.family import OLS
from simeqlib.samples.counts import Counts


def uses_instruments(method: Method) -> bool:
    return method._simplest() != OLS


def require_consistent(method: Method, g: int, purpose: str) -> None:
    if g > 0 and not method._is_consistent():
        raise InputError(
            f"{purpose} must start from a consistent estimator, and {method} is inconsistent with "
            "endogenous regressors. Use '2sls' or 'fuller1'."
        )


def bias_multiple(method: Method, L: int) -> float:
    """The bias to order 1/T is this number times Q q."""
    multiple = method._bias_multiple(L)
    if multiple is None:
        raise InputError(
            f"The analytic bias is known for '2sls', Nagar(theta) and Fuller(alpha > 0), not for "
            f"{method}. The nearest is 'fuller1'."
        )
    return multiple


@dataclass(frozen=True)
class Moments:
    """No moment beyond the order `most` exists, and nothing is known to spoil one up to `least`.

    With lags, a bootstrap correction or GMM, that those up to `least` do exist is not `proved`.
    """

    least: float = math.inf
    most: float = math.inf
    proved: bool = False

    @property
    def highest(self) -> float:
        """The highest order that exists, or NaN if unknown.

        Fuller's is finite, but known only to lie between T - K - g and T - k1 - g. Once `least`
        is above 8 it is given as infinity, which then means "more than any statistic here needs".
        NaN would fail a program's test that a variance exists. `str` gives the bound itself.
        """
        if self.most == 0 or (self.proved and self.least == self.most):
            return self.most
        return math.inf if self.proved and self.least > 8 else math.nan

    def __str__(self) -> str:
        if self.highest == self.most:
            words = {0: "none", 1: "mean only", math.inf: "all"}
            return words.get(self.most, f"up to order {self.most}")
        if self.proved and self.least:
            return f"up to order {self.least} at least"
        if math.isfinite(self.most):
            return f"unknown, but none beyond order {self.most}"
        return "unknown"


def moments(
    method: Method,
    sizes: Counts,
    statistic: str = "estimate",
    correction: str | None = None,
    *,
    lagged: bool = False,
    errors: tuple[float, bool] = (math.inf, True),
) -> Moments:
    """The moments of the "estimate", of its "variance" estimate, or of its "bootstrap" variance.

    `errors` is the errors' highest moment, and whether they can take any value.
    """
    least = most = math.inf
    if sizes.g > 0:
        least, most = method._moment_orders(sizes, statistic)
        if correction == "analytic" and statistic == "estimate":
            limit = method._corrected_order(sizes, lagged)
            least, most = min(least, limit), min(most, limit)
    error_order, errors_unbounded = errors
    if math.isfinite(error_order):
        least = min(least, error_order if statistic == "estimate" else error_order // 2)
    if not errors_unbounded:  # a strong signal then never vanishes, and more moments may exist
        most = math.inf
    proved = method._moments_proved and not lagged and correction != "bootstrap"
    return Moments(least, most, proved)
