"""What follows from an estimator's definition: consistency, bias and which moments exist.

Nothing here looks at a name. `Nagar(0)` and `DoubleKClass(1, 1)` are 2SLS, and are treated so.
"""

import math
from dataclasses import dataclass
from typing import Any

from simeqlib._checks import InputError
from simeqlib.estimators.methods import (
    GMM,
    OLS,
    TSLS,
    DoubleKClass,
    Fuller,
    Jive,
    KClass,
    Method,
    Nagar,
)
from simeqlib.samples.counts import Counts


def simplest(method: Method) -> Method:
    """The plainest way of writing the same estimator."""
    if isinstance(method, DoubleKClass) and method.K1 == method.K2:
        return KClass(method.K1)
    return TSLS if method == Nagar(0) else method


def uses_instruments(method: Method) -> bool:
    return simplest(method) != OLS


def require_consistent(method: Method, g: int, purpose: str) -> None:
    """With g > 0 endogenous regressors, K1 and K2 must tend to one as T grows."""
    if (
        g
        and not isinstance(method, Fuller | Jive | GMM)
        and method.weights(Counts(10**300, 1, g, g)) != (1, 1)
    ):
        raise InputError(
            f"{purpose} must start from a consistent estimator, and {method} is inconsistent with "
            "endogenous regressors. Use '2sls' or 'fuller1'."
        )


def bias_multiple(method: Method, L: int) -> float:
    """The bias to order 1/T is this number times Q q."""
    if simplest(method) == TSLS or isinstance(method, Nagar):
        return L - getattr(method, "theta", 0.0) - 1
    if isinstance(method, Fuller) and method.alpha > 0:
        return method.alpha - 1
    raise InputError(
        f"The analytic bias is known for '2sls', Nagar(theta) and Fuller(alpha > 0), not for "
        f"{method}. The nearest is 'fuller1'."
    )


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
        return "unknown" + f", but none beyond order {self.most}" * math.isfinite(self.most)


def moments(
    method: Method,
    n: Counts,
    statistic: str = "estimate",
    correction: str | None = None,
    *,
    lagged: bool = False,
    errors: tuple[float, bool] = (math.inf, True),
) -> Moments:
    """The moments of the "estimate", of its "variance" estimate, or of its "bootstrap" variance.

    A statistic loses moments when it divides by a signal s that can vanish. If s is below x with
    probability of order x^(m + 1), and the statistic grows like 1 / s^d, then it has moments up to
    order m // d. For K1 = 1 the signal is the first stage's and m = L; for K1 < 1 it is the
    regressors' own and m = T - k1 - g (Kinal 1980). For K1 > 1 the denominator changes sign.

    `errors` is the errors' highest moment, and whether they can take any value. If they cannot, a
    strong signal never vanishes, and more moments may exist.
    """
    power = 1 if statistic == "estimate" else 2
    K1: Any = None
    if n.g == 0:
        least = most = math.inf
    elif isinstance(method, Jive) or method == Fuller(0):
        least = most = 0
    elif isinstance(method, Fuller):  # its denominator is at least a multiple of V'V
        least, most = max(0, n.df_reduced - n.g) // power**2, n.df_structural // power
    else:
        K1, K2 = (1, 1) if isinstance(method, GMM) else method.weights(n)
        d = power * (1 + (K1 == 1 and K2 != 1)) + 2 * (K1 == 1 and statistic == "variance")
        least = most = (n.df_structural if K1 < 1 else n.L if K1 == 1 else 0) // d
    if correction == "analytic" and statistic == "estimate" and n.g and (K1 == 1 or lagged):
        # The static term divides by s^2 and the dynamic one by s. With K1 = 1 the residuals that
        # they multiply grow like 1 / s; otherwise only the dynamic term grows.
        d = 1 if K1 != 1 else 3 if bias_multiple(method, n.L) else 1 + lagged
        least, most = min(least, n.L // d), min(most, n.L // d)
    if math.isfinite(errors[0]):
        least = min(least, errors[0] // power)
    proved = not (lagged or correction == "bootstrap" or isinstance(method, GMM))
    return Moments(least, most if errors[1] else math.inf, proved)
