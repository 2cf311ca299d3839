"""Collect the MyST chapters as notebooks, and give docstring examples their common names."""

import os
from unittest import mock

# Tests run in several processes, and threaded BLAS would make them fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jupytext
import numpy as np
import pytest
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbFile
from simeq_checks import AT_THE_END, AT_THE_START, check_after

import simeqlib as sq


class MystFile(IPyNbFile):
    def collect(self):
        notebook = jupytext.read(self.path)
        cells = [new_code_cell(AT_THE_START)]
        for cell in notebook.cells:
            cells.append(cell)
            if check := check_after(cell):
                cells.append(new_code_cell(check))
        notebook.cells = [*cells, new_code_cell(AT_THE_END)]
        # nbval reads only .ipynb files, and has no way to be given a notebook.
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
