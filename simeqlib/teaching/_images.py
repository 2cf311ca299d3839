"""A figure as HTML: one image in a notebook, and one for each theme and width on a page."""

import base64
import html
import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from simeqlib.teaching import _phone
from simeqlib.teaching._colours import on_dark

Layouts = dict[str, list[Bbox]]
"""The panels' positions in figures already drawn, keyed by whatever decided them."""

_STYLE = "width:100%;height:auto;max-width:680px"
_PHONE = "(max-width: 540px)"
_PHONE_DPI = 170


def _render(fig: Figure) -> Image.Image:
    """A palette image, which is small and can be recoloured without drawing it again."""
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    # The fast method would turn a colour map's gentle slope into a few steps.
    mapped = any(map(_phone.is_colour_bar, fig.axes))
    picture = picture.quantize(256, Image.Quantize["MEDIANCUT" if mapped else "FASTOCTREE"])
    # Quantising averages the ground with its neighbours, which would show against a white page.
    picture.putpalette([255 if level > 250 else level for level in picture.getpalette() or []])
    return picture


def _render_like(fig: Figure, layouts: Layouts) -> Image.Image:
    """Laying a figure out costs more than drawing it, and an explorer's frames share a layout."""
    margins = [
        (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel(), bool(ax.get_title()))
        for ax in fig.axes
    ]
    legends = [[text.get_text() for text in legend.get_texts()] for legend in fig.legends]
    key, engine = repr((fig.bbox.bounds, margins, legends)), fig.get_layout_engine()
    if key in layouts and not fig.texts:  # the engine places a figure's own labels too
        fig.set_layout_engine("none")
        for ax, position in zip(fig.axes, layouts[key], strict=True):
            counted = ax.get_in_layout()
            ax.set_position(position)
            ax.set_in_layout(counted)
    picture = _render(fig)
    fig.set_layout_engine(engine)
    layouts[key] = [ax.get_position(original=True) for ax in fig.axes]
    return picture


def _source(picture: Image.Image, dark: bool = False) -> str:
    buffer, options = io.BytesIO(), {}
    if dark:
        palette = np.reshape(picture.getpalette() or [], (-1, 3)) / 255
        picture = picture.copy()
        picture.putpalette((255 * on_dark(palette)).round().astype(np.uint8).tobytes())
        options["transparency"] = bytes(0 if white else 255 for white in palette.min(1) == 1)
    picture.save(buffer, "png", **options)  # type: ignore[arg-type]
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def notebook_image(fig: Figure, alt: str) -> str:
    return f'<img alt="{html.escape(alt)}" style="{_STYLE}" src="{_source(_render(fig))}">'


def page_images(fig: Figure, alt: str, layouts: Layouts) -> str:
    """Light and dark pictures, each wide and narrow. This leaves `fig` in its narrow form.

    The page's style sheet shows one theme's picture, and a browser fetches only what it shows.
    """
    wide = _render_like(fig, layouts)
    fig.set_dpi(_PHONE_DPI)
    stacked = _phone.rearrange(fig)
    narrow = _render_like(fig, layouts)
    pictures = "".join(
        f'<picture class="simeq-{theme}"><source media="{_PHONE}" width="{narrow.width}" '
        f'height="{narrow.height}" srcset="{_source(narrow, theme == "dark")}">'
        f'<img loading="lazy" alt="{html.escape(alt)}" style="{_STYLE}" width="{wide.width}" '
        f'height="{wide.height}" src="{_source(wide, theme == "dark")}"></picture>'
        for theme in ("light", "dark")
    )
    note = '<small class="simeq-stacked">Stacked to fit: the left panel is at the top.</small>'
    return pictures + note * stacked
