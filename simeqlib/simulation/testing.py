"""Tests in a simulation: what the engine needs of one, and a wrapper for a user's own."""

import copy
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from simeqlib._checks import Array, InputError, as_floats, check_count
from simeqlib.samples.sample import Sample


@runtime_checkable
class Test(Protocol):
    """Public classes implement this, so its members begin with an underscore."""

    @property
    def _first_tested(self) -> int:
        """The coefficient under whose name its results are reported."""

    def _pvalues(self, sample: Sample, nulls: Array, rng: np.random.Generator) -> Array:
        """One row of p-values for each row of `nulls`, which has a value for every coefficient."""

    def _cautions(self, sample: Sample, level: float) -> list[str]:
        """What is known against the test on samples of this size."""


def call_own(
    function: Callable[..., Any], sample: Sample, *arguments: Any, rng: np.random.Generator
) -> Any:
    """Call a user's function, with `rng` if it takes that. It may alter the copy that it gets."""
    options = {"rng": rng} if "rng" in inspect.signature(function).parameters else {}
    return function(copy.deepcopy(sample), *arguments, **options)


@dataclass(frozen=True, eq=False)
class OwnTest:
    function: Callable[..., Any]
    tested: tuple[int, ...]

    @property
    def _first_tested(self) -> int:
        return self.tested[0]

    def _pvalues(self, sample: Sample, nulls: Array, rng: np.random.Generator) -> Array:
        if max(self.tested) >= nulls.shape[1]:
            raise InputError(
                f"tested={list(self.tested)} counts the model's {nulls.shape[1]} coefficient(s) "
                "from 0."
            )
        return np.array([self._at(sample, null[list(self.tested)], rng) for null in nulls])

    def _at(self, sample: Sample, null: Array, rng: np.random.Generator) -> Array:
        returned = call_own(self.function, sample, null, rng=rng)
        if isinstance(returned, tuple) and len(returned) == 2:
            _, returned = returned
        are_verdicts = np.asarray(returned).dtype == bool
        pvalues = as_floats("A test's p-values", returned)
        if pvalues.shape not in (sample.batch, (*sample.batch, 1)):
            raise InputError(
                f"A test must return one p-value for each sample, in the shape {sample.batch}, but "
                f"returned {pvalues.shape}."
            )
        if are_verdicts or (pvalues < 0).any() or (pvalues > 1 + 1e-9).any():
            raise InputError(
                "A test must return p-values, between 0 and 1, and not its statistics or verdicts. "
                "In a pair, the p-values come second."
            )
        return pvalues.reshape(sample.batch)

    def _cautions(self, sample: Sample, level: float) -> list[str]:
        return []


def as_test(function: Callable[..., Any], tested: int | Sequence[int] = (0,)) -> Test:
    """Mark a function of your own as a test, so that `simulate` reports its size and power.

    Without this, `simulate` reads a pair of arrays as estimates and their standard errors.

    Parameters
    ----------
    function
        It is called as ``function(sample, null)``, and with `rng` if it has that argument. `sample`
        is a batch, and `null` an array with one value for each tested coefficient. It returns one
        p-value for each sample, or a pair of statistics and p-values.
    tested
        The positions of the coefficients that it tests, counting from 0 with the endogenous
        regressors first. The results appear under the name of the first that is listed.

    Returns
    -------
    object
        Hand it to `simulate`, which tests the true values for the size, and `null` for the power.

    Examples
    --------
    >>> def anderson_rubin(sample, null):
    ...     return sq.robust_test(sample, null)
    >>> run = sq.simulate(model, sq.as_test(anderson_rubin), 20_000, rng=0)
    >>> run.summary("size")["value"].round(2).tolist()
    [0.05]
    """
    try:
        inspect.signature(function).bind_partial("sample", "null")
    except TypeError:
        raise InputError(
            "as_test needs a function of a sample and a null value, such as "
            "lambda sample, null: sq.robust_test(sample, null)."
        ) from None
    listed = np.atleast_1d(tested).tolist()
    positions = tuple(check_count("Each position in tested", position, 0) for position in listed)
    if not positions or len(set(positions)) < len(positions):
        raise InputError(f"tested must list one coefficient or more, each once, not {tested!r}.")
    return OwnTest(function, positions)


def look_like_pvalues(first: Array, second: Array) -> bool:
    """Whether a pair that is read as estimates and standard errors seems to be a test's results.

    P-values lie between 0 and 1, differ by a large factor, and fall as the statistic grows.
    """
    finite = np.isfinite(first) & np.isfinite(second)
    statistics, pvalues = first[finite][:1000], second[finite][:1000]
    if len(pvalues) < 20 or pvalues.min() < 0 or pvalues.max() > 1:
        return False
    if pvalues.max() <= 20 * pvalues.min():
        return False

    # A two-sided test's p-value falls on each side of some centre, which need not be zero.
    distances = np.abs(statistics - statistics[pvalues.argmax()])
    correlation = np.corrcoef(distances.argsort().argsort(), pvalues.argsort().argsort())[0, 1]
    return bool(correlation < -0.9)
