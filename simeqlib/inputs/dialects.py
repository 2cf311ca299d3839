"""Rewrite the formulas of R, fixest and Stata in ours, for refusals that are ready to paste."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from simeqlib.inputs.operators import outline, split
from simeqlib.inputs.terms import NAME, QUOTED

_COMMAND = r"\s*(?:(?:xt)?ivreg(?:ress|2|hdfe)?(?:\s+(?:2sls|liml|gmm))?|reg(?:ress)?)\s+"
_HABITS = {
    r"(?:as\.factor|factor|i)\(": "C(",
    r"ln\(": "np.log(",
    r"ifelse\(": "np.where(",
    r"(sqrt|log1p|sin|cos|floor)\(": r"np.\1(",
    r"(?:L|l)\(": "lag(",
    r"(?:diff|d)\((\w+)\)": r"I(\1 - lag(\1, 1))",
    r"(\w+)\.shift\((\d+)\)(?!\.)": r"lag(\1, \2)",
    r"(\w+)\.shift\(\)(?!\.)": r"lag(\1, 1)",
    r"c\.(\w+)##c\.\1\b": r"\1 + I(\1**2)",
    r"c\.(\w+)#c\.\1\b": r"I(\1**2)",
    r"TRUE\b": "True",
    r"FALSE\b": "False",
}
_PREFIXES = {
    r"i\.(\w+)": r"C(\1)",
    r"c\.(\w+)": r"\1",
    r"[Ll]\.(\w+)": r"lag(\1, 1)",
    r"[Ll](\d+)\.(\w+)": r"lag(\2, \1)",
    r"[Dd]\.(\w+)": r"I(\1 - lag(\1, 1))",
}


def _words(text: str, columns: Container[str]) -> str:
    """Other programs' functions and prefixes, such as factor(g), i.g and L2.x."""
    for old, new in (_HABITS | _PREFIXES).items():
        pattern = re.compile(rf"(?<![\w.]){old}")
        pieces = re.split(f"({QUOTED})", text)
        pieces[::2] = [
            pattern.sub(lambda m, new=new: m[0] if m[0] in columns else m.expand(new), piece)  # type: ignore
            for piece in pieces[::2]
        ]
        text = "".join(pieces)
    return "".join({"##": " * ", "#": ":"}.get(p, p) for p in re.split(f"({QUOTED}|##?)", text))


def _terms(text: str) -> list[str]:
    """The terms of a sum, or of a list with spaces between them. '- 1' becomes '0'."""
    text = re.sub(r"-\s*1\s*(?=\+|$)", "+ 0", text)
    parts = split(text, r"\s*\+\s*|(?<![-*/:^\s])\s+(?![-*/:^+\s])")[::2]
    return [part for part in parts if part and part != "1"]


def _dummies(effect: str) -> list[str]:
    """fixest's g^h has an effect for each pair, g[x] slopes too, and g[[x]] slopes alone."""
    sloped = re.fullmatch(r"([^\[]+)\[(\[?)([^\[\]]+)\]\]?", effect)
    names, slopes_only, slopes = sloped.groups() if sloped else (effect, "", "")
    groups = ":".join(f"C({name.strip()})" for name in names.split("^"))
    return [groups] * (not slopes_only) + [f"{groups}:{x}" for x in slopes.split(",") if x]


@dataclass(frozen=True)
class Translation:
    """A model in pieces. `effects` are spelled as in fixest."""

    response: str
    exog: list[str]
    endog: Sequence[str] = ()
    instruments: Sequence[str] = ()
    effects: Sequence[str] = ()

    @property
    def formula(self) -> str:
        """Our formula, with any effects as dummies."""
        dummies = [term for effect in self.effects for term in _dummies(effect)]
        exog = sorted(self.exog + dummies, key=lambda term: term != "0")
        excluded = " + ".join(dict.fromkeys(z for z in self.instruments if z not in [*exog, "0"]))
        bracket = [f"[{' + '.join(self.endog)} ~ {excluded}]"] if self.endog else []
        return f"{self.response.strip()} ~ {' + '.join(exog + bracket) or 1}"

    def advice(self, can_absorb: bool) -> str:
        """What to paste. Absorbing is far faster than dummies, but takes whole columns only."""
        columns = all(re.fullmatch(rf"`[^`]+`|{NAME}", effect) for effect in self.effects)
        if not (can_absorb and self.effects and columns and (self.exog or self.endog)):
            return f'"{self.formula}"'
        names = [effect.strip("`") for effect in self.effects]
        return f'"{replace(self, effects=()).formula}" with absorb={names}'


def _effects(text: str) -> list[str]:
    terms = _terms(re.sub(r",\s+", ",", text))  # or g[x, z] would be read as a list
    return [re.sub(r"\bC\(([^()]*)\)", r"\1", term) for term in terms if term != "0"]


def _with_bars(response: str, first: str, *parts: str) -> list[Translation]:
    regressors = _terms(first)
    for i, part in enumerate(parts):
        if "~" in part:  # fixest, or lfe with its parentheses
            endog, _, given = (part[1:-1] if part[0] == "(" else part).partition("~")
            effects = _effects(parts[0] if i else "+".join(parts[1:2]))
            moving = _terms(endog.replace("|", "+"))
            return [Translation(response, regressors, moving, _terms(given), effects)]
    only_effects = Translation(response, regressors, effects=_effects(parts[0]))
    if parts[1:2] == ("0",) or "[" in outline(parts[0]):  # lfe without instruments, or slopes
        return [only_effects]
    if len(parts) > 1:  # ivreg's three parts
        return [Translation(response, regressors, _terms(parts[0]), _terms(parts[1]))]
    signed = ["+", *split(parts[0], r"[-+]")]
    z = [term for sign, term in zip(signed[::2], signed[1::2], strict=True) if sign == "+"]
    if "." in z:  # the regressors again, less those that are subtracted
        z = [t for t in regressors if t in z or t not in signed] + [t for t in z if t != "."]
    known = {"0", *(term.replace(" ", "") for term in z)}
    endog_terms = [term for term in regressors if term.replace(" ", "") not in known]
    exog = [term for term in regressors if term not in endog_terms]
    included = {"", "1", *(term.replace(" ", "") for term in exog)}
    z = [term for term in z if term.replace(" ", "") not in included]
    found = [Translation(response, exog, endog_terms, z)] if len(z) >= len(endog_terms) else []
    return found if exog and found else [*found, only_effects]


def translate(formula: str, columns: Container[str]) -> list[Translation]:
    """The models that `formula` may mean. Two means instruments, or else effects."""
    text = _words(formula, columns)
    if call := re.fullmatch(r"\s*(?:ivreg|feols|felm|iv_robust|lm)\((.*)\)\s*", text, re.DOTALL):
        text = split(call[1], ",")[0]
    if "|" in outline(text) and "~" in outline(text):
        first, *parts = split(text, r"\|")[::2]
        response, _, right = first.partition("~")
        return _with_bars(response, right, *parts) if right and all(parts) else []
    options: list[str] = []
    if "~" not in text:  # Stata
        text, *options = split(re.sub(f"^{_COMMAND}", "", text), r",|\s(?:if|in)\s|\[[afip]w")
    elif split(text, r",|\+\s*$")[1:]:
        return []
    inner = r"((?:[^()\[\]=~<>!]|\([^()]*\))+)"
    block = re.compile(rf"(?<![\w.])[(\[]{inner}[=~]{inner}[)\]]")
    blocks, rest = block.findall(text), block.sub(" ", text)
    if len(sides := split(rest, r"~|<-|=")) == 3:
        response, exog = sides[0], _terms(sides[2])
    elif len(sides) == 1 and len(words := _terms(rest)) + len(blocks) > 1 and words:
        response, *exog = words
    else:
        return []
    if not re.match(rf"`|{NAME}", response) or not (exog or blocks):
        return []
    exog += ["0"] * any("nocons" in option for option in options)
    endog, z = ([t for pair in blocks for t in _terms(pair[side])] for side in (0, 1))
    return [Translation(response, exog, endog, z)]
