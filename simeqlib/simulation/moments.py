"""Which moments each estimator of a run has. This is worked out afresh when a run is opened."""

import dataclasses
import math
from typing import Any, NamedTuple

from simeqlib.estimators.base import Method
from simeqlib.estimators.methods import METHODS, resolve
from simeqlib.estimators.properties import Moments, moments
from simeqlib.inference.covariances import kind_of
from simeqlib.inference.estimator import Estimator
from simeqlib.models import laws
from simeqlib.samples.counts import Counts

UNKNOWN = Moments(), Moments()
"""Nothing is known of a test, or of a user's function."""


class _Recipe(NamedTuple):
    """An `Estimator` without its checks, so that a run opens whose options are now refused."""

    method: Method
    cov: str
    correction: str | None

    def moments(self, facts: dict[str, Any]) -> tuple[Moments, Moments]:
        """Those of the estimate, and of its estimated variance."""
        sizes, lagged = Counts(**facts["counts"]), facts["lagged"]
        order, unbounded = facts["tails"]
        errors = order or math.inf, unbounded
        variance = "bootstrap" if kind_of(self.cov).resampled else "variance"
        return (
            moments(self.method, sizes, "estimate", self.correction, lagged=lagged, errors=errors),
            moments(self.method, sizes, variance, lagged=lagged, errors=errors),
        )


def moments_of(estimator: Any, facts: dict[str, Any]) -> tuple[Moments, Moments]:
    if type(estimator) is not Estimator:
        return UNKNOWN
    return _Recipe(estimator.rule, estimator.cov, estimator.correction).moments(facts)


def saved_moments(design: dict[str, Any]) -> list[tuple[Moments, Moments]]:
    each = []
    for j, description in enumerate(design["options"]):
        if not (isinstance(description, list) and description[0] == "Estimator"):
            each.append(UNKNOWN)
            continue
        options = description[1]
        recipe = _Recipe(_saved_method(options["method"]), options["cov"], options["correction"])
        if "moments" in design:
            each.append(recipe.moments(_format_1_facts(design, recipe, design["moments"][j])))
        else:
            each.append(recipe.moments(design))
    return each


def _saved_method(description: Any) -> Method:
    if isinstance(description, str):
        return resolve(description)
    name, fields = description
    return METHODS[name](**fields)


def _saved_law(description: Any) -> laws.Law:
    match description:
        case [str(name), dict(fields)] if dataclasses.is_dataclass(getattr(laws, name, None)):
            return getattr(laws, name)(**fields)
    return laws.Law()


def _format_1_facts(design: dict[str, Any], recipe: _Recipe, highest: int | None) -> dict[str, Any]:
    """Format 1 kept no sizes, only Kinal's order: L, L // 3 once corrected, or T - k1 - g."""
    name, fields = design["model"] if isinstance(design["model"], list) else (None, {})
    lagged = name == "DynamicEquation"
    model = fields["model"][1] if lagged else fields
    tails = _saved_law(model.get("errors"))._tails
    sizes = Counts(T=10**9, k1=0, k2=10**6, g=1)  # so large as to limit nothing
    if highest is not None:
        order = moments(recipe.method, sizes).most
        if order == sizes.df_structural:
            sizes = Counts(T=highest + 1, k1=0, k2=1, g=1)
        elif order > 0:
            L = 3 * highest if recipe.correction == "analytic" else highest
            sizes = dataclasses.replace(sizes, k2=1 + L)
    return {"counts": dataclasses.asdict(sizes), "lagged": lagged, "tails": tails}
