"""The book's figures and explorers. Importing this sets Matplotlib's style and adds %%solution."""

from simeqlib.teaching import solutions as _solutions
from simeqlib.teaching.explorer import Control, explore
from simeqlib.teaching.picker import column_picker
from simeqlib.teaching.plots import COLOURS, LABELS, PALETTE, density, figure, num, pct, show

__all__ = [
    "COLOURS",
    "LABELS",
    "PALETTE",
    "Control",
    "column_picker",
    "density",
    "explore",
    "figure",
    "num",
    "pct",
    "show",
]

_solutions.register()
