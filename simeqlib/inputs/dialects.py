"""Rewrite the formulas of R, fixest and Stata in ours, for refusals that are ready to paste."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from simeqlib.inputs.operators import outline, split
from simeqlib.inputs.terms import NAME

FOREIGN = re.compile(r"(?<![\w.])(factor|as\.factor|ln|sqrt|[iLl])\(|\.shift\(")
_COMMAND = r"^\s*(?:(?:xt)?ivreg(?:ress|2|hdfe)?(?:\s+(?:2sls|liml|gmm))?|reg(?:ress)?)\s+"
_INNER = r"((?:[^()\[\]=~<>!]|\([^()]*\))+)"
_BRACKET = re.compile(rf"(?<![\w.])[(\[]{_INNER}[=~]{_INNER}[)\]]")
_WORDS = {
    r"(?:as\.factor|factor|i)\(([^,()]+)\)": r"C(\1)",
    rf"i\((\w+),\s*({NAME})\)": r"C(\1):\2",
    r"ln\(": "np.log(",
    r"sqrt\(": "np.sqrt(",
    r"[Ll]\(": "lag(",
    r"(\w+)\.shift\((\d+)\)(?!\.)": r"lag(\1, \2)",
    r"c\.(\w+)##c\.\1\b": r"\1 + I(\1**2)",
    r"c\.(\w+)#c\.\1\b": r"I(\1**2)",
    r"i\.(\w+)": r"C(\1)",
    r"c\.(\w+)": r"\1",
    r"[Ll]\.(\w+)": r"lag(\1, 1)",
    r"[Ll](\d+)\.(\w+)": r"lag(\2, \1)",
    r"[Dd]\.(\w+)": r"I(\1 - lag(\1, 1))",
}


@dataclass(frozen=True)
class Translation:
    """A model in pieces. `effects` are spelled as in fixest, where g^h has one for each pair."""

    response: str
    exog: list[str]
    endog: Sequence[str] = ()
    instruments: Sequence[str] = ()
    effects: Sequence[str] = ()

    def formula(self, dummies: bool = True) -> str:
        terms = list(self.exog)
        if dummies:
            terms += [f"C({effect})".replace("^", "):C(") for effect in self.effects]
        if self.endog:
            excluded = [z for z in self.instruments if z not in self.exog and z != "0"]
            terms.append(f"[{' + '.join(self.endog)} ~ {' + '.join(excluded)}]")
        terms.sort(key=lambda term: term != "0")
        return f"{self.response.strip()} ~ {' + '.join(terms) or 1}"

    def advice(self, can_absorb: bool) -> str:
        """What to paste. Absorbing is far faster than dummies, but takes whole columns only."""
        names = [effect.strip("`") for effect in self.effects]
        if can_absorb and names and "^" not in "".join(names) and (self.exog or self.endog):
            return f'"{self.formula(dummies=False)}" with absorb={names}'
        return f'"{self.formula()}"'


def _terms(text: str) -> list[str]:
    """The terms of a sum, or of a list with spaces between them. '- 1' becomes '0'."""
    text = re.sub(r"-\s*1\s*(?=\+|$)", "+ 0", text)
    parts = split(text, r"\s*\+\s*|(?<![-*/:^\s])\s+(?![-*/:^+\s])")[::2]
    return [part for part in parts if part and part != "1"]


def _effects(text: str) -> list[str]:
    return [re.sub(r"\bC\(([^()]*)\)", r"\1", term) for term in _terms(text) if term != "0"]


def _from_r(response: str, regressors: list[str], parts: list[str]) -> list[Translation]:
    """`parts` are what stands after each '|'."""
    for place, part in enumerate(parts):
        if "~" in part:  # fixest, or lfe with its parentheses
            endog, _, instruments = re.sub(r"^\((.*)\)$", r"\1", part).partition("~")
            others = parts[:place] + parts[place + 1 :]
            effects = _effects(others[0]) if others else []
            return [Translation(response, regressors, _terms(endog), _terms(instruments), effects)]
    if len(parts) == 2 and parts[1] != "0":  # ivreg's three parts
        return [Translation(response, regressors, _terms(parts[0]), _terms(parts[1]))]
    with_effects = Translation(response, regressors, effects=_effects(parts[0]))
    listed = _terms(parts[0])
    exog = [term for term in regressors if term in listed or term == "0"]
    moving = [term for term in regressors if term not in exog]
    if len(parts) > 1 or len(listed) < len(regressors):
        return [with_effects]
    with_instruments = Translation(response, exog, moving, listed)
    return [with_instruments] if exog else [with_instruments, with_effects]


def _from_stata(text: str) -> list[Translation]:
    """Also serves a formula of ours with foreign words, or with Stata's parentheses."""
    if "~" not in text:
        text, *options = split(re.sub(_COMMAND, "", text), r",|\s(?:if|in)\s|\[[afip]w")
        if any("nocons" in option for option in options):
            text += " + 0"
    brackets = _BRACKET.findall(text)
    sides = split(_BRACKET.sub(" ", text), "~|<-|=")[::2]
    words = _terms(sides[0]) if len(sides) == 1 else [sides[0], *_terms(sides[1])]
    if len(sides) > 2 or not words or len(words) + len(brackets) < 2:
        return []
    endog = [term for left, _ in brackets for term in _terms(left)]
    instruments = [term for _, right in brackets for term in _terms(right)]
    return [Translation(words[0], words[1:], endog, instruments)]


def translate(formula: str, columns: Container[str]) -> list[Translation]:
    """The models that `formula` may mean. Two means instruments, or else effects."""
    text = formula
    for theirs, ours in _WORDS.items():
        for match in reversed(list(re.finditer(rf"(?<![\w.`]){theirs}", text))):
            if match[0] not in columns:
                text = text[: match.start()] + match.expand(ours) + text[match.end() :]
    text = " * ".join(split(text, "##")[::2])
    text = ":".join(split(text, "#")[::2])
    if FOREIGN.search(text) or re.search(r"\w\[(?![afip]w)", outline(text)):
        return []  # a form with no counterpart here, such as i(year, ref=2000) or firm[x]
    first, *parts = split(text, r"\|")[::2]
    if not parts:
        return _from_stata(text)
    response, _, right = first.partition("~")
    return _from_r(response, _terms(right), parts) if right and all(parts) else []
