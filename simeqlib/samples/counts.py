"""The sizes of an equation, and the degrees of freedom that follow from them."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from simeqlib._checks import Array, InputError


@dataclass(frozen=True)
class Counts:
    """T rows, k1 exogenous regressors, k2 excluded instruments and g endogenous regressors.

    `absorbed` effects were removed before the reduction. Of those, the `nested` ones lie within
    clusters, and cost a clustered covariance nothing.
    """

    T: int
    k1: int
    k2: int
    g: int
    _: KW_ONLY
    absorbed: int = 0
    nested: int = 0

    @property
    def K(self) -> int:
        return self.k1 + self.k2

    @property
    def p(self) -> int:
        """The number of coefficients."""
        return self.g + self.k1

    @property
    def L(self) -> int:
        """The degree of overidentification."""
        return self.k2 - self.g

    @property
    def df_exog(self) -> int:
        """What is left after regressing on Z1."""
        return self.T - self.k1 - self.absorbed

    @property
    def df_structural(self) -> int:
        return self.df_exog - self.g

    @property
    def df_reduced(self) -> int:
        return self.df_exog - self.k2

    def residual_scales(self, restrictions: int = 0) -> Array:
        """What makes each column of the residuals (u, V) as large as the errors behind it."""
        df = np.array([self.df_structural + restrictions] + [self.df_reduced] * self.g)
        return np.sqrt(self.T / (df + self.nested))

    def check(self, instrumented: bool = True, dropped: int = 0) -> None:
        """Refuse an equation that no data of this size could estimate."""
        if self.p == 0:
            raise InputError("The equation has no regressors.")
        if instrumented and self.L < 0:
            raise InputError(
                f"Too few instruments: {self.k2} excluded instrument(s) for {self.g} endogenous "
                "regressor(s). The order condition needs at least one each."
            )
        spare = min(self.df_structural, self.df_reduced)
        if spare < 1:
            after = f" after dropping {dropped} with missing values" if dropped else ""
            raise InputError(
                f"Too few rows: {self.T}{after}. With {self.k1 + self.absorbed} exogenous "
                f"regressor(s), {self.g} endogenous and {self.k2} excluded instrument(s), at least "
                f"{self.T - spare + 1} are needed."
            )
