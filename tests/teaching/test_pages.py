"""Figures for dark pages and for phones, and the common draws behind explorers."""

import base64
import colorsys
import io
import re

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image
from scipy import stats

import simeqlib as sq
from simeqlib.teaching import COLOURS, Control, _phone, common_model, explore, figure, show


@pytest.fixture(autouse=True)
def _static(monkeypatch):
    monkeypatch.setenv("SIMEQLIB_STATIC", "1")


def images(markup):
    """In order: narrow and wide for the light theme, then for the dark one."""
    files = [io.BytesIO(base64.b64decode(text)) for text in re.findall('base64,([^"]+)', markup)]
    return [np.asarray(Image.open(file).convert("RGBA")) for file in files]


def luminance(rgb):
    rgb = np.asarray(rgb)
    return np.where(rgb < 0.04, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4) @ [0.213, 0.715, 0.072]


def test_on_a_dark_page_each_estimator_keeps_its_hue_and_stands_out():
    fig, ax = figure()
    ax.imshow([[to_rgb(colour) for colour in COLOURS.values()]], aspect="auto")
    dark = images(show(fig, "", "")._repr_html_())[3]
    assert dark[0, 0, 3] == 0
    seen = {}
    for i, (name, colour) in enumerate(COLOURS.items()):
        fig.draw_without_rendering()
        seen[name] = dark[len(dark) // 2, int(ax.transData.transform((i, 0))[0]), :3] / 255
        hues = [colorsys.rgb_to_hsv(*rgb)[0] for rgb in (seen[name], to_rgb(colour))]
        assert hues[0] == pytest.approx(hues[1], abs=0.02)
        assert (luminance(seen[name]) + 0.05) / (luminance([0.07] * 3) + 0.05) > 3  # as WCAG asks
    assert luminance(seen["bmom"]) > 1.3 * luminance(seen["2sls"])  # the two blues do not swap


@pytest.mark.parametrize("kind", ["pcolormesh", "imshow", "contourf"])
def test_on_a_dark_page_a_heat_map_keeps_its_colours_and_its_labels_turn_light(kind):
    fig, ax = figure()
    drawn = getattr(ax, kind)(np.arange(25).reshape(5, 5), cmap="PuOr")
    bar = fig.colorbar(drawn, extend="both")
    _, light, _, dark = images(show(fig, "", "")._repr_html_())
    fig.draw_without_rendering()
    for panel in (ax, bar.ax):
        left, bottom, right, top = panel.bbox.padded(-3).extents.astype(int)
        inside = np.s_[len(light) - top : len(light) - bottom, left:right]
        assert np.ptp(light[inside][..., 0]) > 100
        assert np.array_equal(dark[inside], light[inside])
    labels = np.s_[:, : int(ax.bbox.x0) - 3, :3]
    ink = light[labels].max(axis=2) < 40
    assert dark[labels][ink].min() > 180 and dark[0, 0, 3] == 0


@pytest.mark.parametrize(("columns", "rows"), [(1, 1), (2, 1), (3, 1), (2, 2), (3, 2), (1, 2)])
def test_on_a_phone_panels_are_wide_and_no_label_is_cut_off(columns, rows):
    fig, axes = figure(columns, rows, sharex=True, sharey=True, squeeze=False)
    for i, ax in enumerate(axes.flat):
        ax.set(xlabel="A label that is far too long for the width of a narrow figure", xticks=[0])
        axes[0, 0].plot([0, 1], label=f"A long name, number {i}")
    axes[0, 0].set(ylabel="Shared", yticks=[0])
    fig.colorbar(axes[0, 0].scatter([0], [0], c=[0]), ax=axes, ticks=[0])
    legend = fig.legend(loc="outside upper center", ncols=3)
    _phone.rearrange(fig)
    fig.draw_without_rendering()
    least_share = 0.2 if axes.size > 4 else 0.5
    assert min(ax.bbox.width for ax in axes.flat) / fig.bbox.width > least_share
    labels = [*legend.findobj(Text), *(ax.xaxis.label for ax in axes.flat)]
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    assert len(boxes) == 2 * axes.size
    assert all(box.x0 >= 0 and box.x1 <= fig.bbox.width for box in boxes)
    if columns > 1 and axes.size <= 4:
        assert all(ax.get_ylabel() == "Shared" and ax.get_yticklabels() for ax in axes.flat)


def test_showing_a_figure_leaves_it_as_it_was():
    fig, (left, right) = figure(2)
    show(fig, "", "")
    assert fig.get_figwidth() == 6.4 and left.get_position().x1 < right.get_position().x0


@pytest.mark.parametrize("scales", [(1, 1), (1, 1000)])
def test_a_frame_looks_as_it_would_if_drawn_alone(scales):
    def draw(i, rng):
        fig, (left, right) = figure(2)
        left.plot([0, i], label="Line")
        left.set(ylim=(0, scales[i]), aspect=1 / scales[i])
        fig.legend(loc="outside upper center")
        return fig

    page = explore(draw, "", i=Control("i", [0, 1], 0, page=[0, 1]))._repr_html_()
    alone = images(show(draw(1, 0), "", "")._repr_html_())
    for frame, expected in zip(images(page)[-4:], alone, strict=True):
        assert np.mean(abs(frame.astype(int) - expected) > 60) < 0.001


def test_the_common_model_has_the_canonical_distribution():
    models = common_model(30, 6, 8, 0.8), sq.StaticModel.canonical(30, 6, 8, 0.8)
    fits = [sq.Estimator("liml")(model.simulate(20_000, rng=0)) for model in models]
    for part in ("params", "std_errors"):
        assert stats.ks_2samp(*(getattr(fit, part)[:, 0] for fit in fits)).pvalue > 0.001


@pytest.mark.parametrize("change", [{"T": 80}, {"k2": 5}, {"mu2": 60}, {"rho": 0.6}])
def test_neighbouring_settings_share_their_draws(change):
    settings = {"T": 50, "k2": 4, "mu2": 50, "rho": 0.5}
    before = sq.Estimator("liml")(common_model(**settings).simulate(500, rng=1))
    after = sq.Estimator("liml")(common_model(**settings | change).simulate(900, rng=1))
    assert stats.spearmanr(before.params[:, 0], after.params[:500, 0]).statistic > 0.95
