"""Read linear restrictions on coefficients, such as "educ = 0, exper = 2 * tenure"."""

import re

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_choice
from simeqlib.inputs.identities import CONSTANT, parse_identity
from simeqlib.inputs.terms import alias


def read_restrictions(text: str, terms: list[str]) -> tuple[Array, Array]:
    """R and q of R delta = q. A term is written as the summary prints it, or in backticks."""
    if not isinstance(text, str):
        raise InputError(f"Write the restrictions as one string, such as '{terms[0]} = 0'.")
    # A term's name may hold commas and operators, so give each a plain one first.
    aliases = [alias(term) for term in terms]
    spellings = {name: j for j, term in enumerate(terms) for name in (term, f"`{term}`")}
    names = sorted((name for name in spellings if not re.fullmatch(r"[\d.]+", name)), key=len)[::-1]
    pattern = rf"(?<![\w.`])(?:{'|'.join(map(re.escape, names))})(?![\w.`])"
    plain = re.sub(pattern, lambda match: aliases[spellings[match[0]]], text)
    if re.search(rf"\b{CONSTANT}\b", plain):  # not a term of this fit; an identity reads it as 1
        check_choice("term", CONSTANT, terms)
    columns = [*aliases, CONSTANT]
    rows = []
    for part in plain.split(","):
        try:
            weights = parse_identity(part if "=" in part else f"{part} = 0").weights
        except InputError:
            raise InputError(
                f"Cannot read the restrictions {text!r}. Write linear ones in {terms[:12]}, "
                f"such as '{terms[0]} = 0', with commas between them."
            ) from None
        for name in weights.keys() - set(columns):
            check_choice("term", name, terms)
        rows.append([weights.get(name, 0.0) for name in columns])
    R, q = np.array(rows)[:, :-1], -np.array(rows)[:, -1]
    if la.coefficient_rank(R) < len(R):
        raise InputError(
            f"The restrictions {text!r} repeat or contradict each other, or name no term."
        )
    return R, q
