"""Rearrange a finished figure for a narrow screen, so that its text need not shrink."""

import math
import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.offsetbox import HPacker, VPacker
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator

WIDTH = 4.3
"""In inches. A 390-pixel screen then shows 12-point text about 13 pixels high."""
_PANEL_HEIGHT = 2.7
_LETTERS_PER_INCH = 11


def _wrap(label: Text, inches: float) -> None:
    text = label.get_text()
    if "$" not in text:  # a break would spoil mathematics
        width = int(inches * _LETTERS_PER_INCH)
        label.set_text("\n".join(textwrap.fill(line, width) for line in text.split("\n")))


def _narrow_legend(legend: Legend) -> None:
    """Drop columns until the legend fits. Its `set_ncols` has no effect once it is built."""
    for row in legend.findobj(HPacker)[-1:]:  # the outermost comes last
        columns = row.get_children()
        gap = legend.labelspacing * legend.prop.get_size_in_points()
        entries = [entry for column in columns for entry in column.get_children()]
        while len(columns) > 1 and legend.get_window_extent().width > legend.figure.bbox.width:
            size = math.ceil(len(entries) / (len(columns) - 1))
            columns[:] = [
                VPacker(0, gap, align="baseline", children=entries[i : i + size])
                for i in range(0, len(entries), size)
            ]
            for column in columns:
                column.set_figure(legend.figure)


def _lift_legend(fig: Figure, ax: Axes) -> None:
    """A legend that had an empty corner to itself would now cover the data."""
    legend = ax.get_legend()
    handles, labels = ax.get_legend_handles_labels()
    if legend and labels == [text.get_text() for text in legend.get_texts()]:
        legend.remove()
        title = legend.get_title().get_text()
        fig.legend(handles, labels, title=title, loc="outside upper center", ncols=2)
        fig.set_figheight(fig.get_figheight() + 0.15 * len(labels))


def _longest(labels: list[Text]) -> float:
    """Roughly the width in inches of the longest line that is not mathematics."""
    lines = [line for label in labels for line in label.get_text().split("\n") if "$" not in line]
    return max(map(len, lines), default=0) / _LETTERS_PER_INCH


def _fit_labels(ax: Axes, inches: float) -> None:
    inches -= 0.5 + _longest(ax.get_yticklabels())
    for label in (ax.xaxis.label, ax.title):
        _wrap(label, max(inches, 1))
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, AutoLocator):
        locator.set_params(nbins=5)
        return
    ticks = ax.get_xticklabels()
    needed = len(ticks) * _longest(ticks)
    if ticks and needed > inches:
        size = 0.9 * float(ticks[0].get_fontsize()) * inches / needed
        ax.tick_params("x", labelsize=max(size, 8))


def is_colour_bar(ax: Axes) -> bool:
    return ax.get_label() == "<colorbar>"


def _panels(fig: Figure) -> list[list[Axes]]:
    """The axes in reading order, with twins together and without colour bars."""
    places: dict[tuple[int, int], list[Axes]] = {}
    for ax in fig.axes:
        spec = ax.get_subplotspec()
        if spec and not is_colour_bar(ax):
            places.setdefault((spec.rowspan.start, spec.colspan.start), []).append(ax)
    return [places[place] for place in sorted(places)]


def _stack(fig: Figure, panels: list[list[Axes]], columns: int) -> None:
    rows = math.ceil(len(panels) / columns)
    grid = fig.add_gridspec(rows, columns, hspace=0.07)
    for i, panel in enumerate(panels):
        for ax in panel:
            ax.set_subplotspec(grid[i])
        ax = panel[0]
        sharers = ax.get_shared_y_axes().get_siblings(ax)
        if len(sharers) > 1:
            # A panel that leant on its neighbour's labels may no longer stand beside it.
            ax.tick_params(labelleft=i % columns == 0)
            if columns == 1 and not ax.get_ylabel():
                ax.set_ylabel(max(other.get_ylabel() for other in sharers))
        if len(ax.get_shared_x_axes().get_siblings(ax)) > 1:
            ax.tick_params(labelbottom=columns == 1 or i >= len(panels) - columns)
    fig.set_figheight(rows * _PANEL_HEIGHT / math.sqrt(columns) + 0.5 * len(fig.legends))
    for panel in panels:
        _wrap(panel[0].yaxis.label, 0.8 * _PANEL_HEIGHT)


def rearrange(fig: Figure) -> bool:
    """Narrow `fig` in place, and say whether panels that stood side by side are now stacked."""
    panels = _panels(fig)
    columns = 1 if len(panels) <= 4 else 2
    specs = [panel[0].get_subplotspec() for panel in panels]
    columns_before = len({spec.colspan.start for spec in specs if spec})
    if columns_before > columns:
        _stack(fig, panels, columns)
    fig.set_figwidth(WIDTH)
    for panel in panels:
        _fit_labels(panel[0], WIDTH / columns)
    if len(fig.axes) == 1 and not fig.legends:
        _lift_legend(fig, fig.axes[0])
    for label in fig.texts:
        if label.get_rotation() == 0:
            _wrap(label, WIDTH - 0.3)
    for legend in fig.legends:
        _narrow_legend(legend)
    return columns == 1 and columns_before > 1
