"""Work out which of the library's names a page's code refers to, without running it.

Everything is known by its full name, such as "simeqlib.Fit.conf_int". A variable is known by the
class of its value, which comes from the annotation of the function that returned it.
"""

import ast
import inspect
import pkgutil
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import pandas as pd

CUSTOMARY = {"sq": "simeqlib", "fit": "simeqlib.Fit", "table": "simeqlib.Table"}
"""What these names mean before a dot, on a page that does not say."""


def listed_attributes(cls: type) -> list[str]:
    """The names in the Attributes section of a class's docstring."""
    section = (inspect.getdoc(cls) or "").partition("Attributes\n----------\n")[2]
    names = []
    for line in re.findall(r"(?m)^\w+(?:, \w+)*(?= :|$)", section.partition("\n\n")[0]):
        names += line.split(", ")
    return names


class Library:
    """The names that the API reference describes, and how they lead to each other."""

    def __init__(self, entries: Iterable[str]) -> None:
        self.entries = {name: name for name in entries}
        """The entry that describes each name. A listed attribute's entry is that of its class."""
        self.classes: dict[type, str] = {}
        for name in self.entries:
            value = self.value(name)
            if inspect.isclass(value):
                self.classes[value] = name
        for cls, name in self.classes.items():
            self.add_members(cls, name)

    @staticmethod
    @cache
    def value(name: str | None) -> object:
        if name is None:
            return None
        try:
            return pkgutil.resolve_name(name)
        except (AttributeError, ImportError, ValueError):  # such as an instance's attribute
            return None

    def add_members(self, cls: type, name: str) -> None:
        for attribute in listed_attributes(cls):
            self.entries.setdefault(f"{name}.{attribute}", name)
        for base in cls.__mro__[1:]:
            for member in vars(base):
                inherited = f"{self.classes.get(base)}.{member}"
                if inherited in self.entries:
                    self.entries.setdefault(f"{name}.{member}", self.entries[inherited])

    def returned_by(self, name: str | None) -> str | None:
        """The class that comes of calling a function or class, or of reading a property."""
        value = self.value(name)
        if inspect.isclass(value):
            return name
        function = getattr(value, "fget", None) or getattr(value, "func", value)
        annotation = getattr(function, "__annotations__", {}).get("return")
        for cls, class_name in self.classes.items():
            if annotation in (cls, cls.__name__):
                return class_name
        return None

    def ending_in(self, ending: str) -> str | None:
        """The one name that ends so. Classes that share a method count as one."""
        names = [name for name in self.entries if name.endswith(f".{ending}")]
        if not names:
            return None
        first, *others = names
        if others and self.value(first) is None:
            return None
        if any(self.value(other) is not self.value(first) for other in others):
            return None
        return first

    def member(self, owner: str | None, member: str) -> str | None:
        """What follows a dot. With an unknown owner, only a name that is unmistakably ours."""
        if owner:
            return f"{owner}.{member}"
        if "_" not in member or hasattr(pd.DataFrame, member):
            return None
        name = self.ending_in(member)
        if name and name.rpartition(".")[0] in self.classes.values():
            return name
        return None


@dataclass(frozen=True)
class Mention:
    """A library name in code. `end` counts the bytes of its line, as `ast` does."""

    name: str
    line: int
    end: int


class Reader(ast.NodeVisitor):
    """Reads a page's cells in order. Visiting an expression gives its full name, if it has one."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.imports: dict[str, str] = {"sq": "simeqlib"}
        self.variables: dict[str, str | None] = {}
        self.mentions: list[Mention] = []

    def read(self, code: str) -> list[Mention]:
        self.mentions = []
        try:
            tree = ast.parse(code)
        except SyntaxError:  # such as a shell command
            return []
        self.visit(tree)
        return self.mentions

    def note(self, name: str | None, node: ast.expr | ast.alias) -> None:
        if name in self.library.entries and not inspect.ismodule(self.library.value(name)):
            self.mentions.append(Mention(name, node.end_lineno, node.end_col_offset))

    def bring_in(self, alias: ast.alias, name: str) -> None:
        local = alias.asname or alias.name
        self.variables.pop(local, None)
        self.imports.pop(local, None)
        if name.partition(".")[0] == "simeqlib":
            self.imports[local] = name

    def visit_Import(self, node: ast.Import) -> None:
        for alias in node.names:
            self.bring_in(alias, alias.name)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        for alias in node.names:
            name = f"{node.module}.{alias.name}"
            self.bring_in(alias, name)
            self.note(name, alias)

    def visit_Name(self, node: ast.Name) -> str | None:
        if isinstance(node.ctx, ast.Store):
            self.variables[node.id] = None
        if node.id in self.variables:
            return self.variables[node.id]
        name = self.imports.get(node.id)
        self.note(name, node)
        return name

    def visit_Attribute(self, node: ast.Attribute) -> str | None:
        name = self.library.member(self.visit(node.value), node.attr)
        self.note(name, node)
        if isinstance(self.library.value(name), property | cached_property):
            return self.library.returned_by(name)
        return name

    def visit_Call(self, node: ast.Call) -> str | None:
        function = self.visit(node.func)
        for argument in [*node.args, *node.keywords]:
            self.visit(argument)
        return self.library.returned_by(function)

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self.visit(target)
            if isinstance(target, ast.Name):
                self.variables[target.id] = value

    def visit_arg(self, node: ast.arg) -> None:
        self.variables[node.arg] = None

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        self.variables[node.name] = None
        self.in_own_scope([node.args, *node.body])

    def visit_Lambda(self, node: ast.Lambda) -> None:
        self.in_own_scope([node.args, node.body])

    def visit_ListComp(self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp) -> None:
        self.in_own_scope([*node.generators, node.elt])

    visit_SetComp = visit_GeneratorExp = visit_ListComp

    def visit_DictComp(self, node: ast.DictComp) -> None:
        self.in_own_scope([*node.generators, node.key, node.value])

    def in_own_scope(self, parts: list[ast.AST]) -> None:
        outside = dict(self.variables)
        for part in parts:
            self.visit(part)
        self.variables = outside

    def in_prose(self, code: str) -> str | None:
        """The name that inline code such as `fit.test(0)` is about, once the cells are read."""
        match = re.fullmatch(r"(?s)\.?(\w+(?:\.\w+)*)(\(.*\))?", code)
        if match is None:
            return None
        first, *rest = match[1].split(".")
        if rest:
            name = self.dotted(first, rest) or self.library.ending_in(match[1])
        else:
            name = self.bare(first)
        if name not in self.library.entries:
            return None
        return name

    def dotted(self, first: str, rest: list[str]) -> str | None:
        owner = self.variables.get(first) or self.imports.get(first) or CUSTOMARY.get(first)
        for member in rest:
            name = self.library.member(owner, member)
            owner = self.library.returned_by(name) or name
        return name

    def bare(self, word: str) -> str | None:
        if word in self.variables:
            return None
        name = self.imports.get(word, f"simeqlib.{word}")
        if inspect.ismodule(self.library.value(name)):  # `errors` is more often an argument
            return None
        if name in self.library.entries:
            return name
        # A plain word, such as `variance` or `T`, may well mean something else.
        if "_" in word or re.match("[A-Z][A-Za-z]{2}", word):
            return self.library.ending_in(word)
        return None
