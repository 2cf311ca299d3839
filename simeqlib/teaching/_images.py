"""A figure as HTML: one image in a notebook, and one for each theme and width on a page."""

import base64
import html
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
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
_STACKED = '<small class="simeq-stacked">Stacked to fit: the left panel is at the top.</small>'


def _is_heat_map(ax: Axes) -> bool:
    """Whether colours stand for numbers here, as in a heat map, filled contours or a colour bar."""
    for artist in [*ax.images, *ax.collections]:
        values = artist.get_array()
        if values is None or values.ndim == 3:  # plain colours, or a picture's own
            continue
        if not isinstance(artist, ContourSet) or artist.filled:
            return True
    return False


def _render(fig: Figure) -> Image.Image:
    """A palette image, which is small and can be recoloured without drawing it again."""
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    if any(_phone.is_colour_bar(ax) for ax in fig.axes):
        # The fast method would turn a colour map's gentle slope into a few steps.
        picture = picture.quantize(256, Image.Quantize.MEDIANCUT)
    else:
        picture = picture.quantize(256, Image.Quantize.FASTOCTREE)
    # Quantising averages the ground with its neighbours, which would show against a white page.
    picture.putpalette([255 if level > 250 else level for level in picture.getpalette() or []])
    return picture


def _layout_key(fig: Figure) -> str:
    """Everything that decides where the panels go."""
    margins = [
        (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel(), bool(ax.get_title()))
        for ax in fig.axes
    ]
    legends = [[text.get_text() for text in legend.get_texts()] for legend in fig.legends]
    return repr((fig.bbox.bounds, margins, legends))


def _render_like(fig: Figure, layouts: Layouts) -> Image.Image:
    """Laying a figure out costs more than drawing it, and an explorer's frames share a layout."""
    key = _layout_key(fig)
    engine = fig.get_layout_engine()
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


def _pixels_of(ax: Axes, height: int) -> tuple[int, int, int, int]:
    """A panel's left, top, right and bottom, in a picture of this height."""
    box = ax.bbox
    if _phone.is_colour_bar(ax):  # its pointed ends lie outside the panel
        box = ax.spines["outline"].get_window_extent()
    return round(box.x0), height - round(box.y1), round(box.x1), height - round(box.y0)


def _darken(light: Image.Image, fig: Figure) -> Image.Image:
    """The dark theme's form of `light`, the picture of `fig` that was drawn last."""
    palette = np.reshape(light.getpalette() or [], (-1, 3)) / 255
    is_white = palette.min(axis=1) == 1
    dark = light.copy()
    dark.putpalette((255 * on_dark(palette)).round().astype(np.uint8).tobytes())
    dark.info["transparency"] = bytes(0 if white else 255 for white in is_white)
    # Swapping light and dark would reverse a heat map's scale, so such a panel stays as it is.
    for ax in filter(_is_heat_map, fig.axes):
        box = _pixels_of(ax, light.height)
        dark = dark.convert("RGBA")
        dark.paste(light.crop(box).convert("RGBA"), box)
    return dark


def _source(picture: Image.Image) -> str:
    buffer = io.BytesIO()
    picture.save(buffer, "png")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _picture(theme: str, wide: Image.Image, narrow: Image.Image, alt: str) -> str:
    return (
        f'<picture class="simeq-{theme}"><source media="{_PHONE}" width="{narrow.width}" '
        f'height="{narrow.height}" srcset="{_source(narrow)}">'
        f'<img loading="lazy" alt="{html.escape(alt)}" style="{_STYLE}" width="{wide.width}" '
        f'height="{wide.height}" src="{_source(wide)}"></picture>'
    )


def notebook_image(fig: Figure, alt: str) -> str:
    return f'<img alt="{html.escape(alt)}" style="{_STYLE}" src="{_source(_render(fig))}">'


def page_images(fig: Figure, alt: str, layouts: Layouts) -> str:
    """Light and dark pictures, each wide and narrow. This leaves `fig` in its narrow form.

    The page's style sheet shows one theme's picture, and a browser fetches only what it shows.
    """
    wide = _render_like(fig, layouts)
    wide_dark = _darken(wide, fig)

    fig.set_dpi(_PHONE_DPI)
    stacked = _phone.rearrange(fig)
    narrow = _render_like(fig, layouts)
    narrow_dark = _darken(narrow, fig)

    markup = _picture("light", wide, narrow, alt) + _picture("dark", wide_dark, narrow_dark, alt)
    if stacked:
        markup += _STACKED
    return markup
