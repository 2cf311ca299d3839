"""Tell an option that the user gave from its default, so that none is ignored in silence."""

from simeqlib._checks import warn
from simeqlib._random import Seed
from simeqlib.inference import rules
from simeqlib.inference.estimator import Estimator


class Default(int):
    """A default that differs from the same number typed by the user."""


RESAMPLES = Default(rules.RESAMPLES)


def number(option: int) -> int:
    """The plain number, which is what an `Estimator` holds and a saved run stores."""
    return int(option) if isinstance(option, Default) else option


def check_bootstrap_options(estimator: Estimator, resamples: int, rng: Seed) -> None:
    """Warn if `resamples` or `rng` was given to a fit that draws nothing."""
    given = {"resamples=": not isinstance(resamples, Default), "rng=": rng is not None}
    unused = " or ".join(name for name in given if given[name])
    if unused and not estimator.resampled:
        warn(
            f"This fit does not use {unused}, since neither cov nor correction is 'bootstrap'. "
            "For a bootstrap test or set, give them to test() or confidence_set()."
        )
