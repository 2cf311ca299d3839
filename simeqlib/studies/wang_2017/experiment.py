"""Simulate Wang's system for one draw of X, which serves every T and L as in its program."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simeqlib._checks import Array, warn
from simeqlib.approximations.dynamic import dynamic_bias
from simeqlib.inference.estimator import Estimator
from simeqlib.models.dynamic import DynamicEquation
from simeqlib.samples.sample import Sample
from simeqlib.studies.settings import Piece, Settings, autoregression
from simeqlib.studies.wang_2017 import _RUNWAY, _as_programmed

THEIRS, _THEIR_RESAMPLES, _CHUNK = 20_000, 199, 1000
Design = tuple[int, int, tuple[str, ...]]
"""T, L and the estimators wanted."""


class Sizes(NamedTuple):
    """Samples for each draw of X: uncorrected, and for each correction; then resamples."""

    plain: int
    analytic: int
    bootstrap: int
    resamples: int


def uncorrected(estimator: str) -> str:
    """The prefix "c" marks the analytic correction, and "boot" the bootstrap's."""
    return estimator.removeprefix("boot").removeprefix("c")


def first_order(equation: DynamicEquation, sample: Sample) -> Array:
    """H X'u, the (n, coefficients) leading term of the estimation error. Its mean is zero.

    X is the regressors without their current errors. The first equation includes a leading block
    of the predetermined variables, so Z is in the model's own order.
    """
    Z = np.concatenate([sample.exog, sample.instruments], axis=-1)
    fitted = Z @ equation.model.reduced_form[:, 1 : 1 + sample.endog.shape[-1]]
    X = np.concatenate([fitted, sample.exog], axis=-1)
    rows = X.reshape(-1, X.shape[-1])
    mean_XX = rows.T @ rows / len(X)
    u = sample.residuals(equation.params)
    Xu = (u[:, None, :] @ X)[:, 0]
    return np.linalg.solve(mean_XX, Xu.T).T


def _errors(
    equation: DynamicEquation, methods: Sequence[str], n: int, rng: np.random.Generator
) -> dict[str, Array]:
    chunks = []
    for start in range(0, n, _CHUNK):
        sample = equation.simulate(min(_CHUNK, n - start), rng=rng)
        errors = {method: Estimator(method)(sample).params - equation.params for method in methods}
        chunks.append(errors | {"first order": first_order(equation, sample)})
    return {key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]}


def _corrections(
    equation: DynamicEquation, estimator: str, sizes: Sizes, rng: np.random.Generator
) -> Array:
    """Each sample's error before and after correction, and its squared error after.

    A bootstrap's mean does not depend on its number of resamples. Its own noise adds to the squared
    error, so the part that the thesis's 199 resamples would not have is taken out.
    """
    method, B = uncorrected(estimator), sizes.resamples
    chunks = []
    if estimator.startswith("boot"):
        n = sizes.bootstrap
        recipe = Estimator(method, "bootstrap", correction="bootstrap", resamples=B)
    else:
        n, recipe = sizes.analytic, Estimator(method, correction="analytic")
    for start in range(0, n, _CHUNK // 4):
        sample = equation.simulate(min(_CHUNK // 4, n - start), rng=rng)
        estimate = recipe._estimate(sample, rng)  # a moment that is missing is marked in its cells
        after = estimate.params - equation.params
        squares = after**2
        if estimator.startswith("boot"):
            squares -= (1 / B - 1 / _THEIR_RESAMPLES) * estimate.std_errors**2
        chunks.append([after + estimate.bias, after, squares])
    errors = np.concatenate(chunks, axis=1)
    usable = np.isfinite(errors).all(axis=(0, 2))
    if not usable.all():
        warn(f"{estimator} overflowed in {(~usable).sum()} of {n} samples, which are left out.")
    return errors[:, usable]


def _mean(x: Array) -> Array:
    """The mean and its standard error."""
    return np.array([x.mean(axis=0), x.std(axis=0) / np.sqrt(len(x))])


def _statistics(
    settings: Settings, key: str, equation: DynamicEquation, wanted: Sequence[str], sizes: Sizes
) -> Iterator[tuple[str, str, Array]]:
    """Estimator, statistic, and the (2, coefficients) values and standard errors."""
    methods = sorted({uncorrected(estimator) for estimator in wanted})
    errors = _errors(equation, methods, sizes.plain, settings.rng(key))
    # Taking away most of the leading term leaves it as noisy as in the thesis's larger run.
    control = (1 - np.sqrt(sizes.plain / THEIRS)) * errors["first order"]
    for method in methods:
        approximate = dynamic_bias(equation.expansion, method, "thesis")
        parts = {
            "approx_bias": approximate.total,
            "simultaneity_part": approximate.simultaneity,
            "dynamic_part": approximate.dynamic,
        }
        for name, values in parts.items():
            yield method, name, np.array([values, 0 * values])  # a formula has no standard error
        bias, mse = _mean(errors[method] - control), _mean(errors[method] ** 2)
        yield method, "mc_bias", bias
        yield method, "mse", mse
        yield method, "asymptotic", _mean(errors["first order"] ** 2)
        for name in sorted(set(wanted) & {f"c{method}", f"boot{method}"}):
            rng = settings.rng(f"{key}-{name}")
            before, after, squares = _corrections(equation, name, sizes, rng)
            change, size = _mean(after - before), (before**2).mean(axis=0)
            ratio = squares.mean(axis=0) / size
            ratio_se = _mean(squares - ratio * before**2)[1] / size
            yield name, "mc_bias", np.array([bias[0] + change[0], np.hypot(bias[1], change[1])])
            se = np.hypot(ratio * mse[1], ratio_se * mse[0])
            yield name, "mse", np.array([ratio * mse[0], se])


def simulate(
    settings: Settings, covariance: str, draw: int, designs: Sequence[Design], sizes: Sizes
) -> Piece:
    """One draw's values and standard errors, under keys such as "50/4/c2sls/mse"."""
    x = autoregression(settings.rng(f"x-{draw}"), _RUNWAY + 100, 10, 0.9)
    piece = {}
    for T, L, wanted in designs:
        model, key = _as_programmed(x, T, L, covariance), f"{T}-{L}-{draw}"
        for reduced in (False, True):
            if names := [name for name in wanted if name.endswith("ols") == reduced]:
                equation = model.reduced_equation(0) if reduced else model.equation(0)
                for name, statistic, values in _statistics(settings, key, equation, names, sizes):
                    piece[f"{T}/{L}/{name}/{statistic}"] = values
    return piece


def sizes(settings: Settings) -> tuple[dict[str, int], Sizes]:
    """The draws of X under each covariance, and the sizes for each draw."""
    return settings.pick(
        small=({"program": 3, "stated": 1}, Sizes(40, 10, 10, 3)),
        default=({"program": 200, "stated": 5}, Sizes(400, 40, 100, 5)),
        paper=({"program": 200, "stated": 5}, Sizes(THEIRS, THEIRS, THEIRS, 19)),
    )


def run(settings: Settings, designs: Sequence[Design]) -> dict[str, Piece]:
    """For each covariance, the draws' pieces stacked along a first axis."""
    counts, each = sizes(settings)
    probe = "program", 0, [(50, 2, ("boot2sls", "cfuller1", "cols"))], Sizes(8, 4, 4, 2)
    stacked = {}
    for covariance, count in counts.items():
        jobs = [(covariance, draw, designs, each) for draw in range(count)]
        pieces = settings.map(simulate, jobs, probe)
        stacked[covariance] = {key: np.array([piece[key] for piece in pieces]) for key in pieces[0]}
    return stacked
