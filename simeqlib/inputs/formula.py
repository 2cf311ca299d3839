"""Split `y ~ exogenous + [endogenous ~ instruments]` into its terms."""

import keyword
import re
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from simeqlib._checks import InputError
from simeqlib.inputs.dialects import FOREIGN, translate
from simeqlib.inputs.operators import Expansion, arithmetic, outline, split
from simeqlib.inputs.terms import INTERCEPT, NAME, QUOTED, Term, variables

_EXAMPLE = "Write it like 'y ~ x + [w ~ z1 + z2]', with backticks around unusual names."
_LAG = re.compile(
    rf"{QUOTED}|(?<![\w.])(?P<call>lag|lead)\s*\((?:\s*(?P<name>`[^`]+`|{NAME})\s*"
    r"(?:,\s*(?:(?P<periods>\d+)|range\((?P<range>\s*\d+\s*(?:,\s*\d+\s*){0,2})\))\s*)?\))?"
)
_SIDE = r"[^~\[\]|]"
_SHAPE = re.compile(rf"({_SIDE}+)~({_SIDE}*)(?:\[({_SIDE}+)~({_SIDE}*)\]({_SIDE}*))?")


@dataclass(frozen=True)
class Parsed:
    """The terms. `lags` maps 'lag(x, 2)' to ('x', 2), and 'lead(x, 2)' to ('x', -2)."""

    response: Term
    exog: list[Term]
    endog: list[Term]
    instruments: list[Term]
    lags: dict[str, tuple[str, int]]
    nested: list[tuple[str, list[Term], list[Term]]]

    @property
    def terms(self) -> list[Term]:
        return [self.response, *self.endog, *self.exog, *self.instruments]


def name_lags(text: str, can_lead: bool = False) -> tuple[str, dict[str, tuple[str, int]]]:
    """Turn each lag(x, n) into a quoted column name, so lags are taken before rows are dropped."""
    lags = {}

    def replace(match: re.Match[str]) -> str:
        call = match["call"]
        if not call:
            return match[0]
        if call == "lead" and not can_lead:
            raise InputError("Only fit takes lead(), since a lead is not predetermined.")
        periods = _periods(match)
        if not match["name"] or not periods or (call == "lag" and 0 in periods):
            raise InputError(
                f"{call}() in {text!r} takes a column name and a positive whole number or a range "
                f"of them, as in {call}(x, 2) or {call}(x, range(1, 4)). Only a lead may be 0. "
                "To shift a transformed variable, make it a column first."
            )
        column = match["name"].strip("`")
        shifts = {f"{call}({column}, {n})": (column, n if call == "lag" else -n) for n in periods}
        lags.update(shifts)
        names = " + ".join(f"`{name}`" for name in shifts)
        return f"({names})" if match["range"] else names

    return _LAG.sub(replace, text), lags


def _periods(match: re.Match[str]) -> range:
    if not match["range"]:
        periods = int(match["periods"] or 1)
        return range(periods, periods + 1)
    before = re.sub(QUOTED, "", match.string[: match.start()])
    while (opened := re.sub(r"\([^()]*\)|\{[^{}]*\}", "", before)) != before:
        before = opened  # what is left are the brackets that are still open
    if re.search(r"\w\s*\(|\{", before):
        raise InputError(f"{match[0]} is several terms, so it cannot stand inside a call.")
    limits = [int(limit) for limit in match["range"].split(",")]
    if max(limits) > 10_000 or limits[2:] == [0]:
        raise InputError(f"{match[0]} needs a step above 0, and limits of at most 10,000.")
    return range(*limits)


def quote_names(text: str, names: list[str]) -> str:
    """`text` with backticks around each of `names` that stands in it as a whole."""
    if not names:
        return text
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"(?<![\w.`'\"])({either})(?![\w.(])|{QUOTED}"
    return re.sub(pattern, lambda match: f"`{match[1]}`" if match[1] else match[0], text)


def unpythonic(names: list[str]) -> list[str]:
    """The names with dots, and the keywords, which need no backticks from the user."""
    reserved = set(keyword.kwlist) - {"and", "or", "not", "if", "else", "True", "False", "None"}
    return [n for n in names if n in reserved or ("." in n and re.fullmatch(NAME, n))]


@lru_cache(maxsize=256)
def _parse(formula: str) -> Parsed:
    text, lags = name_lags(formula, can_lead=True)
    shape = _SHAPE.fullmatch(outline(text))
    if not shape:
        raise SyntaxError("")
    pieces = [text[shape.start(i) : shape.end(i)].strip() for i in range(1, 6)]
    left, before, endog, instruments, after = pieces
    if shape[3] is not None:
        if before[-1:] not in ("", "+") or after[:1] not in ("", "+", "-") or not endog:
            raise SyntaxError("the bracket must be added with '+'")
        before = f"{before.removesuffix('+').strip() or '1'} {after}"
    if not left or not before:
        raise SyntaxError("it needs one response and a right-hand side")
    bare = left[1:-1] if re.fullmatch(r"\(_+", left[0] + outline(left)[1:]) else left
    if split(bare, r"[-+*/^]")[1:]:
        raise arithmetic(left, "lists terms, where one response is needed")
    expand = Expansion()
    response = expand.sum(left)
    if len(response) != 1 or not response[0].degree:
        raise SyntaxError("it needs one response and a right-hand side")
    if re.search(r"[-+]\s*1$", outline(endog)):
        raise arithmetic(endog, "adds or removes an intercept")
    exog = expand.sum(before, True)
    moving = expand.sum(endog, False) if endog else []
    excluded = expand.sum(instruments, False) if instruments else []
    if INTERCEPT in excluded and INTERCEPT not in exog:
        raise SyntaxError("to use a constant as an excluded instrument, make it a column")
    moving = [term for term in moving if term != INTERCEPT]
    excluded = [term for term in excluded if term != INTERCEPT]
    for terms in (exog, moving, excluded):
        terms.sort(key=lambda term: term.degree)  # as in R
    return Parsed(response[0], exog, moving, excluded, lags, expand.nested)


def _read(formula: str, columns: list[str]) -> Parsed | None:
    """The formula, if it is sound and names only columns."""
    try:
        parsed = _parse(quote_names(formula, unpythonic(columns)))
    except (SyntaxError, InputError):
        return None
    used = {parsed.lags.get(name, (name,))[0] for name in variables(parsed.terms)}
    return parsed if used <= set(columns) else None


def parse(formula: str, data: pd.DataFrame, for_fit: bool = False) -> Parsed:
    """Read a formula. The data's column names settle what a dot or a hyphen means.

    Only `fit` takes lead(), and has an `absorb=` to which a refusal may point.
    """
    if not isinstance(formula, str):
        raise InputError(f"The formula must be a string, not {type(formula).__name__}. {_EXAMPLE}")
    name_lags(formula, can_lead=for_fit)
    names = [*data.columns.tolist(), *(str(name) for name in data.index.names if name is not None)]
    names = [name for name in names if name and name in formula]
    odd = [name for name in names if not re.fullmatch(rf"{NAME}|[01]|\W+", name)]
    hyphenated = any("-" in name and name in outline(formula) for name in odd)
    quoted = quote_names(formula, odd)
    if quoted != formula and (hyphenated or (_read(quoted, names) and not _read(formula, names))):
        raise InputError(
            f"A column's name needs backticks, or it is read as part of the formula: {quoted}"
        )
    parsed = _read(formula, names)
    if parsed and not FOREIGN.search(re.sub(QUOTED, "", formula)):
        return parsed
    readable = [t for t in translate(formula, names) if _read(t.formula(), names)]
    if readable and _read(readable[0].formula(), names) != parsed:
        advice = [translation.advice(for_fit) for translation in readable]
        meant = " or, if what follows '|' are fixed effects, as ".join(advice)
        if re.search(r"\s(if|in)\s|\[[afip]w|\|.*\|.*\|", formula) or "," in outline(formula):
            meant += " (select rows beforehand, and give other options as arguments)"
        raise InputError(f"Cannot read the formula {formula!r}. Write this model as {meant}")
    try:
        return _parse(quote_names(formula, unpythonic(names)))
    except SyntaxError as error:
        reason = f": {error.msg}" if error.msg else ""
        raise InputError(f"Cannot read the formula {formula!r}{reason}. {_EXAMPLE}") from None
