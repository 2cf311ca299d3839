"""The laboratory as a reader uses it: alone, on the book's site, and in JupyterLab."""

import functools
import os
import re
import sys

import nbformat
import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from simeqlib.teaching import laboratory

from .test_lab import server

VIEWS = {"scatter": 100, "estimators": 2000, "running": 2000, "intervals": 1000, "ar1": 200}
WIDTHS = pytest.mark.parametrize("width", [390, 1280])
expect.set_options(timeout=30_000)

# Lettering that leaves the frame, runs into other lettering, or is too small to read.
BAD_LETTERING = """(frame) => {
  const outer = frame.getBoundingClientRect();
  const texts = [...frame.querySelectorAll("text, .title, label, b, button, .key")];
  const boxes = texts.map((text) => text.getBoundingClientRect());
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  return texts.filter((_, i) => boxes[i].left < outer.left || boxes[i].right > outer.right
    || Math.min(boxes[i].height, 2 * boxes[i].width) < 10
    || boxes.some((other, j) => j !== i && overlap(boxes[i], other))
  ).map((text) => text.textContent);
}"""


@functools.cache
def markup(view, **options):
    return laboratory(view, "A caption.", **options)._repr_html_()


@pytest.fixture
def new_page(browser):
    """A function that opens a page. A script error or an outside request fails the test."""
    pages, trouble = [], []

    def block(route):
        trouble.append(route.request.url)
        route.abort()

    def open_page(width=1280, home="about:", reduced_motion="reduce", **options):
        size = {"width": width, "height": 844}
        page = browser.new_page(viewport=size, reduced_motion=reduced_motion, **options)
        page.route(lambda url: not url.startswith(home), block)
        page.on("pageerror", lambda error: trouble.append(str(error)))
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert trouble == []


def showing(page, view, **options):
    """The page with one laboratory on it, between margins like the book's."""
    start = '<!doctype html><body style="margin: 24px; font-family: sans-serif">'
    page.set_content(start + markup(view, **options))
    return page


def button(scope, name):
    return scope.get_by_role("button", name=name)


def said(scope):
    return scope.get_by_role("status").text_content()


def number_after(words, text):
    return float(re.search(f"{words} (−?[\\d.]+)", text)[1].replace("−", "-"))


@WIDTHS
@pytest.mark.parametrize("view", VIEWS)
def test_a_reader_presses_every_button_and_moves_every_slider(new_page, view, width):
    page = showing(new_page(width, has_touch=True), view)
    opening, frame = said(page), page.get_by_role("group", name="Laboratory")
    assert opening.startswith(f"{VIEWS[view]:,} samples.")
    assert frame.bounding_box()["height"] < 760  # the buttons, picture and sliders share a screen

    button(page, "Draw one").tap()
    assert said(page).startswith(f"{VIEWS[view] + 1:,} samples.")
    button(page, "Draw many").tap()
    assert said(page).startswith(("2,000 samples.", "4,000 samples."))
    button(page, "Draw again").tap()
    afresh = said(page)
    assert afresh.startswith(f"{VIEWS[view]:,} samples.") and afresh != opening

    for slider in page.get_by_role("slider").all():
        start = slider.input_value()
        for key in ("Home", "End"):
            slider.press(key)
            assert not re.search("NaN|Infinity|undefined", page.locator(".stage").inner_html())
            assert frame.evaluate(BAD_LETTERING) == []
        assert said(page) != afresh
        slider.fill(start)
        assert said(page) == afresh  # the random numbers are the same as before


def test_a_finger_moves_a_slider_and_the_estimates_follow(new_page):
    page = showing(new_page(390, has_touch=True), "estimators")
    slider = page.get_by_role("slider", name="Strength")
    slider.tap(position={"x": 2, "y": 16})
    assert slider.get_attribute("aria-valuetext") == "0"
    # With no strength, 2SLS is centred on beta + rho.
    assert number_after("2SLS: median", said(page)) == pytest.approx(1.8, abs=0.04)


def test_the_keyboard_reaches_every_control_in_order(new_page):
    page = showing(new_page(), "ar1")
    names = [("button", "Draw one"), ("button", "Draw many"), ("button", "Draw again")]
    for role, name in [*names, ("slider", "Persistence"), ("slider", "Sample size")]:
        before = said(page)
        page.keyboard.press("Tab")
        expect(page.get_by_role(role, name=name)).to_be_focused()
        page.keyboard.press("Enter" if role == "button" else "ArrowLeft")
        assert said(page) != before


def test_the_points_on_the_screen_have_the_slope_that_drops(new_page):
    page = showing(new_page(), "scatter")
    for _ in range(3):
        button(page, "Draw one").click()
        points, truth = (
            np.array(re.findall(r"[ML](\S+) ([\d.-]+)", path.get_attribute("d")), dtype=float)
            for path in (page.locator(".points"), page.locator("svg svg .truth"))
        )
        # The true line runs through the origin with slope 1, which gives the scale.
        x, y = ((points - truth.mean(axis=0)) / (truth[1] - truth[0])).T
        slope = number_after("gives OLS", said(page))
        assert len(x) == 100 and x @ y / (x @ x) == pytest.approx(slope, abs=0.01)

        histogram = page.locator("svg:has(.bars)")
        ticks = [
            histogram.get_by_text(tick, exact=True).get_attribute("x") for tick in ("1.0", "2.0")
        ]
        one, two = map(float, ticks)
        dot = float(page.locator(".latest.of-ols").get_attribute("cx"))
        assert 1 + (dot - one) / (two - one) == pytest.approx(slope, abs=0.031)  # half a bin


def test_draws_beyond_the_axis_are_counted(new_page):
    page = showing(new_page(), "estimators", mu2=0, rho=0, k2=1, estimators=("2sls",))
    counts = re.findall(r"(\d+) off the axis", page.locator(".stage").text_content())
    # The error is then standard Cauchy, and the axis ends 1.5 from the truth.
    tail = 0.5 - np.arctan(1.5) / np.pi
    error = np.sqrt(2000 * tail * (1 - tail))
    assert list(map(int, counts)) == pytest.approx([2000 * tail] * 2, abs=4 * error)


def test_the_sliders_leave_more_rows_than_instruments(new_page):
    page = showing(new_page(), "intervals")
    rows, instruments = (page.get_by_role("slider", name=n) for n in ("Sample size", "Instruments"))
    instruments.press("End")
    rows.press("Home")
    assert rows.get_attribute("aria-valuetext") == "35"
    instruments.press("Home")
    rows.press("Home")
    instruments.press("End")
    assert instruments.get_attribute("aria-valuetext") == "7"


def test_the_draws_stop_at_ten_thousand_until_the_reader_draws_again(new_page):
    page = showing(new_page(), "running")
    for name in ["Draw many"] * 5 + ["Draw one"]:
        button(page, name).press("Enter")
    assert said(page).startswith("10,000 samples, the most it holds.")
    expect(button(page, "Draw one")).to_be_disabled()
    button(page, "Draw again").click()
    expect(button(page, "Draw one")).to_be_enabled()


@pytest.mark.parametrize("motion", ["reduce", "no-preference"])
def test_nothing_moves_for_a_reader_who_asks_for_no_motion(new_page, motion):
    page = showing(new_page(reduced_motion=motion), "scatter")
    # Each is read in the same instant as its click.
    falling, count = page.locator(".live").evaluate("""(frame) => {
      frame.querySelector("#one").click();
      const falling = frame.getAnimations({ subtree: true }).length;
      frame.querySelector("#many").click();
      return [falling, frame.querySelector(".count").textContent];
    }""")
    if motion == "reduce":
        assert (falling, count) == (0, "2,000 samples")
    else:
        assert falling == 2 and count != "2,000 samples"
    expect(page.get_by_role("status")).to_contain_text("2,000 samples.")


def test_a_reader_without_scripts_sees_the_still_picture(new_page):
    page = showing(new_page(java_script_enabled=False), "running")
    assert page.get_by_alt_text("The running mean beside").is_visible()


PAGE = """See Figure 1.2.

```{code-cell} ipython3
from simeqlib.teaching import laboratory
laboratory("scatter", "Figure 1.1. A cloud.")
```

```{code-cell} ipython3
laboratory("intervals", "Figure 1.2. Is 1 <b>inside</b>?")
```
"""


def test_on_the_site_it_follows_the_theme_and_prints_and_downloads_still(
    new_page, build_page, serve
):
    built = build_page("01-page", PAGE)
    strokes = set()
    for home, width, scheme in [(built.as_uri(), 390, "dark"), (serve(built), 1280, "light")]:
        page = new_page(width, home, color_scheme=scheme)
        page.goto(f"{home}/book/01-page.html")
        first, second = page.locator("#figure-1-1"), page.locator("#figure-1-2")
        expect(second.locator("figcaption")).to_have_text("Figure 1.2. Is 1 <b>inside</b>?")
        button(second, "Draw one").click()
        assert said(first).startswith("100 ") and said(second).startswith("1,001 ")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("figure img:visible").count() == 0
        assert Axe().run(page, context="figure").response["violations"] == []
        strokes.add(first.locator("svg svg .of-2sls").evaluate("p => getComputedStyle(p).stroke"))

        page.emulate_media(media="print")
        expect(button(page, "Draw one")).to_have_count(0)
        expect(page.locator(".simeq-light img:visible")).to_have_count(2)
        page.wait_for_function("document.querySelector('#figure-1-2 img').naturalWidth > 0")
    assert len(strokes) == 2 and "rgb(0, 114, 178)" in strokes  # the book's blue, and a lighter one

    notebook = nbformat.read(built / "_sources" / "book" / "01-page.ipynb", 4)
    outputs = [output.data for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output for output in outputs) == 2
    assert not any("text/html" in output for output in outputs)


def test_it_works_in_jupyterlab(new_page, tmp_path):
    source = 'from simeqlib.teaching import laboratory\nlaboratory("ar1", "A caption.")'
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata=kernel)
    nbformat.write(notebook, tmp_path / "try.ipynb")
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path / f".{kind}") for kind in ("CONFIG", "RUNTIME")}

    def command(options):
        return [sys.executable, "-m", "jupyterlab", *options.split()]

    with server(command, tmp_path, os.environ | folders) as (address, token):
        page = new_page(home=address)
        page.set_default_timeout(90_000)
        page.goto(f"{address}/lab/tree/try.ipynb?token={token}")
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        page.locator(".lm-MenuBar").get_by_text("Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        output = page.locator("simeq-laboratory")
        button(output, "Draw one").click()
        page.keyboard.press("Enter")  # JupyterLab has its own uses for this key and the next
        assert said(output).startswith("202 samples.")
        output.get_by_role("slider", name="Persistence").press("ArrowDown")
        assert "True φ = 0.89" in said(output)
