"""Multipliers and impulse responses, labelled, with their bands and a plot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_choice, check_count, check_number, warn
from simeqlib._memory import check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.dynamics import bands
from simeqlib.dynamics.equations import UNIT_ROOT, Impulse
from simeqlib.dynamics.fitted import Fitted
from simeqlib.inference.rules import RESAMPLES, check_level
from simeqlib.outputs.sets import ConfidenceSet
from simeqlib.outputs.tables import Summarised, Table, number


class Responses(Summarised):
    """How each endogenous variable responds over time to one impulse.

    `multipliers` and `impulse_responses` return this, for a `SystemFit` or a `fit_dynamic` result.
    The values use any corrected coefficients. The bands and sets are the uncorrected fit's.

    Attributes
    ----------
    values : DataFrame
        One row for each period from 0 to the horizon, and one column for each variable.
    long_run : Series
        The sum of the responses over all periods, which is also the effect of a lasting change. It
        is NaN if the equations are unstable. It has no standard error; see `long_run_set`.
    """

    def __init__(
        self,
        fit: Fitted,
        params: Array,
        impulse: Impulse,
        cause: str,
        variables: list[str],
        horizon: int,
        cumulative: bool,
    ) -> None:
        horizon = check_count("horizon", horizon, 0)
        if not isinstance(cumulative, bool | np.bool_):
            raise InputError(f"cumulative must be True or False, not {cumulative!r}.")
        self._fit, self._cause, self._variables = fit, cause, variables
        self._question = bands.Question(fit.equations, impulse, horizon, bool(cumulative))
        check_memory(self._question.size, f"A horizon of {horizon:,} periods", "Ask for less.")
        self.values = self._frame(self._question.answer(params, fit.cov)[0])
        self._notes = []
        largest = abs(fit.equations.recursion(params).roots[0])
        if largest < UNIT_ROOT:
            long_run = fit.equations.long_run(params, impulse).values
        else:
            long_run = np.full(len(variables), np.nan)
            self._notes.append(
                f"The fitted equations are unstable (largest root {largest:.3f}), so the responses "
                "do not die out, and there is no long run."
            )
        self.long_run = pd.Series(long_run, variables, name="long run")
        warn(*self._notes)

    def _frame(self, values: Array) -> pd.DataFrame:
        periods = pd.RangeIndex(len(values), name="horizon")
        return pd.DataFrame(values + 0.0, periods, self._variables)  # adding 0 turns -0 into 0

    def bands(
        self,
        level: float = 0.95,
        method: str = "bootstrap",
        resamples: int = RESAMPLES,
        rng: Seed = None,
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of a confidence interval for each entry of `values`.

        Each interval holds for its own entry, and not for the whole path at once. They need strong
        instruments and independent errors. Their coverage has been simulated for 3SLS and for one
        equation by OLS, with classical errors. It falls where a response has almost died out, and
        at long horizons in a short sample with cycles.

        Parameters
        ----------
        level
            The confidence level.
        method
            "bootstrap" is the symmetric bootstrap t. "delta" is the delta method, which is quick
            and too narrow in small samples. "kilian" takes percentiles of a bootstrap that
            corrects its own bias (Kilian 1998), and suits OLS.
        resamples, rng
            The number of bootstrap samples, and their seed.

        Examples
        --------
        >>> rates = sq.fit_dynamic("tbilrate ~ lag(tbilrate, 1) + infl", sq.datasets.load("macro"))
        >>> lower, upper = rates.multipliers("infl", horizon=4).bands(rng=0)
        >>> lower.shape
        (5, 1)
        """
        check_choice("method", method, ("bootstrap", "delta", "kilian"))
        resamples = _check_options(level, method, resamples)
        if method == "delta":
            lower, upper = bands.delta_band(self._fit, self._question, level)
        else:
            band = bands.kilian_band if method == "kilian" else bands.bootstrap_band
            lower, upper = band(self._fit, self._question, level, resamples, random_generator(rng))
        return self._frame(lower), self._frame(upper)

    def long_run_set(
        self,
        variable: str | None = None,
        level: float = 0.95,
        method: str = "bootstrap",
        resamples: int = RESAMPLES,
        rng: Seed = None,
    ) -> ConfidenceSet:
        """Fieller's confidence set for one entry of `long_run`.

        The long run is a ratio N / D. The set holds each r for which N - r D is not significantly
        different from zero. It is an interval, or, if D itself could be zero, two rays or the
        whole line. It covers too seldom when a root is very near 1.

        Parameters
        ----------
        variable
            The variable that responds. It may be left out if there is only one.
        level
            The confidence level.
        method
            The critical value comes from the "bootstrap", or with "delta" from the usual table.
        resamples, rng
            The number of bootstrap samples, and their seed.

        Examples
        --------
        >>> macro = sq.datasets.load("macro")[1:]
        >>> rates = sq.fit_dynamic("tbilrate ~ lag(tbilrate, 1) + infl", macro)
        >>> rates.multipliers("infl").long_run_set(method="delta")
        95% Fieller set for tbilrate in the long run: [0.71..., 1.53...]
        """
        if variable is None and len(self._variables) == 1:
            variable = self._variables[0]
        check_choice("variable", variable, self._variables)
        check_choice("method", method, ("bootstrap", "delta"))
        resamples = _check_options(level, method, resamples)
        fit = self._fit
        if la.coefficient_rank(fit.equations.at_rest(fit.params)) < len(self._variables):
            raise InputError(
                "The equations have a root of exactly 1, so there is no long run. Does an identity "
                "define a stock that no equation uses?"
            )
        position, generator = self._variables.index(str(variable)), random_generator(rng)
        draws = resamples if method == "bootstrap" else None
        intervals = bands.fieller_set(
            fit, self._question.impulse, position, level, draws, generator
        )
        name = "bootstrap Fieller" if draws else "Fieller"
        return ConfidenceSet(intervals, f"{variable} in the long run", name, level)

    def plot(
        self,
        variables: str | Sequence[str] | None = None,
        level: float = 0.95,
        method: str = "bootstrap",
        resamples: int = RESAMPLES,
        rng: Seed = None,
    ) -> Any:
        """A Matplotlib figure of the responses with their bands, one panel for each variable.

        `variables` picks some of them. `level`, `method`, `resamples` and `rng` are as for `bands`.
        """
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError("plot needs Matplotlib: pip install matplotlib") from None
        shown = np.atleast_1d(self._variables if variables is None else variables).tolist()
        for name in shown or [None]:
            check_choice("variable", name, self._variables)
        lower, upper = self.bands(level, method, resamples, rng)
        columns = min(len(shown), 3)
        rows = math.ceil(len(shown) / columns)
        figure = plt.figure(figsize=(7.5, 0.8 + 2.4 * rows), layout="constrained")
        for place, name in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, place)
            axes.axhline(0, color="grey", linewidth=0.8)
            axes.fill_between(lower.index, lower[name], upper[name], alpha=0.25, linewidth=0)
            axes.plot(self.values[name], marker="o", markersize=3)
            axes.set(xlabel="Periods later", ylabel="Response")
            axes.set_title(name, parse_math=False)
            axes.locator_params("x", integer=True)
        figure.suptitle(f"{self._title()}, with {100 * level:g}% bands", parse_math=False)
        return figure

    def _title(self) -> str:
        kind = "Cumulative responses" if self._question.cumulative else "Responses"
        return f"{kind} to {self._cause}"

    def summary(self) -> Table:
        """The responses as a table, with the long run beneath them."""
        rows = [[str(period), *map(_cell, values)] for period, values in self.values.iterrows()]
        rows.append(["Long run", *map(_cell, self.long_run)])
        notes = ["The long run is the sum of all the responses.", *self._notes]
        return Table(self._title(), ["Periods later", *self._variables], rows, notes)


def _cell(value: float) -> str:
    return number(round(value, 12) + 0.0)  # a response that is zero may come out as 1e-17


def _check_options(level: float, method: str, resamples: int) -> int:
    check_number("level", level, 0, 1)
    resamples = check_count("resamples", resamples, 2)
    if method != "delta":
        check_level(level, resamples, tails=2 if method == "kilian" else 1)
    elif resamples != RESAMPLES:
        warn("method='delta' draws no bootstrap samples, so it does not use resamples=.")
    return resamples
