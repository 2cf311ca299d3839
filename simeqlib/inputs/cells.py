"""Find the untidy cells that would change a model: numbers as text, twin labels, totals."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError

_MISSING = {"", ".", "..", "...", "-", "--", "---", "–", "—", "?", "??", "na", "n/a", "n.a.", "n.a"}
_MISSING |= {"nan", "null", "<na>", "#n/a", "#value!", "#div/0!", "#ref!", "#null!", "\\n"}
_MISSING |= {"missing", "(missing)", "(blank)", "-99", "-999", "-9999", ".a", ".b", ".c"}
_TOTALS = {"total", "totals", "total:", "grandtotal", "subtotal", "sum"}
_CODES = {sign * (10.0**digits - 1) for sign in (1, -1) for digits in range(3, 10)} | {-99.0}
_DIGITS = r"[-+−－]?[.,]?\d[\d.,．，'’_\s]*(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"[(<>~'=\"\s]*[-+−]?[$€£¥₹]?\s*{_DIGITS}\s*[-%$€£¥)*\"]*\s*")
_MEASURE = re.compile(
    rf"\s*(?:(USD|EUR|GBP|CHF|JPY|[A-Z]{{1,2}}\$|Rs\.?|kr\.?|approx\.?|about|ca\.)\s*{_DIGITS}"
    rf"|[$€£¥]?{_DIGITS}(?!(?:st|nd|rd|th|s|[A-JLN-Z])\b)([^\d\s+<>-][^\d]{{0,15}}|k?m[23]))\s*"
)
_TAGS = "a|b|br|code|div|em|font|i|p|small|span|strong|sub|sup|td|u"
_STYLING = re.compile(rf"\x1b\[[\d;]*m|</?(?:{_TAGS})(?:\s[^<>\0]*)?/?>")
_PADDED = re.compile(r"\0(?:0+(\d+)(?:\.0+)?|(\d+)\.0+)(?=\0)")
_DASH = re.compile("[‐‒–—−]")
_IGNORED = re.compile(r"[\s\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff\"“”„«»]")


def _reading_advice(texts: list[str]) -> str:
    """The `read_csv` options that would have read these strings as numbers."""
    markers = [text for text in texts if text.lower() in _MISSING or not re.search(r"\d", text)]
    markers = [text for text in markers if not _NUMBER.fullmatch(text)]
    numbers = "\n".join(text.strip() for text in texts if _NUMBER.fullmatch(text))
    options = [f"na_values={markers[:5]!r}"] if markers else []
    if re.search(r"\d,(\d{1,2}|\d{4,})(?!\d)|\d\.\d{3},|^-?0,", numbers, re.MULTILINE):
        options.append("decimal=','")
    elif re.search(r"\d,\d{3}", numbers):
        options.append("thousands=',' (or decimal=',' if the comma marks decimals)")
    if gap := re.search(r"\d([^\S\n]|['’])\d{3}|\d(\.)\d{3},", numbers):
        options.append(f"thousands={gap[1] or gap[2]!r}")
    if options:
        return f"Read the file with pd.read_csv(..., {', '.join(options)})."
    return "Reduce it to plain digits and use pd.to_numeric, or use read_csv's converters=."


def _measures(texts: list[str]) -> list[str]:
    """The texts that are a number with a unit, if they have few units between them."""
    matches = [_MEASURE.fullmatch(text) for text in texts if not _NUMBER.fullmatch(text)]
    units = {(match[1] or match[2]).lower().rstrip("s. ") for match in matches if match}
    return [match[0] for match in matches if match] if len(units) <= 3 else []


def refuse_numeric_text(name: str, quoted: str, labels: pd.Categorical) -> None:
    """Refuse a column of text that is mostly numbers, by distinct values or by rows."""
    texts = [str(value) for value in labels.categories.tolist()]
    rows = dict(zip(texts, np.bincount(labels.codes + 1)[1:], strict=True))
    telling = [text for text in texts if text.strip().lower() not in _MISSING]
    numeric = [text for text in telling if _NUMBER.fullmatch(text)]
    measures = _measures(telling)
    if len(numeric) + len(measures) > 5:
        numeric += measures
    share = sum(rows[text] for text in numeric) / max(1, sum(rows[text] for text in telling))
    if 2 * len(numeric) >= len(telling) or (len(numeric) > 1 and share > 0.75):
        unreadable = np.array(texts)[pd.isna(pd.to_numeric(texts, errors="coerce"))].tolist()
        raise InputError(
            f"Column {name!r} looks numeric but holds text, such as {(unreadable or texts)[0]!r}. "
            f"{_reading_advice(texts)} If these are labels, write C({quoted}) in the formula."
        )


def _fold(texts: list[str]) -> list[str]:
    """Each text without its case, spaces, accents, typography, markup or padding zeros."""
    whole = "\0".join(text.replace("\0", "") for text in texts)  # one pass serves many labels
    whole = unicodedata.normalize("NFKD", html.unescape(whole)).casefold()
    whole = _STYLING.sub("", whole)
    whole = _DASH.sub("-", _IGNORED.sub("", whole)).replace("’", "'").replace("‘", "'")
    return _PADDED.sub(r"\0\1\2", f"\0{whole}\0").split("\0")[1:-1]


def number_cautions(name: str, categories: pd.Index) -> list[str]:
    """For labels outside C(): a quantity that has become categories, as Stata's labels make it."""
    texts = [label for label in categories.tolist() if isinstance(label, str)]
    words = [text for text in texts if not _NUMBER.fullmatch(text)]
    if len(texts) < len(categories):  # beside true numbers, even '<20' is a label
        words = words or texts
    mixed = len(texts) < len(categories) or 2 * len(words) < len(texts)
    if words and (mixed or 2 < len(texts) == len(_measures(texts))):
        return [
            f"Column {name!r} holds numbers with a unit or among labels, such as {words[0]!r}, and "
            "each value gets a dummy. Make the column numeric, or put it inside C()."
        ]
    return []


def label_cautions(name: str, categories: pd.Index) -> list[str]:
    """Labels that would each count as a group, though they are probably not meant to."""
    if categories.dtype.kind in "bmM" or categories.empty:
        return []
    if categories.dtype.kind in "iuf":
        numbers = categories.to_numpy(dtype=float)
        return code_cautions(name, numbers, numbers.min(), numbers.max())
    texts = list(map(str, categories.tolist()))
    folded = _fold(texts)
    label = dict(zip(folded, texts, strict=True))
    cautions = []
    if len(label) < len(texts):
        key = Counter(folded).most_common(1)[0][0]
        twins = [repr(text) for text, k in zip(categories, folded, strict=True) if k == key]
        cautions.append(
            f"Column {name!r} has labels that differ only in case, spaces, accents, styling or "
            f"type, such as {' and '.join(twins[:3])}, and each counts as a group. If they are "
            "one, tidy them, as with .str.strip().str.lower() or .replace(); if not, rename one."
        )
    # A minus sign beside a plus is a label, and so is NA among other two-letter codes.
    meant = {"-", "--"} if "+" in label else set()
    if all(len(text) == 2 and text.isupper() for text in texts):
        meant.add("na")
    if markers := sorted(label[key] for key in _MISSING - meant if key in label):
        cautions.append(
            f"Column {name!r} has the label {markers[0]!r}, which counts as a group. If it marks "
            f"a missing value, read the file with pd.read_csv(..., na_values={markers!r})."
        )
    if totals := sorted(label[key] for key in _TOTALS if key in label):
        cautions.append(f"Column {name!r} has the label {totals[0]!r}. Drop any rows of totals.")
    return cautions


def code_cautions(name: str, values: Array, low: float, high: float) -> list[str]:
    """A value such as -999, far from all the others, that may stand for a missing one."""
    for code in _CODES.intersection([low, high]):
        rest = values[(values != code) & np.isfinite(values)]
        if rest.size and 0 < np.ptp(rest) < np.abs(rest - code).min():
            return [
                f"Column {name!r} holds {code:.0f}, far from its other values. If that marks a "
                f"missing value, read the file with pd.read_csv(..., na_values=[{code:.0f}])."
            ]
    return []


def total_cautions(
    numbers: Mapping[str, Array], sums: Mapping[str, float], rows: set[int], index: pd.Index
) -> list[str]:
    """Say so if one of `rows` is the sum of the other rows, in more columns than chance allows."""
    for row in sorted(rows):
        matched, telling = [], False
        for name, values in numbers.items():
            value = float(values[row])
            if value and abs(sums[name] - 2 * value) < 2e-3 * abs(value):
                others = np.abs(np.nan_to_num(np.delete(values, row)))
                if np.count_nonzero(others) > 3:
                    matched.append(name)
                    telling |= abs(value) > 3 * others.max()
                    telling |= len(matched) > 1 and not value.is_integer()
        if telling and 2 * len(matched) >= min(len(numbers), 4):
            return [
                f"Row {index[row]} is the sum of the other rows in "
                f"{', '.join(map(repr, matched[:5]))}. If it is a row of totals, drop it."
            ]
    return []
