"""Which moments each estimator of a run has. This is worked out afresh when a run is opened."""

import dataclasses
import math
from typing import Any

from simeqlib.estimators import methods
from simeqlib.estimators.properties import Moments
from simeqlib.inference.estimator import Estimator
from simeqlib.models import laws
from simeqlib.samples.counts import Counts


def _rebuild(module: Any, description: Any, otherwise: Any = None) -> Any:
    """The method or the law that was described, if it is one of ours."""
    match description:
        case [str(name), dict(fields)] if dataclasses.is_dataclass(getattr(module, name, None)):
            return getattr(module, name)(**fields)
    return otherwise


def _format_1_facts(
    design: dict[str, Any], recipe: Estimator, highest: int | None
) -> dict[str, Any]:
    """Format 1 kept no sizes, only Kinal's order: L, L // 3 once corrected, or T - k1 - g."""
    name, fields = design["model"] if isinstance(design["model"], list) else (None, {})
    lagged = name == "DynamicEquation"
    law = (fields["model"][1] if lagged else fields).get("errors")
    order, everywhere = _rebuild(laws, law, laws.Law())._tails
    n, rule = Counts(T=10**9, k1=0, k2=10**6, g=1), recipe.rule  # so large as to limit nothing
    if highest is not None and not isinstance(rule, methods.Fuller | methods.Jive | methods.GMM):
        if rule.weights(n)[0] < 1:
            n = Counts(highest + 1, 0, 1, 1)
        else:
            L = highest * (3 if recipe.correction == "analytic" else 1)
            n = dataclasses.replace(n, k2=1 + L)
    return {"counts": dataclasses.asdict(n), "lagged": lagged, "tails": [order, everywhere]}


def moments_of(estimator: Any, facts: dict[str, Any]) -> tuple[Moments, Moments]:
    """Those of the estimate and of its variance estimate. Nothing is known of a user's function."""
    if type(estimator) is not Estimator:
        return Moments(), Moments()
    order, everywhere = facts["tails"]
    errors = order or math.inf, everywhere
    return estimator._moments(Counts(**facts["counts"]), facts["lagged"], errors=errors)


def saved_moments(design: dict[str, Any]) -> list[tuple[Moments, Moments]]:
    found = []
    for j, description in enumerate(design["options"]):
        recipe, facts = None, design
        if isinstance(description, list) and description[0] == "Estimator":
            options = description[1]
            # Skipping the checks keeps a run readable whose options a later release refuses.
            recipe = Estimator(_rebuild(methods, options["method"], options["method"]))
            vars(recipe).update(cov=options["cov"], correction=options["correction"])
            if "moments" in design:
                facts = _format_1_facts(design, recipe, design["moments"][j])
        found.append(moments_of(recipe, facts))
    return found
