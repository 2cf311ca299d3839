"""The book's figures and explorers. Importing this sets Matplotlib's style and adds %%solution."""

from simeqlib.teaching import solutions as _solutions
from simeqlib.teaching._colours import COLOURS, LABELS, PALETTE
from simeqlib.teaching._draws import CommonNormal, common_model
from simeqlib.teaching._laboratory.markup import laboratory
from simeqlib.teaching.explorer import Control, explore
from simeqlib.teaching.picker import column_picker
from simeqlib.teaching.plots import density, figure, num, pct, show

__all__ = [
    "COLOURS",
    "LABELS",
    "PALETTE",
    "CommonNormal",
    "Control",
    "column_picker",
    "common_model",
    "density",
    "explore",
    "figure",
    "laboratory",
    "num",
    "pct",
    "show",
]

_solutions.register()
