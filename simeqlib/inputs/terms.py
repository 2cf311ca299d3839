"""Factors and terms: the pieces of a formula, with every column name made safe to evaluate."""

import ast
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from simeqlib._checks import InputError

QUOTED = r"`[^`]*`|'[^']*'|\"[^\"]*\""
NAME = r"[^\W\d][\w.]*"
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ALIAS = re.compile(r"_x((?:[0-9a-f]{2})*)_")
_WIDTHS = {"poly": "degree", "hashed": "levels"} | dict.fromkeys(["bs", "cc", "cr", "cs"], "df")


def alias(name: str) -> str:
    """An identifier for a column that no function, keyword or number can be mistaken for."""
    return f"_x{name.encode().hex()}_"


def unalias(text: str, form: str = "{}") -> str:
    return _ALIAS.sub(lambda match: form.format(bytes.fromhex(match[1]).decode()), text)


@dataclass(frozen=True)
class Factor:
    """A column, a number or a Python expression. `code` is `text` with aliases for `names`.

    `labels` are the names that C() takes as they stand, `loose` those that may hold anything.
    `width` is the number of columns asked of poly() or a spline.
    """

    code: str
    text: str = field(compare=False)
    names: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    loose: tuple[str, ...] = ()
    width: float = 1

    @property
    def plain(self) -> bool:
        return self.names == (self.text,)

    @property
    def computed(self) -> bool:
        """Whether it is more than a column, a column inside C(), or a number."""
        return bool(self.names) and not self.plain and self.labels != self.names


@dataclass(frozen=True, eq=False)
class Term:
    """A product of factors. With none it is the intercept."""

    factors: tuple[Factor, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and set(self.factors) == set(other.factors)

    def __hash__(self) -> int:
        return hash(frozenset(self.factors))

    def __mul__(self, other: "Term") -> "Term":
        return Term(tuple(dict.fromkeys(self.factors + other.factors)))

    def __str__(self) -> str:
        return ":".join(factor.text for factor in self.factors) or "Intercept"

    @property
    def degree(self) -> int:
        return sum(not re.fullmatch(NUMBER, factor.code) for factor in self.factors)

    @property
    def column(self) -> str | None:
        """The column that the term is, if it is nothing more than one column."""
        return self.factors[0].text if len(self.factors) == 1 and self.factors[0].plain else None


INTERCEPT = Term()


def factors(terms: Iterable[Term]) -> list[Factor]:
    return list(dict.fromkeys(factor for term in terms for factor in term.factors))


def variables(terms: Iterable[Term]) -> list[str]:
    return list(dict.fromkeys(name for factor in factors(terms) for name in factor.names))


def _size(node: ast.expr) -> float:
    """The value of a constant such as 10**9, in floats so that it cannot take long."""
    code = re.sub(NUMBER, lambda match: f"float('{match[0]}')", ast.unparse(node))
    try:
        return float(eval(code, {}))
    except OverflowError:
        return math.inf
    except (ArithmeticError, NameError, SyntaxError, TypeError, ValueError):
        return 1


class _Reader(ast.NodeTransformer):
    """Swap an expression's columns for aliases, noting how each is used."""

    def __init__(self, text: str) -> None:
        self.text, self.width = text, 1.0
        self.names: list[str] = []
        self.labels: list[str] = []
        self.loose: list[str] = []

    def visit_Name(self, node: ast.Name) -> ast.expr:
        self.names.append(unalias(node.id))
        return ast.Name(alias(self.names[-1]))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name):
            if node.value.id in ("np", "contr"):
                return node
            self.loose.append(unalias(node.value.id))
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        match node:
            case ast.Compare(left=ast.Name(id=name), comparators=[ast.Constant(value=str())]):
                self.loose.append(unalias(name))
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        tests = isinstance(node.left, ast.Compare) and isinstance(node.right, ast.Compare)
        if isinstance(node.op, ast.BitXor) and not tests:
            raise InputError(f"A power is written with **: use {self.text.replace('^', '**')}.")
        # NumPy's True + True is True. Columns are floats, but any other operand may be a condition.
        simple = any(isinstance(side, ast.Name | ast.Constant) for side in (node.left, node.right))
        if isinstance(node.op, ast.Add | ast.Sub) and not simple:
            node.left = ast.BinOp(node.left, ast.Mult(), ast.Constant(1))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        called = ast.unparse(node.func)
        match called, node.args:
            case "Q", [ast.Constant(value=str(name))]:
                return self.visit_Name(ast.Name(alias(name)))
            case "C", [ast.Name(id=name), *_]:
                self.labels.append(unalias(name))
        if called in _WIDTHS:
            sizes = [k.value for k in node.keywords if k.arg in (_WIDTHS[called], "degree")]
            self.width = max([self.width, *map(_size, node.args[1:2] + sizes)])
        if not isinstance(node.func, ast.Name):
            node.func = self.visit(node.func)
        # What follows C's first argument names a contrast, and astype's names a type.
        if called == "C":
            node.args[:1] = map(self.visit, node.args[:1])
            return node
        if not called.endswith(".astype"):
            node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node


def read_factor(text: str) -> Factor:
    """Raises SyntaxError if `text` is not one name, call or expression in braces."""
    if re.fullmatch(rf"`[^`]+`|{NAME}", text):
        name = text.strip("`")
        return Factor(alias(name), name, (name,))

    def protect(match: re.Match[str]) -> str:  # Python would normalise letters such as µ
        word = match[0]
        odd = word[0] == "`" or not (word[0] in "'\"" or word.isascii())
        return alias(word.strip("`")) if odd else word

    code = re.sub(rf"{QUOTED}|\w+", protect, text[1:-1] if text[0] + text[-1] == "{}" else text)
    tree = ast.parse(code.strip(), mode="eval").body
    if text[0] != "{" and not isinstance(tree, ast.Call | ast.Subscript | ast.Attribute):
        raise SyntaxError
    shown = ast.unparse(tree)
    for match in _ALIAS.finditer(shown):
        name = unalias(match[0])
        shown = shown.replace(match[0], f"`{name}`" if f"`{name}`" in text else name)
    reader = _Reader(shown)
    code = ast.unparse(reader.visit(tree))
    labels = [n for n in reader.labels if reader.labels.count(n) == reader.names.count(n)]
    names = tuple(dict.fromkeys(reader.names))
    return Factor(code, shown, names, tuple(labels), tuple(reader.loose), reader.width)
