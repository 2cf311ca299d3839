"""Laws for the errors. Each changes their shape and leaves their covariance alone.

A law draws independent shocks with mean 0 and variance 1, and the model multiplies them by the
lower Cholesky factor of its covariance matrix, as in Phillips and Liu-Evans's equation (19).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simeqlib._checks import Array, InputError, as_finite, check_number


def covariance_factor(cov: object, size: int) -> Array:
    """The lower Cholesky factor of a covariance matrix that is checked first."""
    matrix = np.atleast_2d(as_finite("cov", cov))
    if matrix.shape != (size, size):
        raise InputError(f"cov must be {size} by {size}, one row per error, not {matrix.shape}.")
    if not np.allclose(matrix, matrix.T, rtol=1e-8, atol=0):
        raise InputError("cov must be symmetric.")
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError("cov must be positive definite. Is a correlation 1 or more?") from None


class Law:
    """The base of the error laws. A subclass defines `shocks`, and `skewness` if it is skewed."""

    _alike = True  # whether the rows' errors are uncorrelated, with one covariance
    _absorbed = 0  # how many fixed effects, all within clusters, have been removed from the errors

    @property
    def _tails(self) -> tuple[float, bool]:
        """The shocks' highest finite moment, and whether they are known to reach every value."""
        return math.inf, isinstance(self, Normal | ARCH)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        """Standardised shocks of shape (equations, ..., T), for the Cholesky factor `factor`.

        `shape` is that shape, and `rng` is a NumPy generator.
        """
        raise NotImplementedError

    def skewness(self, factor: Array) -> Array:
        """The third moment of each shock.

        `factor` is the Cholesky factor of the errors' covariance.
        """
        return np.zeros(len(factor))

    def third_moments(self, cov: Array) -> Array:
        """The array of E[e_i e_j e_k] for errors with covariance `cov`."""
        factor = covariance_factor(cov, len(np.atleast_2d(cov)))
        return np.einsum("ia,ja,ka,a->ijk", factor, factor, factor, self.skewness(factor))


def require_alike(errors: Law) -> None:
    if not errors._alike:
        raise InputError(
            "The expansions assume independent errors of equal variance, and "
            f"{type(errors).__name__} errors are not. Use sq.simulate."
        )


def check_law(errors: object) -> None:
    if not isinstance(errors, Law):
        raise InputError(f"errors must be a law such as sq.errors.StudentT(5), not {errors!r}.")


@dataclass(frozen=True)
class Normal(Law):
    """Normal errors.

    >>> float(sq.errors.Normal().third_moments(np.eye(2)).max())
    0.0
    """

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        return rng.standard_normal(shape)


@dataclass(frozen=True)
class Uniform(Law):
    """Uniform shocks: symmetric, with kurtosis 1.8.

    >>> sq.StaticModel.canonical(50, 4, 20, 0.5, errors=sq.errors.Uniform()).errors
    Uniform()
    """

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        return rng.uniform(-math.sqrt(3), math.sqrt(3), shape)


@dataclass(frozen=True)
class StudentT(Law):
    """Student t shocks: symmetric, with kurtosis 3 + 6 / (df - 4) when df exceeds 4.

    >>> sq.errors.StudentT(2)
    Traceback (most recent call last):
    simeqlib._checks.InputError: Student's t has no variance to hold fixed unless df exceeds 2...
    """

    df: float

    def __post_init__(self) -> None:
        check_number("df", self.df)
        if self.df <= 2:
            raise InputError(
                f"Student's t has no variance to hold fixed unless df exceeds 2; it is {self.df}."
            )

    @property
    def _tails(self) -> tuple[float, bool]:
        return math.ceil(self.df - 1e-9) - 1, True

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        return rng.standard_t(self.df, shape) * math.sqrt(1 - 2 / self.df)

    def skewness(self, factor: Array) -> Array:
        if self.df <= 3:
            raise InputError(
                f"Student's t has no third moment unless df exceeds 3; it is {self.df}."
            )
        return super().skewness(factor)


@dataclass(frozen=True)
class Lognormal(Law):
    """Centred lognormal shocks, skewed to the right. `sigma` is the spread of their logarithm.

    >>> sq.errors.Lognormal(0.5).third_moments(np.eye(1)).round(2)
    array([[[1.75]]])
    """

    sigma: float = 0.5

    def __post_init__(self) -> None:
        check_number("sigma", self.sigma, 0, 3)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        logs = rng.normal(-(self.sigma**2) / 2, self.sigma, shape)
        return np.expm1(logs) / math.sqrt(math.expm1(self.sigma**2))

    def skewness(self, factor: Array) -> Array:
        spread = math.expm1(self.sigma**2)
        return np.full(len(factor), (spread + 3) * math.sqrt(spread))


@dataclass(frozen=True)
class ARCH(Law):
    """ARCH(1) shocks: normal given the past, with variance 1 - alpha + alpha times the last square.

    The first shock has variance 1, so every later one has too.

    >>> sq.StaticModel.canonical(50, 4, 20, 0.5, errors=sq.errors.ARCH(0.4)).errors
    ARCH(alpha=0.4)
    """

    alpha: float = 0.5

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, 0, 1)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        by_period = rng.standard_normal((shape[-1], *shape[:-1]))
        for t in range(1, shape[-1]):
            by_period[t] *= np.sqrt(1 - self.alpha + self.alpha * by_period[t - 1] ** 2)
        return np.ascontiguousarray(np.moveaxis(by_period, 0, -1))


def skewness_weights(loadings: Array) -> Array:
    """The matrix that turns independent shocks' skewness into that of `loadings` times them."""
    return (loadings / np.linalg.norm(loadings, axis=1, keepdims=True)) ** 3


@dataclass(frozen=True)
class SkewedBeta(Law):
    """Standardised Beta(a, b) shocks chosen to give each equation's error a target skewness.

    Skewness fixes only one of the two parameters. The rule here is a + b = `concentration`; a
    larger value means heavier tails. A target is unattainable, and refused, if it needs a
    parameter below 0.001, for then nearly all draws coincide and a sample shows no variance.

    `targets` holds the skewness wanted for each equation's error.

    >>> law = sq.errors.SkewedBeta([2, -1])
    >>> moments = law.third_moments(np.array([[1, 0.5], [0.5, 1]]))
    >>> print(moments[0, 0, 0].round(8), moments[1, 1, 1].round(8))
    2.0 -1.0
    """

    targets: Sequence[float]
    concentration: float = 10.0

    def __post_init__(self) -> None:
        check_number("concentration", self.concentration, 0)
        targets = as_finite("The skewness targets", self.targets).ravel()
        object.__setattr__(self, "targets", tuple(targets.tolist()))

    def parameters(self, factor: Array) -> tuple[Array, Array]:
        """The Beta parameters a and b of each shock.

        `factor` is the Cholesky factor of the errors' covariance.
        """
        if len(self.targets) != len(factor):
            raise InputError(f"Give {len(factor)} skewness targets, not {len(self.targets)}.")
        # Third moments of independent shocks add, so their skewness solves a triangular system.
        needed = np.linalg.solve(skewness_weights(factor), self.targets)
        total = self.concentration
        r = np.abs(needed) * (total + 2) / (4 * math.sqrt(total + 1))
        smaller = total / (2 * np.hypot(1, r) * (np.hypot(1, r) + r))
        if smaller.min() < 1e-3:
            worst = smaller.argmin()
            raise InputError(
                f"The skewness {self.targets} is unattainable with this covariance: error "
                f"{worst + 1} would need a shock of skewness {needed[worst]:.0f}, a Beta parameter "
                f"of {smaller[worst]:.1e}. Strongly correlated errors must be skewed alike."
            )
        a = np.where(needed > 0, smaller, total - smaller)
        b = np.where(needed > 0, total - smaller, smaller)
        return a, b

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...], factor: Array) -> Array:
        shocks, total = np.empty(shape), self.concentration
        for row, a, b in zip(shocks, *self.parameters(factor), strict=True):
            mean, inverse_sd = a / total, total * math.sqrt((total + 1) / (a * b))
            np.subtract(rng.beta(a, b, shape[1:]), mean, out=row)
            row *= inverse_sd
        return shocks

    def skewness(self, factor: Array) -> Array:
        a, b = self.parameters(factor)
        return 2 * (b - a) * np.sqrt(a + b + 1) / ((a + b + 2) * np.sqrt(a * b))
