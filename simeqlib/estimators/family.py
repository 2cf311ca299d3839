"""The members of the k-class family, each defined by how it chooses k."""

from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_number
from simeqlib.estimators.base import Method
from simeqlib.estimators.kclass import KMethod, Weights
from simeqlib.samples.counts import Counts
from simeqlib.samples.reduction import Reduction


def liml_root(r: Reduction) -> Array:
    """The smallest root of |S1 - lambda S| = 0, found in a form that allows a singular S."""
    if r.L == 0:
        return np.ones(r.S.shape[:-2])
    return 1 / (1 - la.roots(r.A, r.S1)[..., 0])


@dataclass(frozen=True)
class KClass(KMethod):
    """Theil's k-class estimator with a fixed k: 0 is OLS and 1 is 2SLS.

    >>> sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=sq.KClass(0.5)).k
    0.5
    """

    k: float

    def __post_init__(self) -> None:
        check_number("k", self.k)

    def __str__(self) -> str:
        if self.k == 0:
            return "OLS"
        if self.k == 1:
            return "2SLS"
        return f"k-class({self.k:g})"

    def weights(self, r: Counts) -> Weights:
        """The k on each side of the normal equations, for a sample whose reduction is `r`."""
        return self.k, self.k

    def _bias_multiple(self, L: int) -> float | None:
        return L - 1.0 if self.k == 1 else None


@dataclass(frozen=True)
class Nagar(KMethod):
    """The k-class estimator with k = 1 + theta / T (Nagar 1959).

    >>> round(sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=sq.Nagar(-1)).k, 5)
    0.99766
    """

    theta: float

    def __post_init__(self) -> None:
        check_number("theta", self.theta)

    def __str__(self) -> str:
        return f"Nagar({self.theta:g})"

    def weights(self, r: Counts) -> Weights:
        """The k on each side of the normal equations, for a sample whose reduction is `r`."""
        k = 1 + self.theta / r.T
        return k, k

    def _simplest(self) -> Method:
        return TSLS if self.theta == 0 else self

    def _bias_multiple(self, L: int) -> float | None:
        return L - self.theta - 1.0


@dataclass(frozen=True)
class Fuller(KMethod):
    """Fuller's (1977) estimator, k = lambda - alpha / (T - K). alpha = 0 is LIML.

    >>> print(sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=sq.Fuller(2)).method)
    Fuller(2)
    """

    alpha: float = 1.0

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha)
        if self.alpha < 0:
            raise InputError(f"alpha must not be negative, but is {self.alpha}. Use 0 for LIML.")

    def __str__(self) -> str:
        return f"Fuller({self.alpha:g})" if self.alpha else "LIML"

    def weights(self, r: Reduction) -> Weights:
        """The k on each side of the normal equations, for a sample whose reduction is `r`."""
        k = liml_root(r) - self.alpha / r.df_reduced
        return k, k

    # Here k is random, so the properties of a fixed k do not carry over.

    def _sandwich_k(self, k: Array) -> float:
        """k tends to one, and by convention a sandwich uses one."""
        return 1.0

    def _is_consistent(self) -> bool:
        return True

    def _bias_multiple(self, L: int) -> float | None:
        return self.alpha - 1 if self.alpha > 0 else None

    def _moment_orders(self, sizes: Counts, statistic: str) -> tuple[float, float]:
        if self.alpha == 0:
            return 0, 0
        # The denominator is at least a multiple of V'V.
        least, most = max(0, sizes.df_reduced - sizes.g), sizes.df_structural
        if statistic == "estimate":
            return least, most
        return least // 4, most // 2

    def _corrected_order(self, sizes: Counts, lagged: bool) -> float:
        return Method._corrected_order(self, sizes, lagged)


@dataclass(frozen=True)
class DoubleKClass(KMethod):
    """Nagar's double k-class: K1 weights V'V and K2 weights V'y (Gao and Lahiri, equation 7).

    >>> sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=sq.DoubleKClass(0.9, 1)).k
    0.9
    """

    K1: float
    K2: float

    def __post_init__(self) -> None:
        check_number("K1", self.K1)
        check_number("K2", self.K2)

    def __str__(self) -> str:
        return f"double k-class({self.K1:g}, {self.K2:g})"

    def weights(self, r: Counts) -> Weights:
        """The k on each side of the normal equations, for a sample whose reduction is `r`."""
        return self.K1, self.K2

    def _simplest(self) -> Method:
        return KClass(self.K1) if self.K1 == self.K2 else self

    def _bias_multiple(self, L: int) -> float | None:
        return TSLS._bias_multiple(L) if self._simplest() == TSLS else None


@dataclass(frozen=True)
class BMOM(KMethod):
    """Zellner's Bayesian method of moments under balanced loss with weight omega.

    K1 = 1 - K / (T - K) and K2 = 1 - (1 - omega) K / (T - K).

    >>> print(sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=sq.BMOM(0.5)).method)
    BMOM(0.5)
    """

    omega: float = 0.75

    def __post_init__(self) -> None:
        check_number("omega", self.omega)
        if not 0 <= self.omega <= 1:
            raise InputError(f"omega is a weight between 0 and 1, not {self.omega}.")

    def __str__(self) -> str:
        return f"BMOM({self.omega:g})"

    def weights(self, r: Counts) -> Weights:
        """The k on each side of the normal equations, for a sample whose reduction is `r`."""
        step = (r.K + r.absorbed) / r.df_reduced
        return 1 - step, 1 - (1 - self.omega) * step


@dataclass(frozen=True)
class MELO(KMethod):
    """Zellner's minimum expected loss estimator, k = 1 - K / (T - K - g - 2)."""

    def __str__(self) -> str:
        return "MELO"

    def weights(self, r: Counts) -> Weights:
        spare = r.df_reduced - r.g - 2
        if spare < 1:
            raise InputError(
                f"MELO needs at least {r.T - spare + 1} rows here, and there are {r.T}."
            )
        k = 1 - (r.K + r.absorbed) / spare
        return k, k


OLS = KClass(0.0)
TSLS = KClass(1.0)
LIML = Fuller(0.0)
