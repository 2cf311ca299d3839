"""The call that puts a laboratory in a page or a notebook."""

import functools
import html
import json
import re
from collections.abc import Sequence
from importlib import resources

from matplotlib.colors import to_hex, to_rgba_array

from simeqlib._checks import InputError
from simeqlib.teaching._colours import on_dark
from simeqlib.teaching._laboratory.settings import PARAMETERS, SPARE_ROWS, Settings, checked
from simeqlib.teaching._laboratory.still import still_picture
from simeqlib.teaching.plots import Shown, show

_MODULES = ("arithmetic.js", "charts.js", "views.js", "element.js")


@functools.cache
def _script() -> str:
    """The modules and their style as one script, since a notebook has no files to load."""
    folder = resources.files(__package__)
    source = "".join((folder / name).read_text("utf-8") for name in _MODULES)
    source = re.sub(r"(?m)^import [^;]*;\n|^export |^ *//.*\n|^ +", "", source)
    style = json.dumps((folder / "laboratory.css").read_text("utf-8"))
    return f'<script type="module">\n{source}register({style});\n</script>'


def _in_either_theme(colour: str) -> str:
    dark = on_dark(to_rgba_array(colour)[:, :3])[0]
    return f"light-dark({colour}, {to_hex(dark)})"


def _for_the_script(settings: Settings) -> str:
    sliders = [
        {
            "name": name,
            "label": PARAMETERS[name].label,
            "symbol": PARAMETERS[name].symbol,
            "stops": settings.stops(name),
        }
        for name in settings.sliders
    ]
    series = [
        {"name": one.name, "label": one.label, "colour": _in_either_theme(one.colour)}
        for one in settings.series
    ]
    held = settings.describe(name for name in settings.model if name not in settings.sliders)
    return json.dumps(
        {
            "view": settings.view,
            "model": settings.model,
            "sliders": sliders,
            "series": series,
            "held": f"Held fixed: {held}." if held else "",
            "spareRows": SPARE_ROWS,
        }
    )


def laboratory(
    view: str,
    caption: str,
    *,
    mu2: float = 10,
    rho: float = 0.8,
    k2: int = 4,
    T: int = 100,
    phi: float = 0.9,
    estimators: Sequence[str] | None = None,
    sliders: Sequence[str] | None = None,
    intervals: Sequence[str] | None = None,
) -> object:
    """A figure in which the reader draws samples. Make this the last line of a cell.

    It runs in the browser, on the book's site and in a notebook alike. Print, and a viewer that
    runs no scripts, get a still picture.

    Parameters
    ----------
    view
        "scatter" shows one sample with its fitted lines, and their slopes dropping into
        histograms. "estimators" shows the histograms alone. "running" sets the running mean
        beside the running median. "intervals" piles up 95% intervals, and counts their misses.
        "ar1" shows an AR(1) path, and its OLS estimate before and after adding (1 + 3 phi) / T.
    caption
        Plain text that states the figure's point.
    mu2, rho, k2, T
        Where the sliders start, in the model of `StaticModel.canonical`. The true beta is 1.
    phi
        The true coefficient in "ar1", which uses only this and `T`.
    estimators
        Any of "ols", "2sls", "liml" and "fuller1". In "intervals", each gets a t interval.
    sliders
        Which of "mu2", "rho", "k2", "T" and "phi" the reader may move. By default, all that the
        view uses.
    intervals
        For "intervals": "t", "ar" (Anderson-Rubin), or by default both.

    Examples
    --------
    >>> laboratory("estimators", "2SLS leans towards OLS.", k2=8, sliders=["mu2", "k2"])
    Figure: 2SLS leans towards OLS.
    """
    values = {"mu2": mu2, "rho": rho, "k2": k2, "phi": phi, "T": T}
    settings = checked(view, values, estimators, sliders, intervals)
    if not isinstance(caption, str) or not caption.strip():
        raise InputError(f"caption must be a sentence that states the point, not {caption!r}.")
    fig, alt = still_picture(settings)
    still = show(fig, caption, alt)
    assert isinstance(still, Shown) and still.markup

    # The figure stays as `show` wrote it, with the element wrapped around its pictures.
    opening, _, inside = still.markup.partition(">")
    pictures, mark, closing = inside.partition("<figcaption>")
    element = (
        # The second attribute keeps JupyterLab's shortcuts from taking the controls' keys.
        f'<simeq-laboratory data-settings="{html.escape(_for_the_script(settings))}" '
        f"data-lm-suppress-shortcuts>{pictures}</simeq-laboratory>"
    )
    return Shown(still.text, f"{opening}>{element}{mark}{closing}{_script()}")
