"""Recognise a fit's term however its calls are spaced, and its interaction ordered."""

from collections.abc import Iterable

from simeqlib.inputs.restrictions import standard_spelling


def factors_of(term: str) -> tuple[str, ...]:
    """The factors of an interaction, sorted, so that a:b and b:a are one term."""
    factors, depth = [""], 0
    for character in standard_spelling(str(term)):
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if character == ":" and depth == 0:
            factors.append("")
        else:
            factors[-1] += character
    return tuple(sorted(factors))


def own_spelling(term: str, terms: Iterable[str]) -> str:
    """What `terms` call `term`; itself if they lack it."""
    terms = list(terms)
    if term in terms:
        return term
    factors = factors_of(term)
    return next((own for own in terms if factors_of(own) == factors), term)
