"""The model that a fitted equation suggests."""

import numpy as np

from simeqlib._checks import Array
from simeqlib.models.dependence import Wild
from simeqlib.models.static import StaticModel
from simeqlib.samples.sample import Sample


def fitted_model(
    sample: Sample, params: Array, strength: float, clusters: Array | None, bandwidth: int
) -> StaticModel:
    """The sample's own Z, its estimates as the truth, and its residuals with random signs."""
    sample = sample._explicit
    r = sample.reduction
    params = np.pad(params, (0, r.p - len(params)))  # for effects that became regressors
    pi = r.reduced_form[:, 1:].copy()
    pi[r.k1 :] *= np.sqrt(strength)
    residuals = np.column_stack([sample.residuals(params), sample.first_stage_residuals])
    errors = residuals * r.residual_scales()
    law = Wild(errors, clusters, bandwidth)
    # This is not a field, so that the model's description in saved runs does not depend on it.
    object.__setattr__(law, "_absorbed", r.absorbed)
    return StaticModel(
        beta=params[: r.g],
        gamma=params[r.g :],
        pi=pi,
        cov=errors.T @ errors / r.T,
        exog=sample.exog,
        instruments=sample.instruments,
        errors=law,
    )
