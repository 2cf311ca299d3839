"""Read a linear identity such as "X = C + I + G", and check it against the data."""

import ast
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simeqlib._checks import Array, InputError
from simeqlib.inputs.formula import name_lags, quote_names, unpythonic
from simeqlib.inputs.rows import Rows

CONSTANT = "Intercept"


def _rounding(values: Array) -> Array:
    """Half a unit in each value's last place, for a column printed to so many places or figures."""
    size = np.floor(np.log10(np.abs(np.where(values == 0, 1e-30, values))))
    half_unit = np.zeros(len(values))
    for top in (np.full(len(values), size.max()), size):
        for figures in range(1, 8):
            unit = 10.0 ** (top + 1 - figures)
            if np.allclose(np.round(values / unit) * unit, values, rtol=2e-7, atol=0):
                half_unit = np.maximum(half_unit, unit / 2)
                break
    return half_unit


@dataclass(frozen=True)
class Identity:
    """`weights` times the columns that they name sum to zero in every row.

    `left` names the columns on the left of the equals sign.
    """

    text: str
    left: list[str]
    weights: dict[str, float]
    lags: dict[str, tuple[str, int]]

    def check(self, rows: Rows) -> None:
        """Refuse an identity that the data break by more than rounding could."""
        names = [name for name in self.weights if name != CONSTANT]
        if not names:
            raise InputError(f"The identity {self.text!r} relates no columns. Remove it.")
        parts = np.column_stack([self.weights[name] * rows.numbers(name) for name in names])
        errors = parts.sum(axis=1) + self.weights.get(CONSTANT, 0.0)
        gaps = np.abs(errors)
        allowed = 1e-4 * np.abs(parts).mean(axis=0).sum()
        # Rounding errors vary from row to row, and are small beside the variables themselves.
        if gaps.max() > allowed and gaps.max() / 1e3 < errors.std() < parts.std(axis=0).max() / 2:
            for name in names:
                allowed += abs(self.weights[name]) * _rounding(rows.numbers(name))
        gaps[gaps <= allowed] = 0
        if gaps.any():
            raise InputError(
                f"The identity {self.text!r} does not hold: it is out by {gaps.max():.4g} in row "
                f"{rows.index[gaps.argmax()]}. Check its signs, or compute one column from it."
            )


def parse_identity(text: str, columns: Sequence[str] = ()) -> Identity:
    refusal = InputError(
        f"Cannot read the identity {text!r}. Write a linear one, such as 'K = 0.9 * lag(K, 1) + I',"
        " with backticks around unusual names."
    )
    if not isinstance(text, str) or text.count("=") != 1:
        raise refusal
    names = [name for name in columns if name in text]
    accented = [name for name in names if name.isidentifier() and not name.isascii()]
    quoted, lags = name_lags(quote_names(text, unpythonic(names) + accented))
    # Backticked names become string constants, which Python can parse.
    left, right = re.sub(r"`([^`]*)`", lambda match: repr(match[1]), quoted).split("=")
    weights: dict[str, float] = defaultdict(float)

    def add(node: ast.expr, factor: float) -> None:
        match node:
            case ast.Name(id=name) | ast.Constant(value=str(name)):
                weights[name] += factor
            case ast.Constant(value=int(number) | float(number)):
                weights[CONSTANT] += factor * number
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                add(node.operand, -factor if isinstance(sign, ast.USub) else factor)
            case ast.BinOp(op=ast.Add() | ast.Sub() as sign):
                add(node.left, factor)
                add(node.right, -factor if isinstance(sign, ast.Sub) else factor)
            case ast.BinOp(op=ast.Div()):
                add(node.left, factor / float(ast.literal_eval(node.right)))
            case ast.BinOp(op=ast.Mult(), right=ast.Constant(value=int(number) | float(number))):
                add(node.left, factor * number)
            case ast.BinOp(op=ast.Mult()):
                add(node.right, factor * float(ast.literal_eval(node.left)))
            case _:
                raise ValueError

    try:
        add(ast.parse(left.strip(), mode="eval").body, 1.0)
        defined = [name for name in weights if name != CONSTANT]
        add(ast.parse(right.strip(), mode="eval").body, -1.0)
    except (SyntaxError, ValueError, TypeError, ZeroDivisionError):
        raise refusal from None
    kept = {name: weight for name, weight in weights.items() if weight}
    return Identity(text, defined, kept, lags)
