"""Read linear restrictions on coefficients, such as "educ = 0, exper = 2 * tenure"."""

import re

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_choice
from simeqlib.inputs.formula import name_lags
from simeqlib.inputs.identities import CONSTANT, parse_identity
from simeqlib.inputs.terms import NAME, alias, read_factor

_INSIDE = "[^()]*"
for _ in range(6):  # a regular expression can match parentheses only to a set depth
    _INSIDE = rf"(?:[^()]|\({_INSIDE}\))*"
_EXPRESSION = re.compile(rf"{NAME}\({_INSIDE}\)|\{{[^{{}}]*\}}")


def standard_spelling(text: str) -> str:
    """`text` with each call in one spelling, however it is spaced or quoted."""

    def respell(match: re.Match[str]) -> str:
        try:
            return read_factor(name_lags(match[0])[0]).text.replace("`", "")
        except (SyntaxError, InputError):  # a column's name may only look like a call
            return match[0]

    return re.sub(r"\s*:\s*", ":", _EXPRESSION.sub(respell, text))


def read_restrictions(text: str, terms: list[str]) -> tuple[Array, Array]:
    """R and q of R delta = q. A term is spelled as in the formula or the summary."""
    if not isinstance(text, str):
        raise InputError(f"Write the restrictions as one string, such as '{terms[0]} = 0'.")
    # A term's name may hold commas and operators, so give each a plain one first.
    spellings = {standard_spelling(term): alias(term) for term in terms}
    spellings |= {f"`{name}`": plain for name, plain in spellings.items()}
    names = [name for name in spellings if not re.fullmatch(r"[\d.]+", name)]
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    plain = re.sub(
        rf"(?<![\w.`])({either})(?![\w.`])", lambda m: spellings[m[0]], standard_spelling(text)
    )
    if re.search(rf"\b{CONSTANT}\b", plain):  # not a term of this fit; an identity reads it as 1
        check_choice("term", CONSTANT, terms)
    columns = [*map(alias, terms), CONSTANT]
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
