"""Figures of replication results, shared by the command line and the book."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simeqlib.studies.verdicts import VERDICTS
from simeqlib.teaching import COLOURS, LABELS, figure

__all__ = ["mse_surfaces", "power_curves", "verdict_chart"]

_VERDICT_COLOURS = dict(
    zip(VERDICTS, ["#44AA99", "#332288", "#DDCC77", "#882255", "#DDDDDD"], strict=True)
)


def verdict_chart(cells: pd.DataFrame) -> Figure:
    """One bar per table, split by verdict.

    >>> from simeqlib import studies
    >>> fig = verdict_chart(studies.load("phillips_xu_2016"))
    """
    counts = pd.crosstab(cells["table"], cells["verdict"]).reindex(cells["table"].unique())
    counts = counts.reindex(columns=VERDICTS, fill_value=0)
    fig, ax = figure(height=3.2)
    bottom = np.zeros(len(counts))
    for verdict, colour in _VERDICT_COLOURS.items():
        ax.bar(counts.index, counts[verdict], bottom=bottom, color=colour, label=verdict)
        bottom += counts[verdict]
    ax.set(xlabel="Table", ylabel="Printed cells", ylim=(0, 1.03 * bottom.max()))
    fig.legend(loc="outside upper center", ncols=3)
    return fig


def power_curves(power: pd.DataFrame) -> Figure:
    """Phillips and Xu's one-sided power curves, from the "power" part of their study.

    >>> from simeqlib import studies
    >>> fig = power_curves(studies.load("phillips_xu_2016", "power"))
    """
    fig, axes = figure(2, 2, height=5.4, sharex=True, sharey=True)
    styles = {"asymptotic": "-", "corrected": "--", "bootstrap": ":"}
    for keys, curve in power.groupby(["table", "estimator", "variance", "tail"]):
        table, method, variance, _ = keys
        ax = axes[int(table != "2"), int(method != "2sls")]
        ax.plot(curve["beta"], curve["power"], styles[variance], color=COLOURS[method])
        ax.set_title(f"{LABELS[method]}, {'strong' if table == '2' else 'weak'} instruments")
    for ax in axes.flat:
        ax.axhline(0.05, color="0.6", lw=1)
    fig.supxlabel("True β (left-tailed test below 0, right-tailed above)", size=12)
    fig.supylabel("Rejection rate of β = 0", size=12)
    keys = [axes[0, 0].plot([], [], line, color="0.2")[0] for line in styles.values()]
    fig.legend(keys, ["classical", "corrected", "bootstrap"], loc="outside upper center", ncols=3)
    return fig


def mse_surfaces(surface: pd.DataFrame) -> Figure:
    """Phillips and Liu-Evans's Figure 1, from the "surface" part of their study.

    >>> from simeqlib import studies
    >>> fig = mse_surfaces(studies.load("phillips_liu_evans_2021", "surface"))
    """
    fig, axes = figure(2, 2, height=5.6, sharex=True, sharey=True)
    titles = {"mse": "simulated", "approx_mse": "approximation"}
    for row, (name, points) in zip(axes, surface.groupby("model"), strict=False):
        for ax, (column, title) in zip(row, titles.items(), strict=True):
            grid = points.pivot(index="skew2", columns="skew1", values=column)
            relative = grid / points["nagar"].iloc[0]
            mesh = ax.pcolormesh(
                grid.columns, grid.index, relative, cmap="PuOr", vmin=0.6, vmax=1.4
            )
            ax.set_title(f"Model {name}, {title}")
    fig.colorbar(mesh, ax=axes, label="MSE ÷ Nagar's", extend="both")
    fig.supxlabel("Skewness of u₁", size=12)
    fig.supylabel("Skewness of u₂", size=12)
    return fig


def save(study: str, parts: dict[str, pd.DataFrame], folder: Path) -> None:
    drawers = {"cells": verdict_chart, "power": power_curves, "surface": mse_surfaces}
    for part, frame in parts.items():
        if part in drawers and len(frame):
            drawers[part](frame).savefig(folder / f"{study}_{part}.png")
