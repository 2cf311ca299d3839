"""Keep an endogenous variable from passing as an exogenous one."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from simeqlib._checks import Array, InputError
from simeqlib.inputs.formula import Parsed
from simeqlib.inputs.terms import variables

_ROWS, _DEPTH = 300, 12  # how many rows, and how far back, a hand-made lag is looked for


def check_roles(parsed: Parsed) -> None:
    """Refuse a term that is given two roles, or built from an endogenous variable."""
    fixed = [*parsed.exog, *parsed.instruments]
    for term in set(parsed.instruments) & set(parsed.exog):
        raise InputError(
            f"{str(term)!r} is both a regressor and an excluded instrument. Exogenous "
            "regressors are instruments already; remove it from the bracket."
        )
    if parsed.response in parsed.terms[1:]:
        raise InputError(f"The response {str(parsed.response)!r} is also on the right-hand side.")
    exogenous = set(variables(fixed))
    for term in [*parsed.endog, parsed.response]:
        # Of w:x, or of y / pop, one variable may be exogenous, but not all of them.
        names = variables([term])
        leads = [name for name in names if parsed.lags.get(name, (name, 0))[1] < 0]
        names = leads or [name for name in names if name not in parsed.lags] or names
        if not names or not exogenous.issuperset(names) or (len(names) > 1 and not parsed.endog):
            continue
        through = str(next(t for t in fixed if names[0] in variables([t])))
        role = "The response" if term == parsed.response else "The regressor"
        raise InputError(
            f"{role} {str(term)!r} is endogenous but would instrument itself through the term "
            f"{through!r}. Remove that term, use a lag, or move it left of the bracket's '~'."
        )


def _matches(later: Array, before: Array) -> bool:
    same = later == before
    distinct = len(np.unique(later[same]))
    if same.all() and distinct > 1 and len(same) > 15:
        return True
    # In a stacked panel, each unit's first rows break the match.
    return same.mean() > 0.45 and distinct > max(5, len(same) / 4)


def hand_made_lags(moving: Mapping[str, Array], fixed: Mapping[str, Array]) -> list[str]:
    """A caution if one of the `fixed` columns is one of the `moving` ones, shifted."""
    for name, source in product(fixed, moving):
        z, y = fixed[name][:_ROWS], moving[source][:_ROWS]
        if np.isin(z, y).mean() <= 0.4:
            continue
        for k in range(1, min(_DEPTH, len(y) // 2) + 1):
            if _matches(z[k:], y[:-k]) or _matches(z[:-k], y[k:]):  # in either row order
                return [
                    f"{name!r} is {source!r} shifted by {k} row(s), so it responds to past "
                    "errors, but the correction or bootstrap holds it fixed. Write "
                    f"lag({source}, {k}) in its place, and use fit_dynamic."
                ]
    return []
