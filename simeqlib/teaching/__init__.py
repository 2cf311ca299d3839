"""Figures and explorers for the book. Importing this sets Matplotlib's style."""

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
