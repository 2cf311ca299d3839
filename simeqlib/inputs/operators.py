"""Expand + - * / : and ** into terms, as R does, refusing any that was meant as arithmetic."""

import math
import re
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from operator import mul

from simeqlib._checks import InputError
from simeqlib.inputs.terms import INTERCEPT, NUMBER, QUOTED, Factor, Term, read_factor

MOST_TERMS = 10_000
"""The most terms that one product or power may expand to."""


def outline(text: str) -> str:
    """`text` with everything inside quotes, parentheses and braces blanked out."""
    depth, kept = 0, []
    for character in re.sub(QUOTED, lambda match: "_" * len(match[0]), text):
        if character in "({":
            depth += 1
        kept.append("_" if depth else character)
        if character in ")}":
            depth -= 1
    return "".join(kept)


def split(text: str, operator: str) -> list[str]:
    """Operands and operators in turn, at the places outside any quotes or parentheses."""
    cuts = [place for match in re.finditer(operator, outline(text)) for place in match.span()]
    return [text[start:stop].strip() for start, stop in pairwise([0, *cuts, len(text)])]


def arithmetic(text: str, effect: str) -> InputError:
    """The refusal of `text`, which does `effect` in place of the arithmetic that it suggests."""
    text = re.sub(r"`(lag\(.*?\))`", r"\1", text.strip())
    return InputError(
        f"In a formula, {text!r} is not arithmetic: it {effect}. For arithmetic write "
        f"I({text.replace('^', '**')}), and put backticks around a column with such a name."
    )


def _check_count(text: str, count: int) -> None:
    if count > MOST_TERMS:
        raise InputError(
            f"{text[:60]!r} would expand to {count:,} terms, above the limit of {MOST_TERMS:,}. "
            "List the interactions that you need."
        )


def _cross(left: list[Term], right: list[Term]) -> list[Term]:
    return list(dict.fromkeys(a * b for a in left for b in right))


@dataclass
class Expansion:
    """Reads the sides of one formula. `nested` keeps each a / b, which only the data can judge."""

    nested: list[tuple[str, list[Term], list[Term]]] = field(default_factory=list)

    def sum(self, text: str, intercept: bool | None = None) -> list[Term]:
        """`intercept` says whether one is implied; inside parentheses it is None."""
        parts = ["+", *split(text, r"(?<![*^/:\s])\s*[-+][-+\s]*|^\s*[-+][-+\s]*")]
        if len(parts) > 2 and not parts[1]:  # the text starts with a sign of its own
            parts = parts[2:]
        terms = dict.fromkeys([INTERCEPT] if intercept else [])
        before, added_nothing = "", False
        for sign, piece in zip(parts[::2], parts[1::2], strict=True):
            minus = sign.count("-") % 2 == 1
            shown = f"{before} {'-' if minus else '+'} {piece}"
            if piece in ("0", "1") and intercept is not None:
                terms.pop(INTERCEPT, None)
                if (piece, minus) in [("1", False), ("0", True)]:
                    terms[INTERCEPT] = None
                continue
            if re.fullmatch(NUMBER, piece) and piece != "1":
                raise arithmetic(shown, "has a number where a term belongs")
            expanded = self.product(piece)
            if not minus:
                added_nothing = all(term in terms for term in expanded)
                terms |= dict.fromkeys(expanded)
            elif added_nothing or not any(term in terms for term in expanded):
                raise arithmetic(shown, f"leaves {piece} out of the model")
            else:
                terms = {term: None for term in terms if term not in expanded}
            before = shown if minus else piece
        return list(terms)

    def product(self, text: str) -> list[Term]:
        parts = split(text, r"(?<!\*)\*(?!\*)|/|%in%")
        if len(parts) > 1 and any(re.fullmatch(f"-?{NUMBER}", part) for part in parts[::2]):
            raise arithmetic(text, "crosses a term with a number")
        return self.combine(text, [self.interaction(part) for part in parts[::2]], parts[1::2])

    def interaction(self, text: str) -> list[Term]:
        parts = split(text, ":")
        return self.combine(text, [self.power(part) for part in parts[::2]], parts[1::2])

    def combine(self, text: str, operands: list[list[Term]], operators: list[str]) -> list[Term]:
        if "*" in operators:
            _check_count(text, math.prod(len(operand) + 1 for operand in operands) - 1)
        elif operators:
            _check_count(text, math.prod(map(len, operands)))
        terms = operands[0]
        for operator, right in zip(operators, operands[1:], strict=True):
            for one, other in ((terms, right), (right, terms)):
                if len(one) == 1 and any(set(one[0].factors) & set(t.factors) for t in other):
                    raise arithmetic(text, f"merges {one[0]} with itself")
            if operator == ":":
                terms = _cross(terms, right)
            elif operator == "*":
                terms = terms + right + _cross(terms, right)
            elif operator == "/":
                self.nested.append((text, terms, right))
                terms = terms + _cross([reduce(mul, terms, INTERCEPT)], right)
            else:  # %in% nests the other way round
                terms = right + _cross([reduce(mul, right, INTERCEPT)], terms)
            terms = list(dict.fromkeys(terms))
        return terms

    def power(self, text: str) -> list[Term]:
        base, *rest = split(text, r"\*\*|\^")
        if rest and re.fullmatch(rf"\([^-+]+[-+]\s*{NUMBER}\s*\)", base):
            raise arithmetic(text, "crosses terms, and takes no power")
        terms = crossed = self.atom(base)
        if not rest or rest[1:] == ["1"]:
            return terms
        count = sum(term.degree > 0 for term in terms)
        if count < 2 or len(rest) > 2 or not re.fullmatch(r"[1-9]\d*", rest[1]):
            raise arithmetic(text, f"crosses {base} with itself, which adds nothing")
        order = min(int(rest[1]), count)
        _check_count(text, sum(math.comb(count, k + 1) for k in range(order)))
        for _ in range(order - 1):
            crossed = _cross(crossed, terms)
        return crossed

    def atom(self, text: str) -> list[Term]:
        if text[:1] + text[-1:] == "()":
            return self.sum(text[1:-1])
        if re.fullmatch(NUMBER, text) and float(text):  # 2:x scales x
            return [INTERCEPT if text == "1" else Term((Factor(text, text),))]
        try:
            return [Term((read_factor(text),))]
        except (SyntaxError, IndexError):
            raise SyntaxError(f"{text!r} is not a term" if text else "a term is missing") from None
