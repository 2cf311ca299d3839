"""One structural equation with fixed exogenous variables and known parameters."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, as_finite, check_count, check_number
from simeqlib._memory import check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.models.laws import Law, Normal, check_law, covariance_factor, require_alike
from simeqlib.samples.generated import GeneratedSample, Generator, structural_generator
from simeqlib.samples.reduction import orthonormalise
from simeqlib.samples.sample import Sample


@dataclass(frozen=True)
class Expansion:
    """The ingredients of Nagar's expansion, in the notation of Phillips and Xu, (13) to (15).

    The paper pads q and C with zeros for the exogenous regressors; here they are not padded.

    Attributes
    ----------
    Q : (..., g + k1, g + k1)
        The inverse of E[X]'E[X], for X = (Y2, Z1).
    q : (..., g)
        The covariance of the first-stage errors with the structural error.
    C : (..., g, g)
        The covariance of the first-stage errors, C1 + C2 with C1 = q q' / sigma2.
    sigma2 : (...)
    L : int
        The degree of overidentification.
    """

    Q: Array
    q: Array
    C: Array
    sigma2: Array
    L: int

    @cached_property
    def Qq(self) -> Array:
        """The vector Q q."""
        return la.matvec(self.Q[..., : self.q.shape[-1]], self.q)

    @cached_property
    def QC1Q(self) -> Array:
        """The matrix Q C1 Q."""
        return la.scale(1 / self.sigma2, la.outer(self.Qq, self.Qq))

    @cached_property
    def QC2Q(self) -> Array:
        """The matrix Q C2 Q."""
        columns = self.Q[..., : self.q.shape[-1]]
        return la.mul(columns, self.C, columns.mT) - self.QC1Q

    @cached_property
    def trace_QC1(self) -> Array:
        """The trace of Q C1."""
        return la.dot(self.q, self.Qq[..., : self.q.shape[-1]]) / self.sigma2

    @cached_property
    def trace_QC2(self) -> Array:
        """The trace of Q C2."""
        g = self.q.shape[-1]
        return la.trace(la.mul(self.Q[..., :g, :g], self.C)) - self.trace_QC1


def frozen_array(name: str, value: Any, *shape: int) -> Array:
    """A read-only copy in the given shape; -1 is any length, and a vector may omit an axis."""
    array = np.array(as_finite(name, value))
    if array.ndim < len(shape):
        ones = [1] * (len(shape) - 1)
        array = array.reshape(-1, *ones)
    lengths_fit = all(n in (-1, actual) for n, actual in zip(shape, array.shape, strict=False))
    if array.ndim != len(shape) or not lengths_fit:
        wanted = ", ".join("any" if n < 0 else str(n) for n in shape)
        raise InputError(f"{name} must have shape ({wanted}), not {np.shape(value)}.")
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class StaticModel:
    """y = Y2 beta + Z1 gamma + u, with first stage Y2 = (Z1, Z2) pi + V.

    Parameters
    ----------
    beta : (g,)
    pi : (k1 + k2, g)
        First-stage coefficients, those of `exog` first.
    cov : (g + 1, g + 1)
        The covariance of one row of (u, V).
    instruments : (T, k2)
    exog : (T, k1), optional
        No constant is added.
    gamma : (k1,), optional
    errors
        A law from `simeqlib.errors`.
    mixing : (g + 1, g + 1), optional
        If given, `cov` and `errors` describe other errors e, and (u, V)' = mixing e. This is how
        a system's structural errors become reduced-form ones.

    Examples
    --------
    >>> z = np.random.default_rng(0).normal(size=(50, 3))
    >>> model = sq.StaticModel(beta=1, pi=[0.4, 0.4, 0.4], cov=[[1, 0.5], [0.5, 1]], instruments=z)
    >>> model.simulate(1000, rng=0).endog.shape
    (1000, 50, 1)
    """

    _: KW_ONLY
    beta: Any
    pi: Any
    cov: Any
    instruments: Any
    exog: Any = None
    gamma: Any = ()
    errors: Law = Normal()
    mixing: Any = None

    def __post_init__(self) -> None:
        def store(name: str, *shape: int, default: Array | None = None) -> tuple[int, ...]:
            value = default if getattr(self, name) is None else getattr(self, name)
            object.__setattr__(self, name, frozen_array(name, value, *shape))
            return getattr(self, name).shape

        (g,) = store("beta", -1)
        T, k2 = store("instruments", -1, -1)
        _, k1 = store("exog", T, -1, default=np.empty((T, 0)))
        store("gamma", k1)
        store("pi", k1 + k2, g)
        store("cov", g + 1, g + 1)
        store("mixing", g + 1, g + 1, default=np.eye(g + 1))
        check_law(self.errors)
        if not 1 <= g <= k2 or k1 + k2 >= T:
            raise InputError(
                f"A model needs 1 <= g <= k2 and k1 + k2 < T; here g = {g} endogenous regressors, "
                f"k2 = {k2} instruments, k1 = {k1} and T = {T}."
            )
        if np.isnan(self._generator.factor).any():
            raise InputError("The columns of exog and instruments are collinear. Remove one.")

    @classmethod
    def canonical(
        cls, T: int, k2: int, mu2: float, rho: float, beta: float = 1.0, errors: Law | None = None
    ) -> "StaticModel":
        """One regressor, unit error variances with correlation `rho`, and concentration `mu2`.

        With normal errors nothing else about the instruments matters; here they are cosines.

        There are `T` observations and `k2` instruments. `beta` is the true coefficient, and
        `errors` is a distribution from `simeqlib.errors`, by default the normal.

        >>> round(sq.StaticModel.canonical(T=50, k2=4, mu2=20, rho=0.5).concentration, 6)
        20.0
        """
        T, k2 = check_count("T", T), check_count("k2", k2)
        check_memory(4 * T * k2, f"A model with {T:,} rows and {k2:,} instruments", "Ask for less.")
        check_number("rho", rho, -1, 1)
        check_number("mu2", mu2)
        if mu2 < 0:
            raise InputError(f"The concentration parameter mu2 cannot be negative, but is {mu2}.")
        times, frequencies = np.arange(T) + 0.5, np.arange(1, k2 + 1)
        z = np.sqrt(2) * np.cos(np.pi / T * np.outer(times, frequencies))
        pi = np.full(k2, np.sqrt(mu2 / (k2 * T)))
        cov = [[1, rho], [rho, 1]]
        return cls(beta=beta, pi=pi, cov=cov, instruments=z, errors=errors or Normal())

    @property
    def params(self) -> Array:
        """The true (beta, gamma)."""
        return np.concatenate([self.beta, self.gamma])

    @property
    def names(self) -> list[str]:
        """The coefficients' names, in the order of `params`."""
        g = len(self.beta)
        betas = ["beta"] if g == 1 else [f"beta{i + 1}" for i in range(g)]
        return betas + [f"gamma{i + 1}" for i in range(len(self.gamma))]

    @property
    def size(self) -> int:
        """How many numbers one simulated sample holds."""
        return len(self.instruments) * len(self.cov)

    @property
    def error_cov(self) -> Array:
        """The covariance of one row of (u, V)."""
        return self.mixing @ self.cov @ self.mixing.T

    @property
    def third_moments(self) -> Array:
        """E[e_i e_j e_k] for one row e of (u, V)."""
        own = self.errors.third_moments(self.cov)
        return np.einsum("ia,jb,kc,abc->ijk", self.mixing, self.mixing, self.mixing, own)

    @property
    def concentration(self) -> float:
        """The concentration parameter mu^2; with several regressors, its smallest eigenvalue."""
        signal = la.gram(self._generator.mean[len(self.gamma) :, 1:])
        return float(la.roots(signal, self.error_cov[1:, 1:])[0])

    @property
    def mean_regressors(self) -> Array:
        """E[X] = (Z pi, Z1)."""
        Z = np.hstack([self.exog, self.instruments])
        return np.hstack([Z @ self.pi, self.exog])

    @cached_property
    def expansion(self) -> Expansion:
        """The input to the functions of `simeqlib.theory`."""
        require_alike(self.errors)
        factor = orthonormalise(self.mean_regressors)[1]
        if np.isnan(factor).any():
            raise InputError("The rank condition fails, so the expansions do not exist.")
        Q = la.gram(la.solve_upper(factor, np.eye(len(factor))).T)
        cov = self.error_cov
        L = self.instruments.shape[1] - len(self.beta)
        Q.flags.writeable = cov.flags.writeable = False  # every caller gets these same arrays
        return Expansion(Q, q=cov[1:, 0], C=cov[1:, 1:], sigma2=cov[0, 0], L=L)

    @cached_property
    def _factor(self) -> Array:
        return covariance_factor(self.cov, len(self.cov))

    @cached_property
    def _generator(self) -> Generator:
        basis, factor = orthonormalise(np.hstack([self.exog, self.instruments]))
        source = structural_generator(basis, factor, factor @ self.pi, self.params)
        loading = source.loading @ self.mixing @ self._factor
        effects = self.errors._absorbed
        return replace(source, loading=loading, absorbed=effects, nested=effects)

    def simulate(self, replications: int, *, rng: Seed = None) -> Sample:
        """Draw a batch of samples that share the exogenous variables.

        `replications` is the number of samples, and `rng` seeds them.
        """
        replications = check_count("replications", replications)
        check_memory(replications * self.size, f"{replications:,} samples", "Use sq.simulate.")
        shape = (len(self.cov), replications, len(self.instruments))
        shocks = self.errors.shocks(random_generator(rng), shape, self._factor)
        return GeneratedSample(self._generator, shocks, self.exog, self.instruments)
