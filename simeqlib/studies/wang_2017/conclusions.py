"""What Wang concludes, as measures of whole columns averaged over our draws of X."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simeqlib._checks import Array
from simeqlib.studies import replicas
from simeqlib.studies.claims import Case, Claim
from simeqlib.studies.wang_2017.experiment import uncorrected

_AXIS = "T and L"
OPPOSITE = Claim(
    "opposite",
    "The simultaneity and dynamic parts of the bias of 2SLS tend to have opposite signs.",
    "Share of coefficients",
    "above",
    0.5,
    _AXIS,
)
FULLER = Claim(
    "fuller",
    "Fuller's estimator is much less biased than 2SLS.",
    "Fuller's bias ÷ that of 2SLS",
    "below",
    0.5,
    _AXIS,
)
UNBIASED = Claim(
    "unbiased",
    "The analytic corrections give almost unbiased estimates.",
    "Share of the bias left",
    "below",
    0.2,
    _AXIS,
)
MSE = Claim(
    "mse",
    "They do not inflate the MSE.",
    "Corrected MSE ÷ uncorrected",
    "below",
    1.05,
    _AXIS,
)
BOOTSTRAP = Claim(
    "bootstrap",
    "The bootstrap removes less of the bias than they do.",
    "Extra share of the bias left",
    "above",
    0,
    _AXIS,
)
RISES = Claim(
    "rises",
    "For a given X, a coefficient's bias can rise with T.",
    "Share of draws of X",
    "above",
    0.05,
    "Change in T",
)
_LABELS = {"2sls": "2SLS", "fuller1": "Fuller", "ols": "OLS"}

Columns = Callable[[str, str], tuple[Array, Array] | None]
"""For an estimator and statistic: the printed column, and ours as (draws, 2, coefficients) values
and standard errors. None if it was not run, or does not exist."""


def _ratio(top: Any, bottom: Any, weights: Array, rng: np.random.Generator) -> tuple[float, Array]:
    """The ratio of two columns' weighted sums: as printed, and on average over our draws."""
    (printed_top, our_top), (printed_bottom, our_bottom) = top, bottom
    readable = np.isfinite(printed_top + printed_bottom)
    top_sum = printed_top[readable] @ weights[readable]
    printed = top_sum / (printed_bottom[readable] @ weights[readable])
    each_draw = np.column_stack([our_top[:, 0] @ weights, our_bottom[:, 0] @ weights])
    sums = replicas.averages(each_draw, rng)
    return printed, sums[:, 0] / sums[:, 1]


def _share(top: Any, bottom: Any, rng: np.random.Generator) -> tuple[float, Array]:
    """One bias over another, both along the second's mean direction, which noise cannot inflate."""
    _, our_bottom = bottom
    return _ratio(top, bottom, our_bottom[:, 0].mean(axis=0), rng)


def design_cases(case: str, column: Columns, rng: np.random.Generator) -> Iterator[Case]:
    """The evidence from one T and L."""
    static, dynamic = column("2sls", "simultaneity_part"), column("2sls", "dynamic_part")
    if static and dynamic:
        printed, ours = ((a * b < 0).mean(axis=-1) for a, b in zip(static, dynamic, strict=True))
        yield Case(OPPOSITE, "2SLS", case, printed, replicas.averages(ours[:, 0], rng))
    fuller, bias = column("fuller1", "mc_bias"), column("2sls", "mc_bias")
    if fuller and bias:
        yield Case(FULLER, "Fuller", case, *_share(fuller, bias, rng))
    for name in ("c2sls", "cfuller1", "cols"):
        method = uncorrected(name)
        bias, label = column(method, "mc_bias"), _LABELS[method]
        if analytic := column(name, "mc_bias"):
            yield Case(UNBIASED, label, case, *_share(analytic, bias, rng))
            if bootstrap := column(f"boot{method}", "mc_bias"):
                extra = bootstrap[0] - analytic[0], bootstrap[1] - analytic[1]
                yield Case(BOOTSTRAP, label, case, *_share(extra, bias, rng))
        if mse := column(name, "mse"):
            weights = np.ones(len(mse[0]))
            yield Case(MSE, label, case, *_ratio(mse, column(method, "mse"), weights, rng))


def rises(before: Array, after: Array, rng: np.random.Generator) -> Array:
    """The share of draws in which some bias grows in size by four standard errors.

    Noise alone would do that to one of 17 coefficients in under 0.1% of draws.
    """
    growth = (abs(after[:, 0]) - abs(before[:, 0])) / np.hypot(before[:, 1], after[:, 1])
    return replicas.averages((growth > 4).any(axis=1).astype(float), rng)
