"""Collect the MyST chapters as notebooks, and give docstring examples their common names."""

import os
from unittest import mock

# Tests run in several processes, and threaded BLAS would make them fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jupytext
import nbformat
import numpy as np
import pytest
from nbval.plugin import IPyNbFile

import simeqlib as sq


class MystFile(IPyNbFile):
    def collect(self):
        from simeq_checks import AT_THE_END, check_after  # it needs the book's requirements

        notebook, cells = jupytext.read(self.path), []
        for cell in notebook.cells:
            cells.append(cell)
            if code := check_after(cell):
                cells.append(nbformat.v4.new_code_cell(code))
        notebook.cells = [*cells, nbformat.v4.new_code_cell(AT_THE_END)]
        with mock.patch("nbformat.read", return_value=notebook):
            return list(super().collect())


def pytest_collect_file(file_path, parent):
    if os.environ.get("SIMEQLIB_CHECK_IN_BUILD"):  # the browser tests' build runs the chapters
        return None
    if file_path.suffix == ".md" and "\n```{code-cell}" in file_path.read_text("utf-8"):
        return MystFile.from_parent(parent, path=file_path)
    return None


@pytest.fixture(autouse=True, scope="session")
def _example_names(doctest_namespace):
    model = sq.StaticModel.canonical(T=100, k2=5, mu2=50, rho=0.8)
    doctest_namespace.update(np=np, sq=sq, mroz=sq.datasets.load("mroz"), model=model)
