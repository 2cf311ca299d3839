"""The rendered book, in Chromium."""

import json
import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

PAGES = sorted(path.stem for path in (Path(__file__).parents[2] / "book").glob("*.md"))
CHAPTERS = [name for name in PAGES if name[0].isdigit()]
OPEN_EVERYTHING = """() => {
  for (const box of document.querySelectorAll("article details")) box.open = true;
  for (const box of document.querySelectorAll("article .toggle-hidden"))
    box.classList.remove("toggle-hidden");
  document.body.click();
  return new Promise((done) => setTimeout(done, 600));  // the theme waits before it responds
}"""
SMALLEST_EQUATION = """pictures => Math.min(1, ...pictures.map(
  (svg) => svg.getBoundingClientRect().width / svg.width.baseVal.value
))"""


@pytest.fixture
def visit(browser, site):
    """Open a page. Any request that leaves the site is blocked, and fails the test."""
    contexts, trouble = [], []

    def block(route):
        trouble.append(route.request.url)
        route.abort()

    def open_page(name, width=1280, scheme="light"):
        contexts.append(
            browser.new_context(viewport={"width": width, "height": 900}, color_scheme=scheme)
        )
        page = contexts[-1].new_page()
        page.route(lambda url: not url.startswith(site), block)
        page.on(
            "response",
            lambda r: r.status >= 400 and "favicon" not in r.url and trouble.append(r.url),
        )
        page.goto(f"{site}/book/{name}.html")
        if page.locator(".math").count():
            page.evaluate("() => MathJax.startup.promise")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not trouble


def serious_findings(page):
    found = (
        Axe()
        .run(page, "article.bd-article", {"resultTypes": ["violations"], "preload": False})
        .response["violations"]
    )
    return [
        (rule["id"], node["html"][:150], node["failureSummary"])
        for rule in found
        for node in rule["nodes"][:3]
        if rule["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone_and_accessible(visit, built, name):
    assert (built / "book" / f"{name}.html").stat().st_size < 3e6
    page = visit(name, width=390)
    page.evaluate(OPEN_EVERYTHING)
    assert page.locator("article mjx-container").count() == page.locator("article .math").count()
    assert page.locator("[data-mjx-error]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("div.math mjx-container > svg").evaluate_all(SMALLEST_EQUATION) > 0.72
    assert serious_findings(page) == []


@pytest.mark.parametrize("name", ["01-simultaneity", "12-your-data", "instructors"])
def test_the_dark_theme_is_accessible(visit, name):
    page = visit(name, scheme="dark")
    page.evaluate(OPEN_EVERYTHING)
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    assert serious_findings(page) == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_slider_changes_its_figure_by_keyboard(visit, name):
    page = visit(name)
    assert page.locator("article mjx-container svg").count() > 5
    explorer = page.locator(".simeq-explorer")
    sliders, picture = explorer.get_by_role("slider").all(), explorer.locator("img:visible")
    assert sliders
    for slider in sliders:
        seen = set()
        for key in ("Home", "End"):
            slider.press(key)
            seen.add((picture.get_attribute("src"), slider.get_attribute("aria-valuetext")))
        assert [len(set(values)) for values in zip(*seen, strict=True)] == [2, 2]


def test_solutions_start_folded_with_their_code(visit):
    solution = visit("01-simultaneity").locator(".solution").first
    assert solution.get_by_text("OLS slope: ").last.is_hidden()
    solution.get_by_role("button").first.press("Enter")
    solution.get_by_text("OLS slope: ").last.wait_for()


def test_the_buttons_appear_only_for_a_known_repository(built):
    page = (built / "book" / "01-simultaneity.html").read_text()
    known = (
        os.environ.get("GITHUB_REPOSITORY")
        or 'url: ""' not in (Path(__file__).parents[2] / "_config.yml").read_text()
    )
    assert ("mybinder.org" in page) == ("btn-source-file-button" in page) == bool(known)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_downloaded_notebook_says_what_to_install(built, name):
    assert f"{name}.ipynb" in (built / "book" / f"{name}.html").read_text()
    cells = json.loads((built / "_sources" / "book" / f"{name}.ipynb").read_text())["cells"]
    assert "pip install" in "".join(next(c for c in cells if c["cell_type"] == "code")["source"])
