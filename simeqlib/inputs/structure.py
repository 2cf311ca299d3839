"""A system's arrays, and whether each equation is identified."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simeqlib._checks import Array
from simeqlib.estimators.system import missing_rank
from simeqlib.inputs.identities import Identity
from simeqlib.inputs.matrices import Coding
from simeqlib.inputs.rank import Names, Origins
from simeqlib.inputs.rows import Rows
from simeqlib.inputs.terms import Term


@dataclass(frozen=True)
class Structure:
    """A system's equations, with `values` holding every column that they name.

    The `predetermined` columns of different equations may overlap. `basis` spans them without
    overlap, and `twins` maps each column that is a multiple of one in the basis to that one.
    `codings` made the equations' predetermined columns, and `added` lists further instruments.
    """

    equations: dict[str, Names]
    identities: list[Identity]
    endogenous: list[str]
    predetermined: list[str]
    basis: list[str]
    twins: dict[str, str]
    values: dict[str, Array]
    origins: Origins
    rows: Rows
    codings: list[Coding]
    added: list[Term]

    def stack(self, names: Sequence[str]) -> Array:
        return np.array([self.values[name] for name in names]).reshape(-1, len(self.rows.index)).T

    @cached_property
    def names(self) -> list[str]:
        """Every column; in a complete system, the endogenous and then the predetermined ones."""
        first = [name for name in self.endogenous + self.predetermined if name in self.values]
        return list(dict.fromkeys([*first, *self.values]))

    @property
    def predetermined_terms(self) -> list[Term]:
        return [term for coding in self.codings for term in coding.terms]

    @cached_property
    def terms(self) -> pd.MultiIndex:
        pairs = [(key, t) for key, names in self.equations.items() for t in names.regressors]
        return pd.MultiIndex.from_tuples(pairs, names=["equation", "term"])

    @cached_property
    def owner(self) -> Array:
        return pd.factorize(self.terms.get_level_values(0))[0]

    @property
    def incomplete(self) -> str:
        """Why the equations and identities do not determine the endogenous variables, if so."""
        used = {name for e in self.equations.values() for name in [e.response, *e.endog]}
        if nonlinear := sorted(used - set(self.endogenous)):
            return f"{nonlinear[0]!r} is not one of the endogenous columns themselves"
        count = len(self.equations) + len(self.identities)
        if count != len(self.endogenous):
            return (
                f"there are {count} equations and identities for {len(self.endogenous)} "
                "endogenous variables"
            )
        return ""

    def coefficients(self) -> tuple[Array, Array]:
        """For a complete system, `fixed` and `variable` as `Likelihood` defines them."""
        order = self.endogenous + self.predetermined
        known = [{names.response: 1.0} for names in self.equations.values()]
        known += [identity.weights for identity in self.identities]
        fixed = np.array([[weights.get(name, 0.0) for weights in known] for name in order])
        return fixed, np.array([order.index(term) for _, term in self.terms])

    def verdicts(self) -> dict[str, str]:
        """Whether each equation is identified; a failure starts with "not"."""
        short = [0] * len(self.equations)
        if not self.incomplete:
            order = self.endogenous + self.predetermined
            terms = [order.index(self.twins.get(term, term)) for _, term in self.terms]
            short = missing_rank(self.coefficients()[0], np.array(terms), self.owner)
        verdicts = {}
        for (key, names), lacking in zip(self.equations.items(), short, strict=True):
            excluded, needed = len(names.instruments), len(names.endog)
            if excluded < needed:
                verdicts[key] = (
                    f"not identified: the order condition fails, as it excludes {excluded} "
                    f"predetermined variable(s) and needs {needed}"
                )
            elif lacking:
                verdicts[key] = (
                    "not identified: the rank condition fails, as the variables that it excludes "
                    "do not shift each of the other equations separately"
                )
            elif excluded == needed:
                verdicts[key] = "just identified"
            else:
                verdicts[key] = f"overidentified by {excluded - needed}"
        return verdicts
