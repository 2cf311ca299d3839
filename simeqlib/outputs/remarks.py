"""What the summaries say about the diagnostics of a fit that has endogenous regressors."""

from typing import TYPE_CHECKING

import numpy as np

from simeqlib.estimators.methods import TSLS
from simeqlib.estimators.properties import simplest, uses_instruments
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.strength import critical_effective_f
from simeqlib.samples.sample import Sample

if TYPE_CHECKING:
    from simeqlib.outputs.diagnostics import Diagnostics


def assumption(sample: Sample, estimator: Estimator) -> str:
    return str(estimator.sandwich(sample._sizes.T)) if estimator._sandwiched else "classical"


def headline(found: "Diagnostics", estimator: Estimator) -> tuple[str, float]:
    """The one figure that says most about strength under the fit's covariance, and its name."""
    several = len(found.first_stage_f) > 1
    if not estimator._sandwiched:
        return "Cragg-Donald F" if several else "First-stage F", found.cragg_donald.value
    if several:
        return "Kleibergen-Paap F", found.kleibergen_paap.value
    return "Effective F", found.effective_f.value


def brief(found: "Diagnostics", sample: Sample, estimator: Estimator) -> str:
    """One line on strength and overidentification."""
    name, value = headline(found, estimator)
    parts = [f"{name}: {value:.1f}"]
    if len(found.first_stage_f) > 1:
        name, each = "first-stage F", found.first_stage_f
        if estimator._sandwiched:
            name, each = "Sanderson-Windmeijer F", found.sanderson_windmeijer
        parts.append(f"{name}: " + ", ".join(f"{f.value:.1f}" for f in each.values()))
    if found.overidentification and estimator.cov != "bekker":  # it fails with many instruments
        name, test = "Sargan", found.sargan
        if estimator._sandwiched:
            name, test = "Hansen's J", found.hansen_j
        parts.append(f"{name}: " + (f"p = {test.pvalue:.3f}" if test.value >= 0 else "undefined"))
    return f"Diagnostics ({assumption(sample, estimator)}). {'; '.join(parts)}."


def advice(found: "Diagnostics", sample: Sample, estimator: Estimator) -> list[str]:
    """A further line, if the instruments are many or not clearly strong."""
    if not uses_instruments(estimator.rule):
        return []
    n, (name, value) = sample._sizes, headline(found, estimator)
    wild = len(estimator.sandwich(n.T).ways) == 1 and not sample._lagged
    call = "confidence_set(" if n.g == 1 else "the joint test(..., "
    remedy = f"Report {call}'ar'{', resamples=999' * wild})."
    if n.g == 1 and estimator._sandwiched:
        needed = found.effective_f_critical(simplified=True)
    else:  # with several regressors no value is known, so take that for one instrument
        needed = critical_effective_f(np.eye(n.k2 if n.g == 1 else 1), 10)
    if not value > needed:
        return [
            f"The instruments may be weak ({name} is not above {needed:.1f}), and these "
            f"intervals can cover too seldom. {remedy}"
        ]
    if n.k2 > 20 and simplest(estimator.rule) == TSLS:
        return [f"With {n.k2} instruments, 2SLS can be biased even at this F. {remedy}"]
    return []
