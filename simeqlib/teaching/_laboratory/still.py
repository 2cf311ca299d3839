"""The laboratory's still picture, for print and for downloads. The library draws its samples."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import simeqlib as sq
from simeqlib._checks import Array
from simeqlib.inference.anderson_rubin import anderson_rubin_set
from simeqlib.teaching._laboratory.settings import Series, Settings
from simeqlib.teaching.plots import figure

DRAWS = 2000
SETS_SHOWN = 25
MISS = "#C81E4B"
ESTIMATE_LIMITS = (-0.5, 2.5)


def _samples(settings: Settings) -> sq.Sample:
    T, k2, mu2, rho = (settings.model[name] for name in ("T", "k2", "mu2", "rho"))
    return sq.StaticModel.canonical(int(T), int(k2), mu2, rho).simulate(DRAWS, rng=0)


def _estimates(samples: sq.Sample, series: Series) -> Array:
    return sq.Estimator(series.name)(samples).params[:, 0]


def _mark_truth(ax: Axes, truth: float = 1) -> None:
    ax.axvline(truth, color="k", lw=1.2, ls="--")


def _histogram(
    ax: Axes, series: Series, draws: Array, limits: tuple[float, float], remark: str
) -> None:
    counts, edges = np.histogram(draws, 60, limits)
    ax.stairs(counts, edges, fill=True, color=series.colour, alpha=0.85)
    if outside := len(draws) - counts.sum():
        remark += f", {outside:,} off the axis"
    ax.set_title(f"{series.label}: {remark}".replace("-", "−"), size=10)
    ax.set(xlim=limits, ylabel="Samples")


def _estimate_histogram(ax: Axes, series: Series, draws: Array) -> None:
    _histogram(ax, series, draws, ESTIMATE_LIMITS, f"median {np.median(draws):.2f}")
    _mark_truth(ax)


def _beside_histograms(rows: int) -> tuple[Figure, Axes, list[Axes]]:
    """One tall panel on the left, and a column of short ones on the right."""
    fig, axes = figure(2, rows, height=max(3.6, 1.3 * rows), squeeze=False, width_ratios=[4, 5])
    for ax in axes[:, 0]:
        ax.remove()
    return fig, fig.add_subplot(axes[0, 1].get_gridspec()[:, 0]), list(axes[:, 1])


def _scatter(settings: Settings) -> Figure:
    samples = _samples(settings)
    fig, cloud, piles = _beside_histograms(len(settings.series))
    x = samples.endog[0, :, 0]
    ends = np.array([x.min(), x.max()])
    cloud.plot(x, samples.y[0], ".", color="0.7", ms=5)
    for ax, series in zip(piles, settings.series, strict=True):
        draws = _estimates(samples, series)
        cloud.plot(ends, draws[0] * ends, color=series.colour, label=series.label)
        _estimate_histogram(ax, series, draws)
    cloud.plot(ends, ends, "k--", lw=1.2, label="Truth")
    cloud.set(xlabel="Regressor", ylabel="Outcome")
    cloud.set_title("One sample", size=10)
    cloud.legend(loc="upper left", fontsize=10)
    piles[-1].set_xlabel("Estimate of β")
    return fig


def _estimators(settings: Settings) -> Figure:
    samples, rows = _samples(settings), len(settings.series)
    fig, axes = figure(1, rows, height=1.8 + 0.75 * rows, squeeze=False, sharex=True)
    for ax, series in zip(axes.flat, settings.series, strict=True):
        _estimate_histogram(ax, series, _estimates(samples, series))
    axes[-1, 0].set_xlabel("Estimate of β")
    return fig


def _running(settings: Settings) -> Figure:
    samples = _samples(settings)
    fig, (left, right) = figure(2, sharey=True)
    counts = np.arange(5, DRAWS + 1, 5)
    low, high = 0.0, 2.0
    for series in settings.series:
        draws = _estimates(samples, series)
        means = [np.mean(draws[:count]) for count in counts]
        medians = [np.median(draws[:count]) for count in counts]
        later = means[len(means) // 20 :]  # every mean is wild at first
        low, high = min(low, min(later) - 0.1), max(high, max(later) + 0.1)
        left.plot(counts, means, color=series.colour)
        right.plot(counts, medians, color=series.colour, label=series.label)
    for ax, title in [(left, "Running mean"), (right, "Running median")]:
        ax.axhline(1, color="k", lw=1.2, ls="--")
        ax.set(title=title, xlabel="Number of samples", ylim=(low, high))
    left.set_ylabel("Value so far")
    right.legend(loc="lower right")
    return fig


def _sets(samples: sq.Sample, series: Series) -> tuple[list[list[tuple[float, float]]], str]:
    """The first few samples' 95% sets, and a line on how all the samples' sets did."""
    if series.name == "ar":
        sets = []
        for i in range(SETS_SHOWN):
            one = sq.Sample(samples.y[i], samples.endog[i], samples.exog, samples.instruments)
            sets.append(anderson_rubin_set(one.reduction, 0.95))
        p_values = sq.robust_test(samples, [1.0])[1]
        return sets, f"covers {np.mean(p_values >= 0.05):.1%}"
    fit = sq.Estimator(series.name)(samples)
    margin = stats.t.ppf(0.975, fit.df) * fit.std_errors[:, 0]
    low, high = fit.params[:, 0] - margin, fit.params[:, 0] + margin
    too_low, too_high = np.mean(high < 1), np.mean(low > 1)
    record = f"covers {1 - too_low - too_high:.1%}\ntoo low {too_low:.1%}, too high {too_high:.1%}"
    return [[(low[i], high[i])] for i in range(SETS_SHOWN)], record


def _intervals(settings: Settings) -> Figure:
    samples, count = _samples(settings), len(settings.series)
    columns, rows = min(count, 2), (count + 1) // 2
    fig, axes = figure(columns, rows, height=1 + 3 * rows, squeeze=False)
    for ax in axes.flat[count:]:
        ax.remove()
    for ax, series in zip(axes.flat[:count], settings.series, strict=True):
        sets, record = _sets(samples, series)
        for row, pieces in enumerate(sets, 1):
            covers = any(low <= 1 <= high for low, high in pieces)
            colour, width = (series.colour, 1.3) if covers else (MISS, 3)
            for piece in pieces:
                ax.plot(np.clip(piece, -2, 4), [row, row], color=colour, lw=width)
            if not pieces:
                ax.text(-0.95, row, "empty", color=MISS, size=8, va="center")
        _mark_truth(ax)
        ax.set_title(f"{series.label}: {record}", size=10)
        ax.set(xlim=(-1, 3), ylim=(0, SETS_SHOWN + 1), xlabel="Value of β")
        ax.set_ylabel("Sample (thick lines miss)")
    return fig


def _ar1(settings: Settings) -> Figure:
    phi, T = settings.model["phi"], int(settings.model["T"])
    samples = sq.DynamicModel.autoregression(phi, T).reduced_equation(0).simulate(DRAWS, rng=0)
    slopes = sq.Estimator("ols")(samples).params[:, 0]
    corrected = slopes + (1 + 3 * slopes) / T
    fig, path, piles = _beside_histograms(2)
    path.plot(np.arange(1, T + 1), samples.y[0], color="k", lw=1.2)
    path.set(xlabel="Period", ylabel="Value")
    path.set_title("One sample", size=10)
    limits = (0.85 * phi - 0.5, 0.85 * phi + 0.5)
    for ax, series, draws in zip(piles, settings.series, [slopes, corrected], strict=True):
        _histogram(ax, series, draws, limits, f"mean {draws.mean():.3f}")
        _mark_truth(ax, phi)
    piles[-1].set_xlabel("Estimate of φ")
    return fig


_VIEWS = {
    "scatter": (_scatter, "One sample's scatter and fitted lines, and histograms of the slopes"),
    "estimators": (_estimators, "Histograms of the estimates"),
    "running": (_running, "The running mean beside the running median of the estimates"),
    "intervals": (_intervals, "A stack of 95% intervals, with the share that cover the truth"),
    "ar1": (_ar1, "One AR(1) path, and histograms of the estimated persistence"),
}


def still_picture(settings: Settings) -> tuple[Figure, str]:
    """The view at its starting values, and its alt text."""
    draw, description = _VIEWS[settings.view]
    fig, model = draw(settings), settings.describe(settings.model)
    fig.suptitle(f"{DRAWS:,} samples, with the truth dashed:\n{model}", size=10)
    labels = ", ".join(series.label for series in settings.series)
    return fig, f"{description}, for {labels}, with {model}."
