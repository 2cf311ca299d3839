"""Tell an option that the user gave from its default, so that none is ignored in silence."""

from simeqlib._checks import warn
from simeqlib.inference import rules
from simeqlib.inference.estimator import Estimator


class Default(int):
    """A default that differs from the same number typed by the user."""


RESAMPLES = Default(rules.RESAMPLES)


def number(option: int) -> int:
    """The plain number, which is what an `Estimator` holds and a saved run stores."""
    return int(option) if isinstance(option, Default) else option


def check_bootstrap_options(estimator: Estimator, resamples: int) -> None:
    """Warn if `resamples` was given to a fit that draws nothing. An idle seed misleads nobody."""
    if not isinstance(resamples, Default) and not estimator.resampled:
        warn(
            "This fit does not use resamples=, since neither cov nor correction is 'bootstrap'. "
            "For a bootstrap test or set, give it to test() or confidence_set()."
        )
