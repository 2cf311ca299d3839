"""The book's colours, and what each becomes on a dark page."""

import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

PALETTE = ["#332288", "#CC6677", "#117733", "#999933", "#44AA99", "#882255", "#88CCEE"]
"""Paul Tol's colour-blind-safe colours, for lines that are not estimators."""

_ESTIMATORS = {  # Okabe and Ito's colours first, then Tol's
    "ols": ("OLS", "#666666"),
    "2sls": ("2SLS", "#0072B2"),
    "liml": ("LIML", "#009E73"),
    "fuller1": ("Fuller(1)", "#D55E00"),
    "fuller4": ("Fuller(4)", "#E69F00"),
    "melo": ("MELO", "#CC79A7"),
    "bmom": ("BMOM", "#56B4E9"),
    "jive": ("JIVE", "#999933"),
    "3sls": ("3SLS", "#332288"),
    "fiml": ("FIML", "#882255"),
    "flat": ("Flat", "#117733"),
    "geweke": ("Geweke", "#DDAA33"),
    "chao-phillips": ("Chao-Phillips", "#332288"),
    "kleibergen-van-dijk": ("Kleibergen-van Dijk", "#CC6677"),
}
LABELS = {name: label for name, (label, _) in _ESTIMATORS.items()}
"""The printed name of each method and prior."""
COLOURS = {name: colour for name, (_, colour) in _ESTIMATORS.items()}
"""The colour of each method and prior."""

_GROUND, _INK = 0.07, 0.88  # the greys of the dark theme's page and text
_LUMA = np.array([0.2126, 0.7152, 0.0722])


def _reflect(rgb: NDArray[np.float64]) -> NDArray[np.float64]:
    """Swap light and dark and keep the hue, so that white is the page and black is its text."""
    flipped = rgb + 1 - rgb.max(1, keepdims=True) - rgb.min(1, keepdims=True)
    return _GROUND + (_INK - _GROUND) * np.clip(flipped, 0, 1) ** 0.8  # a faint tint needs a lift


def on_dark(rgb: NDArray[np.float64]) -> NDArray[np.float64]:
    """The dark theme's form of each row of `rgb`, on a scale of 0 to 1.

    Reflection alone would swap the dark blue of 2SLS with the light blue of BMOM. So the book's
    own colours stay as they are, lightened only as far as they must be to show.
    """
    own = to_rgba_array(sorted({*COLOURS.values(), *PALETTE}))[:, :3]
    own = own[np.ptp(own, axis=1) > 0]  # a grey must follow the greys around it
    lightened = own + np.maximum(0.48 - own @ _LUMA, 0)[:, None]
    distances = np.linalg.norm(rgb[:, None] - own, axis=2)
    nearest = lightened[distances.argmin(axis=1)]
    # The weight falls from 1 to 0 between distances of 0.06 and 0.12, so that edges stay smooth.
    weight = np.clip(2 - distances.min(axis=1, keepdims=True) / 0.06, 0, 1)
    return np.clip(weight * nearest + (1 - weight) * _reflect(rgb), 0, 1)
