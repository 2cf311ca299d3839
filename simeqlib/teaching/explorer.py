"""One explorer for every chapter: live widgets with a kernel, stored frames on a static page."""

import html
import itertools
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from simeqlib._checks import InputError
from simeqlib.teaching._images import Layouts, notebook_image, page_images
from simeqlib.teaching.plots import building_page

_INVITATION = (
    '<span class="noprint">Run the chapter as a notebook for more controls and new seeds.</span>'
)


@dataclass(frozen=True)
class Control:
    """A slider over `options`, starting at `default`.

    `page` lists the options that the static page stores frames for. Every combination is drawn,
    so keep it short; a control without it stays at its default there.

    `label` is the text beside the slider.

    >>> Control("Sample size", [25, 50, 100, 400], 50, page=[50, 400]).default
    50
    """

    label: str
    options: Sequence[Any]
    default: Any
    page: Sequence[Any] = ()

    def __post_init__(self) -> None:
        if self.default not in self.options or (self.page and self.default not in self.page):
            raise InputError(f"The default of {self.label!r} must be in its options and its page.")


def _start(control: Control) -> int:
    return list(control.page).index(control.default)


def _static_slider(control: Control) -> str:
    texts = html.escape(json.dumps([str(option) for option in control.page]))
    return (
        f"<label><span>{html.escape(control.label)}</span>"
        f'<input type="range" min="0" max="{len(control.page) - 1}" value="{_start(control)}" '
        f'data-texts="{texts}"><b aria-hidden="true">{html.escape(str(control.default))}</b>'
        "</label>"
    )


@dataclass(frozen=True)
class _Explorer:
    draw: Callable[..., Figure]
    alt: str
    controls: dict[str, Control]

    def frame(self, values: dict[str, Any], seed: int) -> tuple[Figure, str]:
        """The figure at these values, and its alt text."""
        settings = {name: values.get(name, c.default) for name, c in self.controls.items()}
        told = "; ".join(f"{self.controls[name].label}: {value}" for name, value in values.items())
        return self.draw(rng=seed, **settings), f"{self.alt} {told}."

    def live(self) -> widgets.Widget:
        sliders = {
            name: widgets.SelectionSlider(
                options=list(control.options),
                value=control.default,
                description=control.label,
                continuous_update=False,
                style={"description_width": "14em"},
                layout={"width": "95%", "max_width": "640px"},
            )
            for name, control in self.controls.items()
        }
        picture = widgets.HTML()
        button = widgets.Button(description="New seed")
        seed = 0

        def redraw(_: object = None) -> None:
            values = {name: slider.value for name, slider in sliders.items()}
            picture.value = notebook_image(*self.frame(values, seed))

        def reseed(_: object) -> None:
            nonlocal seed
            seed += 1
            redraw()

        for slider in sliders.values():
            slider.observe(redraw, "value")
        button.on_click(reseed)
        redraw()
        return widgets.VBox([*sliders.values(), button, picture])

    def _repr_html_(self) -> str:
        """The static form, which book/_static/explorer.js brings to life."""
        swept = {name: control for name, control in self.controls.items() if control.page}
        parts = [_static_slider(control) for control in swept.values()]
        start = tuple(_start(control) for control in swept.values())
        stops = [range(len(control.page)) for control in swept.values()]
        layouts: Layouts = {}
        for positions in itertools.product(*stops):
            values = {name: swept[name].page[i] for name, i in zip(swept, positions, strict=True)}
            fig, alt = self.frame(values, seed=0)
            images = page_images(fig, alt, layouts)
            if positions == start:
                parts.append(f'<div class="simeq-stage">{images}</div>')
            # A browser fetches nothing that is inside a template.
            key = ",".join(map(str, positions))
            parts.append(f'<template data-frame="{key}">{images}</template>')
        fixed = "".join(f"{c.label}: {c.default}. " for c in self.controls.values() if not c.page)
        parts.append(f"<p>{html.escape(fixed)}{_INVITATION}</p>")
        return f'<div class="simeq-explorer">{"".join(parts)}</div>'

    def __repr__(self) -> str:
        return f"Explorer: {self.alt} Run this cell to use it."


def explore(draw: Callable[..., Figure], alt: str, **controls: Control) -> object:
    """Attach sliders to `draw`, which takes one keyword per control and an integer seed `rng`.

    `draw` returns a new figure each time, and gets the same seed at every setting.
    Make this the last line of a cell. While the book is being built (the environment variable
    SIMEQLIB_STATIC is set), it gives stored frames instead of widgets.

    `controls` gives a `Control` for each keyword, and `alt` describes the figure for a reader who
    cannot see it.

    >>> from simeqlib.teaching import figure
    >>> def draw(T, rng):
    ...     fig, ax = figure()
    ...     ax.plot(np.random.default_rng(rng).normal(size=T))
    ...     return fig
    >>> explorer = explore(draw, "White noise.", T=Control("Length", [10, 100], 10))
    """
    explorer = _Explorer(draw, alt, controls)
    return explorer if building_page() else explorer.live()
