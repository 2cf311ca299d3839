"""What the tests ask of a chapter, besides that its cells run.

conftest.py puts this code among the chapter's cells, and nbval runs them all. Its names begin with
an underscore, so that they do not replace the chapter's own.
"""

import re

from nbformat import NotebookNode

AT_THE_START = """
import warnings as _warnings
import ipywidgets as _widgets

_new_widgets, _inline_numbers = [], []
_widgets.Widget.on_widget_constructed(_new_widgets.append)
"""

# A callback that fails or warns only away from its default would otherwise pass.
MOVE_CONTROLS = """
_controls = _new_widgets.copy()
_new_widgets.clear()
with _warnings.catch_warnings(record=True) as _caught:
    for _control in _controls:
        if isinstance(_control, (_widgets.SelectionSlider, _widgets.Dropdown)):
            _start = _control.index
            for _index in (0, len(_control.options) - 1, _start):
                _control.index = _index
        elif isinstance(_control, _widgets.Button):
            _control.click()
assert not _caught, f"a control gives a warning: {_caught[0].message}"
"""

# JupyterLab's "Run All" fills in a sentence's numbers last, so later cells must not change them.
RECORD_INLINE = """
for _expression in {!r}:
    _inline_numbers.append((_expression, repr(eval(_expression))))
"""

# Binder gives a student little more than 1 GB. ru_maxrss would count the parent process too.
AT_THE_END = """
for _expression, _shown in _inline_numbers:
    assert repr(eval(_expression)) == _shown, f"a later cell changes {_expression}"

import pathlib as _pathlib, re as _re
_status = _pathlib.Path("/proc/self/status")
if _status.exists():
    _peak_kb = int(_re.search(r"VmHWM:\\s*(\\d+)", _status.read_text())[1])
    assert _peak_kb < 10**6, "over 1 GB"
"""


def check_after(cell: NotebookNode) -> str | None:
    """The code to run after this cell, if any."""
    if cell.cell_type == "markdown":
        expressions = re.findall(r"\{eval\}`([^`]+)`", cell.source)
        return RECORD_INLINE.format(expressions) if expressions else None
    if re.search(r"\b(explore|column_picker|laboratory)\(", cell.source):
        return MOVE_CONTROLS
    return None
