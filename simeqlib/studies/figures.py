"""Figures of replication results, shared by the command line and the book."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simeqlib._checks import InputError
from simeqlib.studies.verdicts import VERDICTS
from simeqlib.teaching import COLOURS, LABELS, PALETTE, figure

__all__ = ["claim_chart", "mse_surfaces", "power_curves", "verdict_chart"]

_TOL = ["#117733", "#88CCEE", "#44AA99", "#332288", "#DDCC77", "#882255", "#DDDDDD"]
_VERDICT_COLOURS = dict(zip(VERDICTS, _TOL, strict=True))
_SERIES = {"2SLS": "2sls", "Fuller": "fuller1", "KVD median": "kleibergen-van-dijk"}
_SERIES |= {label: method for method, label in LABELS.items()}


def claim_chart(cases: pd.DataFrame) -> Figure:
    """The evidence on one claim, from its rows of a study's "claims" part.

    `cases` holds those rows.

    >>> from simeqlib import studies
    >>> fig = claim_chart(studies.load("phillips_xu_2016", "claims").query("claim == 'size'"))
    """
    if cases["claim"].nunique() != 1:
        raise InputError(f"Select the rows of one claim; these have {cases['claim'].nunique()}.")
    claim = cases.iloc[0]
    labels, groups = cases["case"].unique(), cases.groupby("series")
    if all(label.isdigit() for label in labels):
        labels = sorted(labels, key=int)
    fig, ax = figure(height=3.3)
    dodge = 0.2 if cases["case"].duplicated().any() else 0.0
    for i, (name, rows) in enumerate(groups):
        x = pd.Index(labels).get_indexer(rows["case"]) + dodge * (i - (len(groups) - 1) / 2)
        colour = COLOURS[_SERIES[name]] if name in _SERIES else PALETTE[i]
        ax.vlines(x, rows["low"], rows["high"], color=colour)
        ax.plot(x, rows["ours"], "osD^"[i], color=colour, label=name if len(groups) > 1 else "Ours")
        ax.plot(x, rows["printed"], "kx", ms=7, mew=1.5)
    if cases["printed"].notna().any():
        ax.plot([], [], "kx", ms=7, mew=1.5, label="Printed")
    ax.axhline(claim["threshold"], color="0.3", lw=1)
    bottom, top = ax.get_ylim()
    edge = top if claim["side"] == "above" else bottom
    ax.axhspan(claim["threshold"], edge, color="0.93", zorder=0, label="As claimed")
    crowded = len("".join(labels)) > 48
    ax.set_xticks(range(len(labels)), labels, rotation=30 if crowded else 0)
    ax.set(xlabel=claim["axis"], xlim=(-0.6, len(labels) - 0.4), ylim=(bottom, top))
    ax.set_title(claim["measure"])
    fig.legend(loc="outside lower center", ncols=5)
    return fig


def verdict_chart(cells: pd.DataFrame) -> Figure:
    """One bar per table, split by verdict.

    `cells` is a study's table of cells, from `studies.load`.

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
    fig.legend(loc="outside upper center", ncols=4)
    return fig


def power_curves(power: pd.DataFrame, adjusted: bool = False) -> Figure:
    """Phillips and Xu's one-sided power curves, from the "power" part of their study.

    With `adjusted`, each test takes the critical value that makes its true size 5%.

    >>> from simeqlib import studies
    >>> fig = power_curves(studies.load("phillips_xu_2016", "power"))
    """
    fig, axes = figure(2, 2, height=5.4, sharex=True, sharey=True)
    styles = {"asymptotic": "-", "corrected": "--", "bootstrap": ":"}
    for keys, curve in power.groupby(["table", "estimator", "variance", "tail"]):
        table, method, variance, _ = keys
        row = 0 if table == "2" else 1
        column = 0 if method == "2sls" else 1
        ax = axes[row, column]
        rate = curve["adjusted" if adjusted else "power"]
        ax.plot(curve["beta"], rate, styles[variance], color=COLOURS[method])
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
    drawers: dict[str, Callable[[pd.DataFrame], Figure]]
    drawers = {"cells": verdict_chart, "power": power_curves, "surface": mse_surfaces}
    for part, frame in parts.items():
        if part in drawers and len(frame):
            drawers[part](frame).savefig(folder / f"{study}_{part}.png")
    if len(parts.get("power", [])):
        power_curves(parts["power"], adjusted=True).savefig(folder / f"{study}_power_adjusted.png")
    for claim, cases in parts["claims"].groupby("claim"):
        claim_chart(cases).savefig(folder / f"{study}_claim_{claim}.png")
