"""What the summaries advise about a fit that has endogenous regressors."""

import numpy as np
import scipy

from simeqlib.estimators.family import TSLS
from simeqlib.estimators.properties import uses_instruments
from simeqlib.inference import strength
from simeqlib.inference.ceilings import weak_test_cannot_reject
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.scores import Scores
from simeqlib.samples.sample import Sample


def advice(
    sample: Sample, estimator: Estimator, scores: Scores | None, name: str, F: float
) -> list[str]:
    """Further lines, if the instruments are weak or many, or their tests are of no use.

    `F` measures their strength, and has this `name`. `scores` is given if the fit has a sandwich.
    """
    if not uses_instruments(estimator.rule):
        return []
    sizes = sample._sizes
    sandwich = estimator.sandwich(sizes.T)
    can_resample = len(sandwich.ways) == 1 and not sample._lagged and sizes.g == 1
    arguments = "'ar', resamples=999" if can_resample else "'ar'"
    if sizes.g == 1:
        remedy = f"Report confidence_set({arguments})."
    else:
        remedy = "Report confidence_set('ar', term=...) for each coefficient."

    powerless = ""
    if scores:
        df = sizes.L + 1  # for one coefficient, with any others left free
        powerless = weak_test_cannot_reject(
            "Anderson-Rubin", sandwich, sizes, df, 0.95, can_resample
        )
    lines = []
    needed = _strong_enough(sample, scores)
    weak = not needed < F
    if weak:
        lines.append(
            f"The instruments may be weak ({name} is not above {needed:.1f}), and these "
            f"intervals can cover too seldom. {remedy}"
        )
    elif sizes.k2 > 20 and estimator.rule._simplest() == TSLS:
        lines.append(f"With {sizes.k2} instruments, 2SLS can be biased even at this F. {remedy}")
    if powerless:
        lines.append(powerless)
    elif scores and sizes.g == 1 and not weak:
        lines += _unbounded_despite_f(scores)
    return lines


def _strong_enough(sample: Sample, scores: Scores | None) -> float:
    """Montiel Olea and Pflueger's simplified critical value, for a bias of 10%."""
    sizes = sample._sizes
    if sizes.g > 1:  # no value is known, so take that for one instrument
        first_stage_cov = np.eye(1)
    elif scores:
        first_stage_cov = scores.spread(scores.outside[:, 1:])[0, :, 0]
    else:
        first_stage_cov = np.eye(sizes.k2)
    return strength.critical_effective_f(first_stage_cov, 10)


def _unbounded_despite_f(scores: Scores) -> list[str]:
    statistic = strength.score_at_infinity(scores)
    critical = scipy.special.chdtri(scores.r.k2, 0.05)
    if not statistic < critical:
        return []
    return [
        "The Anderson-Rubin set is unbounded although F is large: too few independent rows or "
        f"clusters carry the first stage (score statistic {statistic:.1f}, needs {critical:.1f}). "
        "F and the t interval are unreliable too."
    ]
