"""The `%%solution` cell magic, which keeps a solution's output folded in a notebook.

JupyterLab unfolds a cell's output whenever the cell runs, so Run All would show every answer.
"""

import ast
import contextlib
import html
import io
from typing import Any

from IPython.core.getipython import get_ipython

from simeqlib.teaching.plots import Shown, building_page

# JupyterLab's style sheet takes the arrow and the pointer from a summary.
_SUMMARY = (
    '<summary style="display:list-item;cursor:pointer;text-decoration:underline">'
    "Show the solution's output</summary>"
)


def _run(code: str, names: dict[str, Any]) -> object:
    """Run `code`, and return the value of its last line if that is an expression."""
    tree = ast.parse(code)
    last_line = "None"
    if tree.body and isinstance(tree.body[-1], ast.Expr):
        last_line = ast.unparse(tree.body.pop())
    exec(compile(tree, "<solution>", "exec"), names)
    return eval(last_line, names)


def folded(code: str, names: dict[str, Any]) -> object:
    if building_page():  # the page folds the whole cell
        return _run(code, names)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        value = _run(code, names)
        markup = ""
        if hasattr(value, "_repr_html_"):
            markup = value._repr_html_() or ""
        if value is not None and not markup:
            print(value)
    text = printed.getvalue()
    if not text and not markup:
        return None
    body = f"<pre>{html.escape(text)}</pre>{markup}"
    return Shown("The solution's output.", f"<details>{_SUMMARY}{body}</details>")


def register() -> None:
    if shell := get_ipython():
        shell.register_magic_function(
            lambda _, code: folded(code, shell.user_ns), "cell", "solution"
        )
