"""A system of equations with lags and known parameters."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, as_finite, check_choice, check_count, warn
from simeqlib._memory import check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.models.laws import Law, Normal, check_law, covariance_factor, require_alike
from simeqlib.models.static import frozen_array
from simeqlib.samples.recursion import DynamicSample, Lags, Recursion

_UNIT_ROOT = 1 - 1e-10  # a root of exactly 1 may be computed as slightly less


@dataclass(frozen=True)
class DynamicExpansion:
    """What the bias of one equation depends on, with Y = (y, Y2, the rest) and Z = (Z1, Z2).

    Attributes
    ----------
    recursion
        The reduced form and its starting values.
    root : (..., any, G)
        Any matrix with root'root = Omega, the covariance of the reduced-form errors.
    tau : (..., G)
        Their covariance with the equation's structural error.
    g, k1 : int
        The numbers of endogenous and of predetermined regressors.
    """

    recursion: Recursion
    root: Array
    tau: Array
    g: int
    k1: int


@dataclass(frozen=True, eq=False)
class DynamicModel:
    """y_t'B + sum over i of y_(t-i)'A_i + sum over j of x_(t-j)'C_j = u_t' (Wang 2017).

    Column i of each matrix is equation i, and a zero is an exclusion restriction. The variables
    are called y1, y2, ... and x1, x2, ..., and their lags ``lag(y1, 2)`` and so on.

    Parameters
    ----------
    B : (G, G)
    A : (p, G, G)
        Lags 1 to p.
    C : (k, G) or (q + 1, k, G)
        Lags 0 to q.
    cov : (G, G)
        The covariance of the structural errors.
    exog : (q + T, k)
        The first q rows supply lags only. No constant is added.
    start : (p, G), optional
        The values of y before the sample, oldest first. By default, the steady state at the
        mean of `exog`.
    errors
        A law from `simeqlib.errors`.
    keep
        A predetermined variable that enters no equation is not used as an instrument, unless it
        is named here.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(80, 3))
    >>> system = sq.DynamicModel(B=[[1, 0], [-0.5, 1]], A=[[[-0.6, -0.2], [0, -0.3]]],
    ...                          C=[[0, -1]] * 3, cov=[[1, 0.5], [0.5, 1]], exog=x)
    >>> system.equation(0).names, round(float(abs(system.roots[0])), 3)
    (['y2', 'lag(y1, 1)'], 0.765)
    """

    _: KW_ONLY
    B: Any
    A: Any
    C: Any
    cov: Any
    exog: Any
    start: Any = None
    errors: Law = Normal()
    keep: Sequence[str] = ()

    def __post_init__(self) -> None:
        def store(name: str, *shape: int) -> tuple[int, ...]:
            value = as_finite(name, getattr(self, name))
            if value.ndim == 2 and len(shape) == 3:  # a single matrix is a stack of one
                value = value[None]
            object.__setattr__(self, name, frozen_array(name, value, *shape))
            return getattr(self, name).shape

        G, k = store("B", -1, -1)[0], store("exog", -1, -1)[1]
        store("B", G, G)
        store("cov", G, G)
        store("C", -1, k, G)
        p = store("A", -1, G, G)[0]
        check_law(self.errors)
        covariance_factor(self.cov, G)
        if la.coefficient_rank(self.B) < G:
            raise InputError("B is singular, so the system does not determine y.")
        object.__setattr__(self, "keep", tuple(self.keep))
        check_memory(
            self.T * len(self._every_name), f"A model with {self.T:,} rows", "Ask for less."
        )
        for name in self.keep:
            check_choice("predetermined variable", name, self._every_name)
        if len(self.predetermined) >= self.T:
            raise InputError(
                f"Too few rows: exog gives T = {self.T} for {len(self.predetermined)} "
                "predetermined variables."
            )
        if self.start is None:
            object.__setattr__(self, "start", np.tile(self._steady_state(), (p, 1)))
        store("start", p, G)

    def _steady_state(self) -> Array:
        """Where y would settle without errors, if x stayed at its mean."""
        largest = abs(self.roots[0])
        if largest >= _UNIT_ROOT:
            raise InputError(
                f"The system is unstable (largest root {largest:.3f}), so it has no steady "
                "state to start from. Change A, or give start=."
            )
        push = -self.exog.mean(axis=0) @ self.C.sum(axis=0)
        return np.linalg.solve((self.B + self.A.sum(axis=0)).T, push)

    @classmethod
    def autoregression(
        cls, coefficients: Sequence[float] | float, T: int, constant: bool = True, **options: Any
    ) -> "DynamicModel":
        """A zero-mean AR(p) with unit error variance, to be fitted with or without a constant.

        `coefficients` are those of lags 1 to p, and `T` is the sample's length. Other `options`,
        such as `errors` and `start`, go to `DynamicModel`.

        >>> sq.DynamicModel.autoregression([0.5, 0.0], T=50).reduced_equation(0).names
        ['lag(y1, 1)', 'lag(y1, 2)', 'x1']
        """
        T = check_count("T", T)
        A = -as_finite("coefficients", coefficients).reshape(-1, 1, 1)
        check_memory(3 * T * (len(A) + 1), f"A model with {T:,} rows", "Ask for less.")
        keep = [f"lag(y1, {i + 1})" for i in range(len(A))]
        if constant:
            keep.append("x1")
        return cls(B=1, A=A, C=0, cov=1, exog=np.ones(T), keep=keep, **options)

    @property
    def T(self) -> int:
        """The number of periods in a sample."""
        return len(self.exog) - len(self.C) + 1

    @cached_property
    def _every_name(self) -> list[str]:
        G, k = len(self.B), self.exog.shape[1]
        names = []
        for lag in range(1, len(self.A) + 1):
            names += [f"lag(y{v + 1}, {lag})" for v in range(G)]
        for lag in range(len(self.C)):
            names += [f"lag(x{v + 1}, {lag})" if lag else f"x{v + 1}" for v in range(k)]
        return names

    @cached_property
    def _used(self) -> Array:
        """Which of `_every_name` are columns of Z."""
        in_an_equation = np.vstack([*self.A, *self.C]).any(axis=1)
        return in_an_equation | np.isin(self._every_name, self.keep)

    @property
    def predetermined(self) -> list[str]:
        """The names of the columns of Z, with the lagged endogenous variables first."""
        return np.array(self._every_name)[self._used].tolist()

    @property
    def _structural(self) -> Array:
        return np.vstack([*self.A, *self.C])[self._used]

    @property
    def reduced_form(self) -> Array:
        """The (len(predetermined), G) coefficients of y_t' = z_t' reduced_form + v_t'."""
        return self._recursion(np.zeros(self.A.shape[:2])).coefficients

    @property
    def omega(self) -> Array:
        """The covariance of the reduced-form errors."""
        return self._root.T @ self._root

    @cached_property
    def _root(self) -> Array:
        return covariance_factor(self.cov, len(self.B)).T @ np.linalg.inv(self.B)

    @property
    def _scales(self) -> Array:
        """The rough size of each column of Z, so that its units can be cancelled."""
        y_squares = np.tile(np.diag(self.omega), len(self.A))
        x_squares = np.tile((self.exog**2).mean(axis=0), len(self.C))
        return np.sqrt(np.concatenate([y_squares, x_squares]))[self._used]

    def _recursion(self, start: Array) -> Recursion:
        p, G, _ = self.A.shape
        q, T = len(self.C) - 1, self.T
        past = np.vstack([start, np.zeros((T, G))])  # the sample's own y is not yet known
        y_lags = [past[p - lag :][:T] for lag in range(1, p + 1)]
        x_lags = [self.exog[q - lag :][:T] for lag in range(q + 1)]
        known = np.hstack(y_lags + x_lags)
        position = np.flatnonzero(self._used)
        is_y_lag = position < p * G
        lags = Lags(position % G, np.where(is_y_lag, position // G + 1, 0))
        return Recursion.from_structure(self.B, self._structural, lags, known[:, position])

    @property
    def roots(self) -> Array:
        """The companion matrix's eigenvalues, largest first. All lie inside the unit circle
        if the system is stable."""
        return self._recursion(np.zeros(self.A.shape[:2])).roots

    @property
    def mean_path(self) -> Array:
        """E[y_t], of shape (T, G)."""
        no_errors = np.zeros((1, self.T, len(self.B)))
        Y, _ = self._recursion(self.start).generate(no_errors)
        return Y[0]

    def impulse_responses(self, horizon: int) -> Array:
        """Entry [h, i, j] is the response of variable j, h periods on, to a unit error in
        structural equation i.

        The periods run from 0 to `horizon`.
        """
        numbers = check_count("horizon", horizon, 0) * len(self.B) * (3 * len(self._every_name))
        check_memory(numbers, f"A horizon of {horizon:,} periods", "Ask for less.")
        inputs = np.zeros((len(self.B), horizon + 1, len(self.B)))
        inputs[:, 0] = np.linalg.inv(self.B)
        responses, _ = self._recursion(self.start).propagate(inputs)
        return responses.swapaxes(0, 1)

    def simulate(self, replications: int, *, rng: Seed = None) -> tuple[Array, Array]:
        """Y (replications, T, G) and Z (replications, T, len(predetermined)).

        `replications` is the number of samples, and `rng` seeds them.
        """
        return self._recursion(self.start).generate(self._errors(replications, rng))

    def _errors(self, replications: int, rng: Seed) -> Array:
        replications = check_count("replications", replications)
        numbers = replications * self.T * (len(self.B) + len(self.predetermined))
        check_memory(numbers, f"{replications:,} samples", "Use sq.simulate.")
        shape = (len(self.B), replications, self.T)
        shocks = self.errors.shocks(random_generator(rng), shape, np.linalg.cholesky(self.cov))
        return np.moveaxis(shocks, 0, -1) @ self._root

    def equation(self, index: int, include: Sequence[str] = ()) -> "DynamicEquation":
        """Structural equation `index`, counted from 0 and solved for the variable of that number.

        Its regressors are the variables with nonzero coefficients, and any named in `include`.
        """
        return DynamicEquation(self, index, tuple(include), reduced=False)

    def reduced_equation(self, index: int) -> "DynamicEquation":
        """The regression of one variable on all the predetermined ones, for OLS.

        `index` is the variable's position, counted from 0.
        """
        return DynamicEquation(self, index, tuple(self.predetermined), reduced=True)


@dataclass(frozen=True, eq=False)
class DynamicEquation:
    """One equation of a `DynamicModel`, ready for `simulate` and `theory.dynamic_bias`.

    Make one with `DynamicModel.equation` or `DynamicModel.reduced_equation`. It is equation `index`
    of `model`, or of its reduced form if `reduced` is true, and `include` names regressors to keep
    although their coefficients are zero.
    """

    model: DynamicModel
    index: int
    include: tuple[str, ...]
    reduced: bool

    def __post_init__(self) -> None:
        check_count("index", self.index, 0)
        if self.index >= len(self.model.B):
            raise InputError(f"index counts the {len(self.model.B)} equation(s) from 0.")
        for name in self.include:
            check_choice("regressor", name, np.delete(self._names, self.index).tolist())
        if not self.reduced and self.model.B[self.index, self.index] == 0:
            raise InputError(f"y{self.index + 1} is absent from its equation. Reorder B's columns.")
        endog, exog = self._regressors
        K = len(self.model.predetermined)
        signal = la.unit_columns(self.model._scales[:, None] * self.model.reduced_form[:, endog])
        if la.rank(np.delete(signal, exog, 0)) < len(endog):
            raise InputError(
                f"Equation {self.index} is not identified: its {K - len(exog)} excluded "
                f"instrument(s) do not move its {len(endog)} endogenous regressor(s) independently."
            )

    @property
    def _names(self) -> Array:
        return np.array([f"y{v + 1}" for v in range(len(self.model.B))] + self.model.predetermined)

    @cached_property
    def _weights(self) -> Array:
        """The combination of (y_t, z_t) that is this equation's error."""
        model, i = self.model, self.index
        if self.reduced:
            return np.concatenate([np.eye(len(model.B))[i], -model.reduced_form[:, i]])
        return np.concatenate([model.B[:, i], model._structural[:, i]]) / model.B[i, i]

    @cached_property
    def _regressors(self) -> tuple[Array, Array]:
        """Their positions in y_t and in z_t."""
        present = (self._weights != 0) | np.isin(self._names, self.include)
        present[self.index] = False
        G = len(self.model.B)
        return np.flatnonzero(present[:G]), np.flatnonzero(present[G:])

    @property
    def _positions(self) -> Array:
        """The regressors' positions in (y_t, z_t)."""
        endog, exog = self._regressors
        return np.concatenate([endog, exog + len(self.model.B)])

    @property
    def params(self) -> Array:
        """The true coefficients, those of the endogenous regressors first."""
        return 0.0 - self._weights[self._positions]  # a plain minus would print zeros as -0

    @property
    def names(self) -> list[str]:
        """The regressors' names, in the order of `params`."""
        return self._names[self._positions].tolist()

    @property
    def errors(self) -> Law:
        """The distribution of the model's errors."""
        return self.model.errors

    @property
    def size(self) -> int:
        """How many numbers one simulated sample holds."""
        return self.model.T * len(self._names)

    @cached_property
    def _arranged(self) -> tuple[Recursion, Array]:
        """The reduced form with this equation's variables first, and the order of y in it."""
        endog, exog = self._regressors
        whole = self.model._recursion(self.model.start)
        K, G = whole.coefficients.shape
        y_order = _to_the_front([self.index, *endog], G)
        z_order = _to_the_front(list(exog), K)
        new_position = np.argsort(y_order)
        lags = Lags(new_position[whole.lags.variable[z_order]], whole.lags.order[z_order])
        coefficients = whole.coefficients[np.ix_(z_order, y_order)]
        return Recursion(whole.known[:, z_order], lags, coefficients), y_order

    @cached_property
    def expansion(self) -> DynamicExpansion:
        """The input to `theory.dynamic_bias`."""
        require_alike(self.errors)
        recursion, y_order = self._arranged
        endog, exog = self._regressors
        largest = abs(recursion.roots[0])
        if largest >= _UNIT_ROOT:
            warn(
                f"The system is unstable (largest root {largest:.3f}); the expansion is not valid."
            )
        root = self.model._root[:, y_order]
        tau = self.model.omega @ self._weights[: len(y_order)]
        return DynamicExpansion(recursion, root, tau[y_order], len(endog), len(exog))

    def simulate(self, replications: int, *, rng: Seed = None) -> DynamicSample:
        """Draw a batch of samples that share the exogenous variables and starting values.

        `replications` is the number of samples, and `rng` seeds them.
        """
        recursion, y_order = self._arranged
        endog, exog = self._regressors
        errors = self.model._errors(replications, rng)
        Y, Z = recursion.generate(errors[..., y_order])
        return DynamicSample(Y, Z, len(endog), len(exog), recursion.lags)


def _to_the_front(first: list[int], count: int) -> Array:
    """The positions from 0 to `count` - 1, with these first."""
    return np.array(first + [i for i in range(count) if i not in first])
