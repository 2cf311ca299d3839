"""Previews, printing and the controls, on a specimen book that has one of everything."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
WIDTHS = pytest.mark.parametrize("width", [390, 1280])
expect.set_options(timeout=30_000)

CHAPTER = r"""---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {name: python3, display_name: Python 3}
---
# Specimen

The first words have $x^2$ and $y$ in them, before [a link](92-plain.md).

```{code-cell} ipython3
:tags: [hide-input]
import pandas as pd
from simeqlib.teaching import COLOURS, Control, explore, figure, laboratory, show
```

The next words cite (91.1) and [Fuller](glossary.md#fullers-estimator).

$$
\hat\beta = a + b \tag{91.1}
$$

```{code-cell} ipython3
def draw(slope, rng=0):  # a comment
    fig, axes = figure(2)
    for ax in axes:
        ax.plot([0, slope], color=COLOURS["fuller1"], lw=5)
        ax.set_ylim(0, 3)
    return fig

show(draw(1), "Figure 91.1. A straight line.", "A line.")
```

```{code-cell} ipython3
explore(draw, "A line.", slope=Control("Slope", [1, 2, 3], 1, page=[1, 2, 3]))
```

```{code-cell} ipython3
laboratory("estimators", "Figure 91.2. A laboratory.", estimators=["2sls"])
```

```{code-cell} ipython3
pd.DataFrame({f"Column {i}": [1000.25] for i in range(7)})
```

| Narrow | Table |
|---|---|
| It | fits |

:::{admonition} Why $a$ is *so*
:class: dropdown

The derivation.
:::

:::{exercise} Find $a$
:label: ex-specimen

The question.
:::

:::{solution} ex-specimen
:class: dropdown

The answer.
:::
"""
PAGES = {
    "91-specimen": CHAPTER,
    "92-plain": "# Plain\n\nThis page has no formula, but it mentions (91.1), Figure 91.1, "
    "Figure 91.2, [Fuller](glossary.md#fullers-estimator) and [Nagar](bibliography.md#nagar1959).",
    "glossary": "# Glossary\n\n## Fuller's estimator\n\n"
    "LIML with its $k$ lowered. [Chapter 91](91-specimen.md).",
    "bibliography": '# Bibliography\n\n## <a id="nagar1959"></a>Nagar (1959)\n\nThe bias matrix.',
}
# A link's words, some words of its preview, and an element that the preview must show.
PREVIEWS = [
    ("(91.1)", "(91.1)", "mjx-container svg"),
    ("Figure 91.1", "A straight line.", "img"),
    ("Figure 91.2", "A laboratory.", "img"),
    ("Fuller", "LIML with its", "mjx-container svg"),
    ("Nagar", "The bias matrix.", "p"),
]
# Each piece of text's colour, and each formula's, as its lightest channel.
INKS = """article => [...article.querySelectorAll("p, h1, pre span, td, mjx-container svg")]
  .filter((element) => element.checkVisibility())
  .map((element) => Math.max(...getComputedStyle(element).color.match(/\\d+/g).slice(0, 3)))"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("specimen")
    (root / "book").mkdir()
    for shared in ("_ext", "_static", "_templates", "references.bib"):
        (root / "book" / shared).symlink_to(ROOT / "book" / shared)
    shutil.copy(ROOT / "_config.yml", root)
    for name, source in PAGES.items():
        (root / "book" / f"{name}.md").write_text(source, "utf-8")
    first, *others = PAGES
    chapters = "".join(f"- file: book/{name}\n" for name in others)
    (root / "_toc.yml").write_text(f"format: jb-book\nroot: book/{first}\nchapters:\n{chapters}")
    command = [Path(sys.executable).with_name("jupyter-book"), "build", root]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    return root / "_build" / "html"


def pixels(element):
    """What the reader sees of an image, once it has loaded."""
    element.scroll_into_view_if_needed()
    element.evaluate("image => image.decode()")
    return np.asarray(Image.open(io.BytesIO(element.screenshot())).convert("RGB")).astype(int)


def link_to(page, words):
    return page.locator("article p").get_by_role("link", name=words, exact=True)


def check_preview(page, words, element):
    preview = page.get_by_role("tooltip")
    expect(preview).to_contain_text(words)
    expect(preview.locator(f"{element}:visible").first).to_be_visible()
    expect(preview).to_be_in_viewport(ratio=1)
    assert "\\" not in preview.inner_text()
    for image in preview.locator("img:visible").all():
        image.evaluate("image => image.decode()")


@WIDTHS
@pytest.mark.parametrize("from_disk", [False, True])
def test_hovering_shows_what_is_on_another_page(visit, site, built, width, from_disk):
    page = visit("92-plain", width, address=built.as_uri() if from_disk else site)
    for link, words, element in PREVIEWS:
        link_to(page, link).hover()
        check_preview(page, words, element)
        page.keyboard.press("Escape")
        expect(page.get_by_role("tooltip")).to_be_hidden()


@WIDTHS
def test_the_pointer_can_cross_to_a_preview_and_follow_its_links(visit, width):
    page = visit("92-plain", width)
    preview = page.get_by_role("tooltip")
    link_to(page, "Fuller").hover()
    expect(preview).to_be_visible()
    page.mouse.move(0, 0)
    expect(preview).to_be_hidden()
    link_to(page, "Fuller").hover()
    preview.hover()
    page.wait_for_timeout(500)  # longer than a preview lingers
    preview.get_by_role("link", name="Chapter 91").click()
    page.wait_for_url("**/91-specimen.html")


@WIDTHS
@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_keyboard_skips_formulas_and_opens_accessible_previews(visit, width, scheme):
    page = visit("91-specimen", width, scheme)
    page.get_by_text("The first words").click(position={"x": 5, "y": 10})  # Tab goes on from here
    for stop in (link_to(page, "a link"), page.locator("summary").first, link_to(page, "(91.1)")):
        page.keyboard.press("Tab")
        expect(stop).to_be_focused()
    check_preview(page, "(91.1)", "mjx-container svg")
    page.keyboard.press("Tab")
    check_preview(page, "LIML with its", "mjx-container svg")
    described_by = link_to(page, "Fuller").get_attribute("aria-describedby")
    expect(page.locator(f"#{described_by}")).to_contain_text("LIML with its")
    assert Axe().run(page, ".simeq-preview", {"preload": False}).response["violations"] == []
    page.keyboard.press("Escape")
    expect(page.get_by_role("tooltip")).to_be_hidden()
    page.keyboard.press("Enter")
    page.wait_for_url("**/glossary.html#*")


@WIDTHS
def test_one_tap_shows_a_preview_and_a_second_follows_the_link(visit, width):
    page = visit("92-plain", width, has_touch=True)
    page.set_viewport_size({"width": width, "height": 400})  # too low for a whole figure
    for link, words, element in PREVIEWS:
        link_to(page, link).tap()
        check_preview(page, words, element)
        page.locator("article h1").tap(position={"x": 5, "y": 5})
        expect(page.get_by_role("tooltip")).to_be_hidden()
    link_to(page, "Nagar").tap()
    link_to(page, "Nagar").tap()
    page.wait_for_url("**/bibliography.html#nagar1959")
    expect(page.locator(":target > h2")).to_contain_text("Nagar (1959)")


@WIDTHS
@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_page_prints_as_a_handout_from_either_theme(visit, width, scheme):
    page = visit("91-specimen", width, scheme)
    page.emulate_media(media="print")
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    expect(page.locator(".simeq-light img:visible")).to_have_count(3)
    expect(page.locator(".simeq-dark img:visible")).to_have_count(0)
    assert max(page.locator("article").evaluate(INKS)) < 210
    expect(page.locator(":is(button, input, summary, nav):visible")).to_have_count(0)
    expect(page.locator("h1:visible")).to_have_count(1)
    for words in ("The derivation.", "The question.", "# a comment", "Slope"):
        expect(page.locator("article").get_by_text(words, exact=True)).to_be_visible()
    for words in ("The answer.", "Solution to", "pandas", "Run the chapter"):
        expect(page.locator("article").get_by_text(words)).to_be_hidden()
    page.emulate_media(media="screen")
    expect(page.locator("html")).to_have_attribute("data-theme", scheme)


@WIDTHS
def test_paper_gets_every_figure_though_the_dark_page_never_fetched_them(visit, width):
    page = visit("91-specimen", width, "dark")
    page.locator(".simeq-explorer input").press("End")  # or its figure would repeat the first
    assert page.pdf().count(b"/Subtype /Image") >= 3
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


@WIDTHS
def test_any_part_of_a_title_opens_its_box_and_an_open_solution_is_printed(visit, width):
    page = visit("91-specimen", width)
    page.locator(".dropdown .admonition-title em").click()
    expect(page.get_by_text("The derivation.")).to_be_visible()
    page.locator(".dropdown .admonition-title mjx-container").first.click()
    expect(page.get_by_text("The derivation.")).to_be_hidden()
    page.locator(".solution .admonition-title").click(position={"x": 150, "y": 15})
    expect(page.get_by_text("The answer.")).to_be_visible()
    page.emulate_media(media="print")
    expect(page.get_by_text("The answer.")).to_be_visible()


@WIDTHS
def test_a_reader_switches_the_theme_and_the_figures_follow(visit, width):
    page = visit("91-specimen", width)
    for theme in ("dark", "light"):
        page.get_by_role("button", name="Color mode").click()
        expect(page.locator("html")).to_have_attribute("data-theme", theme)
        seen = pixels(page.locator("#figure-91-1 img:visible"))
        ground = page.evaluate("getComputedStyle(document.body).backgroundColor")
        ground = np.array(re.findall(r"\d+", ground)[:3], dtype=int)
        assert np.mean(abs(seen - ground).max(axis=2) < 4) > 0.6
        assert np.any((seen[..., 0] > 190) & (seen[..., 2] < 60))  # Fuller is still orange


@WIDTHS
def test_a_reader_opens_a_solution_and_drags_a_slider_from_disk(visit, built, width):
    page = visit("91-specimen", width, "dark", address=built.as_uri())
    expect(page.get_by_text("The answer.")).to_be_hidden()
    page.locator(".solution").get_by_role("button").press("Enter")
    expect(page.get_by_text("The answer.")).to_be_visible()

    picture = page.locator(".simeq-explorer img:visible")
    before = pixels(picture)
    assert np.median(before) < 40
    assert (before.shape[0] > before.shape[1]) == (width == 390)  # a phone stacks the two panels
    slider = page.locator(".simeq-explorer input")
    slider.drag_to(slider, source_position={"x": 5, "y": 14})  # to the middle
    expect(picture).to_have_attribute("alt", "A line. Slope: 2.")
    expect(page.locator(".simeq-stage[aria-busy]")).to_have_count(0)
    assert np.mean(pixels(picture) != before) > 0.01


def test_frames_are_fetched_only_when_a_slider_is_used(visit):
    page = visit("91-specimen")
    page.locator(".simeq-explorer img:visible").scroll_into_view_if_needed()
    last_frame = page.locator("template[data-frame='2']").evaluate(
        "frame => frame.content.querySelector('img').getAttribute('src')"
    )
    fetched = "file => performance.getEntriesByName(new URL(file, location).href).length"
    assert page.evaluate(fetched, last_frame) == 0
    page.locator(".simeq-explorer input").focus()
    page.wait_for_function(fetched, arg=last_frame)


@WIDTHS
def test_slider_and_figure_agree_after_back(visit, width):
    page = visit("91-specimen", width)
    slider = page.locator(".simeq-explorer input")
    slider.press("End")
    link_to(page, "a link").click()
    page.wait_for_url("**/92-plain.html")
    page.go_back()
    expect(slider).to_have_value("2")
    expect(page.locator(".simeq-explorer b")).to_have_text("3")
    expect(page.locator(".simeq-explorer img:visible")).to_have_attribute(
        "alt", "A line. Slope: 3."
    )


@WIDTHS
def test_a_slow_frame_shows_a_sign_until_it_comes(visit, width):
    page = visit("91-specimen", width)
    held = []
    page.route("**/_images/*", lambda route: held.append(route))
    sign = "getComputedStyle(document.querySelector('.simeq-stage'), '::after').visibility"
    assert page.evaluate(sign) == "hidden"
    page.locator(".simeq-explorer input").press("End")
    page.wait_for_function(f"{sign} === 'visible'")
    page.route("**/_images/*", lambda route: route.continue_())
    for route in held:
        route.continue_()
    page.wait_for_function(f"{sign} === 'hidden'")


@WIDTHS
def test_only_a_table_that_does_not_fit_says_that_it_scrolls(visit, width):
    page = visit("91-specimen", width)
    hints = page.locator(".simeq-scroll-hint:visible")
    faded = page.locator(".simeq-more-right")
    expect(hints).to_have_count(1 if width == 390 else 0)
    if width == 390:
        faded.evaluate("box => box.scrollTo(box.scrollWidth, 0)")
    expect(faded).to_have_count(0)


@WIDTHS
def test_folded_imports_take_less_than_a_line_and_can_be_opened(visit, width):
    page = visit("91-specimen", width)
    before = page.get_by_text("The first words").bounding_box()
    after = page.get_by_text("The next words").bounding_box()
    assert after["y"] - before["y"] - before["height"] < 36  # paragraphs are 18 pixels apart
    page.get_by_text("Show the code").click()
    expect(page.get_by_text("pandas")).to_be_visible()


@WIDTHS
def test_the_book_has_its_mark_and_its_favicon(visit, width):
    page = visit("92-plain", width)
    if width == 390:
        page.locator(".primary-toggle:visible").click()
    mark = page.locator(".navbar-brand img:visible")
    expect(mark).to_be_in_viewport()
    icon = page.locator("link[rel=icon]").evaluate("link => link.href")
    assert mark.evaluate("image => image.src") == icon
    assert page.request.get(icon).ok
