"""The book's figure style: one colour per estimator, and a caption and alt text on every figure."""

import copy
import html
import os
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from simeqlib._checks import Array
from simeqlib.teaching._colours import COLOURS, LABELS, PALETTE
from simeqlib.teaching._images import notebook_image, page_images

mpl.rcParams.update(
    {
        "font.size": 12,
        "axes.titlesize": 12,
        "legend.fontsize": 11,
        "legend.frameon": False,
        "legend.handlelength": 1.6,
        "legend.columnspacing": 1.2,
        "lines.linewidth": 2,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=PALETTE),
    }
)


def building_page() -> bool:
    """Whether the output is for the book's static page, where no kernel will be running."""
    return bool(os.environ.get("SIMEQLIB_STATIC"))


def figure(columns: int = 1, rows: int = 1, height: float = 3.7, **options: Any) -> tuple[Any, Any]:
    """A figure of the book's width and its axes; `options` go to `Figure.subplots`.

    It has `columns` by `rows` panels, and its `height` is in inches.

    >>> fig, (left, right) = figure(2, sharey=True)
    """
    fig = Figure(figsize=(6.4, height), dpi=130, layout="constrained")
    return fig, fig.subplots(rows, columns, **options)


def density(
    ax: Axes, draws: Array, limits: tuple[float, float], method: str | None = None, **style: Any
) -> None:
    """Plot a smoothed histogram. Draws beyond `limits` still count towards the total area.

    A `method` name selects the estimator's colour and label.

    `draws` are plotted on the axes `ax`, and any `style` goes to Matplotlib's ``plot``.

    >>> density(figure()[1], np.random.default_rng(0).normal(size=500), (-3, 3), "2sls")
    """
    draws = np.ravel(draws)
    low, high = limits
    step = (high - low) / 240
    margin = 40  # bins beyond each limit, so that smoothing does not bend the curve's ends
    edges = low + step * np.arange(-margin, 241 + margin)
    centres = edges[:-1] + step / 2
    quartiles = np.nanquantile(draws, [0.25, 0.75])
    bandwidth = 0.65 * (quartiles[1] - quartiles[0]) * draws.size**-0.2
    heights = np.histogram(draws, edges)[0] / (draws.size * step)
    heights = ndimage.gaussian_filter1d(heights, float(np.clip(bandwidth / step, 0.5, 15)))
    if method:
        style = {"color": COLOURS[method], "label": LABELS[method]} | style
    ax.plot(centres[margin:-margin], heights[margin:-margin], **style)
    ax.set_xlim(low, high)


@dataclass(frozen=True)
class Shown:
    """Displays as `text`, or as `markup` where HTML is possible."""

    text: str
    markup: str | None = None

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str | None:
        return self.markup


def show(fig: Figure, caption: str, alt: str) -> object:
    """Display a figure with a `caption` that states its point and `alt` text that describes it.

    `fig` is a figure from `figure`.

    >>> show(figure()[0], "Nothing to see yet.", "Empty axes.")
    Figure: Nothing to see yet.
    """
    text = f"<figcaption>{html.escape(caption)}</figcaption>"
    if building_page():
        images = page_images(copy.deepcopy(fig), alt, {})
    else:
        images = notebook_image(fig, alt)
    markup = f'<figure class="simeq-figure" style="margin:0">{images}{text}</figure>'
    return Shown(f"Figure: {caption}", markup)


def num(value: float, digits: int = 2) -> object:
    """A number for the middle of a sentence.

    `value` is rounded to `digits` decimals.

    >>> num(-1234.567, 1)
    −1,234.6
    """
    return Shown(f"{float(value):z,.{digits}f}".replace("-", "−"))


def pct(share: float, digits: int = 0) -> object:
    """A share as a percentage, for the middle of a sentence.

    `share` is a fraction of 1, and the percentage has `digits` decimals.

    >>> pct(0.254)
    25%
    """
    return Shown(f"{num(100 * share, digits)}%")
