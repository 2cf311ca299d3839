"""The checks that a build can make of each chapter."""

import pytest
from nbformat.v4 import new_code_cell, new_notebook
from simeq_checks import CheckingClient
from sphinx.errors import ExtensionError

EXPLORER = """
from simeqlib.teaching import Control, explore, figure

def draw(T, rng):
    {}
    return figure()[0]

explore(draw, "Empty axes.", T=Control("Size", [0, 1, 2], 1, page=[1]))
"""


def test_a_build_finds_a_number_that_a_later_cell_changes(build_page):
    text = "```{code-cell}\nx = 1\n```\n\nIt is {eval}`x`.\n\n```{code-cell}\nx = 2\n```"
    with pytest.raises(RuntimeError, match="a later cell changes x"):
        build_page(text=text, SIMEQLIB_CHECK_IN_BUILD="1")


def test_a_build_finds_a_control_that_fails_away_from_the_stored_frames(monkeypatch):
    monkeypatch.setenv("SIMEQLIB_STATIC", "1")
    client = CheckingClient(new_notebook(cells=[new_code_cell()]), record_timing=False)
    with client.setup_kernel():
        client.execute_cell(new_code_cell(EXPLORER.format("pass")), 0)
        for fault in ("1 / T", "1 / (1 - rng)"):  # at a slider's end; with a new seed
            with pytest.raises(ExtensionError, match="ZeroDivisionError"):
                client.execute_cell(new_code_cell(EXPLORER.format(fault)), 0)
            client.check("_w.Widget.close_all()")
