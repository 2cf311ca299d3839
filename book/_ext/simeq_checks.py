"""What the tests ask of a chapter, besides that its cells run.

They run these checks among the chapter's cells: as a notebook, or inside a build of the site that
has SIMEQLIB_CHECK_IN_BUILD set. The second way saves running each chapter twice.
"""

import ast
import os
import re
from typing import Any

from myst_nb.core.execute import inline
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

# A callback that fails only away from its default would otherwise pass.
MOVE_CONTROLS = """
import os as _os, unittest.mock as _mock, ipywidgets as _w
if "SIMEQLIB_STATIC" in _os.environ:  # the cell made stored frames, and no controls
    with _mock.patch.dict(_os.environ, SIMEQLIB_STATIC=""):
        _live = {}
for _control in list(_w.widgets.widget._instances.values()):
    if isinstance(_control, (_w.SelectionSlider, _w.Dropdown)):
        _start = _control.index
        for _index in (0, len(_control.options) - 1, _start):
            _control.index = _index
    elif isinstance(_control, _w.Button):
        _control.click()
_w.Widget.close_all()
"""

# JupyterLab's "Run All" fills in a sentence's numbers last, so later cells must not change them.
RECORD_INLINE = """
for _text in {!r}:
    globals().setdefault("_inline", []).append((_text, repr(eval(_text))))
"""

# Binder gives a student little more than 1 GB. ru_maxrss would count the parent process too.
AT_THE_END = """
for _text, _shown in globals().get("_inline", []):
    assert repr(eval(_text)) == _shown, f"a later cell changes {_text}"

import pathlib as _p, re as _re
if (_status := _p.Path("/proc/self/status")).exists():
    assert int(_re.search(r"VmHWM:\\s*(\\d+)", _status.read_text())[1]) < 10**6, "over 1 GB"
"""


def check_after(cell: NotebookNode) -> str | None:
    """The code to run after this cell, if any."""
    if cell.cell_type == "markdown" and (numbers := re.findall(r"\{eval\}`([^`]+)`", cell.source)):
        return RECORD_INLINE.format(numbers)
    if cell.cell_type == "code" and re.search(r"\b(explore|column_picker)\(", cell.source):
        return MOVE_CONTROLS.format(ast.unparse(ast.parse(cell.source).body[-1]))
    return None


class CheckingClient(inline.ModifiedNotebookClient):
    """MyST-NB's client, which also runs the checks and keeps them off the page."""

    def check(self, code: str) -> None:
        for output in self.eval_expression(code):
            if output.output_type == "error" or output.get("name") == "stderr":
                said = output.get("text") or f"{output.ename}: {output.evalue}"
                raise ExtensionError(f"A check of this page failed. {said}")

    def execute_cell(self, cell: NotebookNode, *arguments: Any, **options: Any) -> NotebookNode:
        done = super().execute_cell(cell, *arguments, **options)
        if code := check_after(cell):
            self.check(code)
        if cell is [other for other in self.nb.cells if other.cell_type == "code"][-1]:
            self.check(AT_THE_END)
        return done

    def set_widgets_metadata(self) -> None:
        """Store no widgets in the page. The only ones are those of the checks."""


def setup(app: Sphinx) -> dict:
    if os.environ.get("SIMEQLIB_CHECK_IN_BUILD"):
        inline.ModifiedNotebookClient = CheckingClient
    return {"parallel_read_safe": True}
