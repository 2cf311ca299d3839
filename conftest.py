"""Collect the MyST chapters as notebooks, and give docstring examples their common names."""

import os
import re
from unittest import mock

# Tests run in several processes, and threaded BLAS would make them fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jupytext
import nbformat
import numpy as np
import pytest
from nbval.plugin import IPyNbFile

import simeqlib as sq

# A callback that fails only away from its default would otherwise pass.
MOVE_CONTROLS = """
import ipywidgets as _w
for _control in list(_w.widgets.widget._instances.values()):
    if isinstance(_control, (_w.SelectionSlider, _w.Dropdown)):
        _start = _control.index
        for _index in (0, len(_control.options) - 1, _start):
            _control.index = _index
    elif isinstance(_control, _w.Button):
        _control.click()
"""


# JupyterLab's "Run All" fills in a sentence's numbers last, so later cells must not change them.
RECORD_INLINE = """
for _text in {!r}:
    globals().setdefault("_inline", []).append((_text, repr(eval(_text))))
"""
CHECK_INLINE = """
for _text, _shown in globals().get("_inline", []):
    assert repr(eval(_text)) == _shown, f"a later cell changes {_text}"
"""

# Binder gives a student little more than this. ru_maxrss would count the parent process too.
CHECK_MEMORY = """
import pathlib as _p, re as _re
if (_status := _p.Path("/proc/self/status")).exists():
    assert int(_re.search(r"VmHWM:\\s*(\\d+)", _status.read_text())[1]) < 10**6, "over 1 GB"
"""


class MystFile(IPyNbFile):
    def collect(self):
        notebook = jupytext.read(self.path)
        cells = []
        for cell in notebook.cells:
            cells.append(cell)
            inline = re.findall(r"\{eval\}`([^`]+)`", cell.source)
            if cell.cell_type == "markdown" and inline:
                cells.append(nbformat.v4.new_code_cell(RECORD_INLINE.format(inline)))
            elif cell.cell_type == "code" and re.search(
                r"\b(explore|column_picker)\(", cell.source
            ):
                cells.append(nbformat.v4.new_code_cell(MOVE_CONTROLS + "_w.Widget.close_all()"))
        notebook.cells = [*cells, *map(nbformat.v4.new_code_cell, [CHECK_INLINE, CHECK_MEMORY])]
        with mock.patch("nbformat.read", return_value=notebook):
            return list(super().collect())


def pytest_collect_file(file_path, parent):
    if file_path.suffix == ".md" and "\n```{code-cell}" in file_path.read_text("utf-8"):
        return MystFile.from_parent(parent, path=file_path)
    return None


@pytest.fixture(autouse=True, scope="session")
def _example_names(doctest_namespace):
    model = sq.StaticModel.canonical(T=100, k2=5, mu2=50, rho=0.8)
    doctest_namespace.update(np=np, sq=sq, mroz=sq.datasets.load("mroz"), model=model)
