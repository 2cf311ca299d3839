"""Pointwise bands for responses, and Fieller's set for their long run."""

from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib._memory import blocks, check_memory
from simeqlib.dynamics.equations import Equations, Impulse, LongRun
from simeqlib.dynamics.fitted import Fitted
from simeqlib.estimators.estimate import critical_value
from simeqlib.inference.inversion import Intervals, quadratic_below


@dataclass(frozen=True)
class Question:
    """Which responses are wanted."""

    equations: Equations
    impulse: Impulse
    horizon: int
    cumulative: bool

    @property
    def size(self) -> int:
        """About how many numbers it takes to answer for one set of coefficients."""
        periods = self.horizon + 1 + self.equations.lags.depth
        return 2 * periods * len(self.equations.owner) * len(self.equations.fixed)

    def answer(self, params: Array, cov: Array) -> tuple[Array, Array]:
        """The responses, and their standard errors by the delta method."""
        with np.errstate(all="ignore"):  # explosive responses may overflow
            values, gradient = self.equations.responses(params, self.impulse, self.horizon)
            if self.cumulative:
                values, gradient = values.cumsum(axis=-2), gradient.cumsum(axis=-2)
            flat = gradient.reshape(*gradient.shape[:-2], -1)
            variances = (flat * (cov @ flat)).sum(axis=-2).reshape(values.shape)
        return values, np.sqrt(np.maximum(variances, 0))

    def answer_each(self, draws: Array, covs: Array) -> tuple[Array, Array]:
        """`answer` for every bootstrap draw, in blocks of bounded memory."""
        cells = (self.horizon + 1) * self.equations.fixed.shape[1]
        check_memory(4 * len(draws) * cells, "The bootstrap's responses", "Use a shorter horizon.")
        answers = [self.answer(draws[part], covs[part]) for part in blocks(len(draws), self.size)]
        values, std_errors = zip(*answers, strict=True)
        return np.concatenate(values), np.concatenate(std_errors)


def delta_band(fit: Fitted, question: Question, level: float) -> tuple[Array, Array]:
    values, std_errors = question.answer(fit.params, fit.cov)
    margin = critical_value(fit.df, level) * std_errors
    return values - margin, values + margin


def _critical(distances: Array, std_errors: Array, level: float) -> Array:
    """The quantile of the draws' absolute t statistics. One that cannot be computed is infinite."""
    with np.errstate(all="ignore"):
        t = np.where(distances == 0, 0.0, np.abs(distances) / std_errors)
    ranked = np.sort(np.where(np.isnan(t), np.inf, t), axis=0)
    rank = int(np.ceil(round(level * (len(t) + 1), 9)))
    return ranked[min(rank, len(t)) - 1]


def _is_certain(std_errors: Array) -> Array:
    """Mark the responses that the equations' form fixes, so that any error is only rounding."""
    return std_errors <= 1e-13 * std_errors.max(axis=-1, keepdims=True)


def bootstrap_band(
    fit: Fitted, question: Question, level: float, resamples: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The symmetric bootstrap t: the delta band, with the draws' critical value for the table's."""
    values, std_errors = question.answer(fit.params, fit.bootstrap_cov())
    drawn, drawn_errors = question.answer_each(*fit.draws(fit.params, resamples, rng))
    critical = _critical(drawn - values, drawn_errors, level)
    margin = np.where(_is_certain(std_errors), 0.0, critical) * std_errors
    return values - margin, values + margin


def _less_bias(equations: Equations, estimates: Array, bias: Array) -> Array:
    """Each row of `estimates`, less as much of the bias as leaves it stable."""
    corrected = estimates.copy()
    waiting = np.flatnonzero(equations.is_stable(estimates))  # an unstable one is left alone
    for share in np.linspace(1, 0.05, 20):
        candidates = estimates[waiting] - share * bias
        stable = equations.is_stable(candidates)
        corrected[waiting[stable]] = candidates[stable]
        waiting = waiting[~stable]
        if not waiting.size:
            break
    return corrected


def kilian_band(
    fit: Fitted, question: Question, level: float, resamples: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Kilian's (1998) percentiles: one bootstrap estimates the bias, and a second the spread."""
    first_draws, _ = fit.draws(fit.params, resamples, rng)
    bias = first_draws.mean(axis=0) - fit.params
    corrected = _less_bias(fit.equations, fit.params[None], bias)[0]
    draws, covs = fit.draws(corrected, resamples, rng)
    values, _ = question.answer_each(_less_bias(fit.equations, draws, bias), covs)
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    return lower, upper


def _error_at(long_run: LongRun, cov: Array, variable: int, candidate: float) -> Array:
    """The standard error of (N - candidate * D) / D, with N and D linearised."""
    gap = long_run.values[..., variable, None] - candidate
    gradient = long_run.gradient[..., variable] + gap * long_run.log_denominator_gradient
    return np.sqrt(np.maximum(la.quadratic(cov, gradient), 0))


def fieller_set(
    fit: Fitted,
    impulse: Impulse,
    variable: int,
    level: float,
    resamples: int | None,
    rng: np.random.Generator,
) -> Intervals:
    """The r with (N - r D)^2 <= c^2 var(N - r D). With `resamples`, c comes from the bootstrap."""
    cov = fit.bootstrap_cov() if resamples else fit.cov
    long_run = fit.equations.long_run(fit.params, impulse)
    estimate = float(long_run.values[variable])
    variances = (long_run.gradient * (cov @ long_run.gradient)).sum(axis=0)
    if _is_certain(np.sqrt(np.abs(variances)))[variable]:
        return [(estimate, estimate)]
    if resamples:
        draws, covs = fit.draws(fit.params, resamples, rng)
        drawn = fit.equations.long_run(draws, impulse)
        distances = drawn.values[:, variable] - estimate
        c = _critical(distances, _error_at(drawn, covs, variable, estimate), level)
    else:
        c = critical_value(fit.df, level)
    # For x = r - estimate, the condition is x^2 <= c^2 var(slope - x * denominator).
    slope, denominator = long_run.gradient[:, variable], long_run.log_denominator_gradient
    around_estimate = quadratic_below(
        a=1 / c**2 - denominator @ cov @ denominator,
        half=-(slope @ cov @ denominator),
        c=-variances[variable],
    )
    return [(float(estimate + low), float(estimate + high)) for low, high in around_estimate]
