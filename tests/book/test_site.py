"""The rendered book, in Chromium."""

import os
import re
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
PAGES = re.findall(r"(?:root|file): book/(\S+)", (ROOT / "_toc.yml").read_text())
SOURCES = {name: (ROOT / "book" / f"{name}.md").read_text("utf-8") for name in PAGES}
CHAPTERS = [name for name in PAGES if name[0].isdigit()]
NOTEBOOKS = [name for name in PAGES if "\nkernelspec:" in SOURCES[name]]
RELEASED = """welcome running notation 01-simultaneity 02-k-class 03-bias 04-variance 05-non-normal
06-lags 07-dynamic-iv 08-systems 09-weak-instruments 10-priors 11-samplers 12-your-data replication
corrections api instructors bibliography"""
QUERIES = {
    "what is an instrument": "01-simultaneity",
    "two stage least squares": "01-simultaneity",
    "rank condition": "01-simultaneity",
    "LIML": "02-k-class",
    "Fuller": "02-k-class",
    "concentration parameter": "02-k-class",
    "Nagar bias": "03-bias",
    "skewed errors": "06-non-normal",
    "half-life": "07-lags",
    "3SLS": "09-systems",
    "Anderson-Rubin test": "12-weak-instruments",
    "Jeffreys prior": "14-priors",
    "Metrop": "15-samplers",  # half typed
    "clustered standard errors": "16-robust-inference",
    "heteroscedasticity": "16-robust-inference",  # the book spells it with a k
    "how do I use my own data": "18-your-data",
    "conf_int": "api-results",
}
WIDTHS = pytest.mark.parametrize("width", [390, 1280])
expect.set_options(timeout=30_000)
OPEN_EVERYTHING = """() => {
  for (const box of document.querySelectorAll("article details")) box.open = true;
  for (const box of document.querySelectorAll("article .toggle-hidden"))
    box.classList.remove("toggle-hidden");
  document.body.click();
  return new Promise((done) => setTimeout(done, 600));  // the theme waits before it responds
}"""
# Axe's time goes on glyphs and on coloured tokens. One token of each style in each setting will do.
THIN_OUT = """() => {
  for (const svg of document.querySelectorAll("mjx-container > svg")) svg.replaceChildren();
  const seen = new Set();
  for (const token of document.querySelectorAll("pre > span, dt.sig span, code span")) {
    let style = "";
    for (let box = token; box; box = box.parentElement) style += box.tagName + box.className;
    if (seen.has(style) && !token.closest("a")) token.remove();
    seen.add(style);
  }
}"""
WIDE_TABLES_SAY_SO = """() => [...document.querySelectorAll("article table")].every((table) => {
  const box = table.closest(".pst-scrollable-table-container, .output");
  return box.scrollWidth <= box.clientWidth + 1 || box.matches(
    ".simeq-scroll-hint:not([hidden]) + .simeq-more-right"
  );
})"""
OFF_THE_PAPER = """parts => parts
  .filter((part) => part.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
  .map((part) => part.textContent.slice(0, 80))"""
LINKS_WITHOUT_A_PREVIEW = """links => links
  .filter((link) => /(glossary|bibliography).html#.|#(equation|figure)-\\d/.test(link.href))
  .map((link) => link.href)"""
SMALLEST_EQUATION = """pictures => Math.min(1, ...pictures.map(
  (svg) => svg.getBoundingClientRect().width / svg.width.baseVal.value
))"""


def serious_findings(page):
    page.evaluate(THIN_OUT)
    options = {"resultTypes": ["violations"], "preload": False}
    violations = Axe().run(page, "article.bd-article", options).response["violations"]
    return [
        (rule["id"], node["html"][:150], node["failureSummary"])
        for rule in violations
        for node in rule["nodes"][:3]
        if rule["impact"] in ("serious", "critical")
    ]


def check_that_every_step_changes_the_figure(explorer):
    sliders, picture = explorer.get_by_role("slider").all(), explorer.locator("img:visible")
    steps = [int(slider.get_attribute("max")) + 1 for slider in sliders]
    assert steps[0] >= 7 and steps[1] >= 3
    shown = "image => [image.src, image.previousElementSibling.srcset]"
    for slider, count in zip(sliders, steps, strict=True):
        seen = set()
        for key in ["Home"] + ["ArrowRight"] * (count - 1):
            slider.press(key)
            seen.add((*picture.evaluate(shown), slider.get_attribute("aria-valuetext")))
        assert [len(set(values)) for values in zip(*seen, strict=True)] == [count] * 3


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone_and_on_paper_and_accessible(visit, name):
    page = visit(name, width=390)
    page.evaluate(OPEN_EVERYTHING)
    assert page.locator("article mjx-container").count() == page.locator("article .math").count()
    assert page.locator("[data-mjx-error]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("div.math mjx-container > svg").evaluate_all(SMALLEST_EQUATION) > 0.72
    assert page.locator("mjx-container[tabindex='0']").count() == 0
    plain_links = page.locator("article a.reference.internal:not(.simeq-previewed)")
    assert plain_links.evaluate_all(LINKS_WITHOUT_A_PREVIEW) == []
    page.wait_for_function(WIDE_TABLES_SAY_SO)
    if name in CHAPTERS:
        assert page.locator("article mjx-container svg").count() > 5
        for explorer in page.locator(".simeq-explorer").all():
            check_that_every_step_changes_the_figure(explorer)

    page.set_viewport_size({"width": 665, "height": 900})  # A4, less the margins
    page.emulate_media(media="print")
    assert page.locator("article :is(table, pre, img)").evaluate_all(OFF_THE_PAPER) == []

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 390, "height": 900})
    page.evaluate(OPEN_EVERYTHING)
    assert serious_findings(page) == []


@pytest.mark.parametrize("name", [CHAPTERS[0], CHAPTERS[-1], "instructors"])
def test_the_dark_theme_is_accessible(visit, name):
    page = visit(name, scheme="dark")
    page.evaluate(OPEN_EVERYTHING)
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    assert serious_findings(page) == []


def test_punctuation_stays_on_the_line_of_its_formula(visit):
    page = visit("notation")
    stranded = """formulas => formulas.filter((formula) => {
      if (!/^[.,;]/.test(formula.nextSibling?.data ?? "")) return false;
      const mark = new Range();
      mark.setStart(formula.nextSibling, 0);
      mark.setEnd(formula.nextSibling, 1);
      return mark.getBoundingClientRect().left < formula.getBoundingClientRect().right - 1;
    }).length"""
    for width in range(320, 420, 10):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.locator("span.math").evaluate_all(stranded) == 0


def test_every_address_of_the_first_release_leads_to_a_page(built):
    for name in RELEASED.split():
        page = (built / "book" / f"{name}.html").read_text()
        if moved := re.search(r'location\.replace\("([^"]+)"', page):
            page = (built / "book" / moved[1]).read_text()
        assert 'class="bd-article"' in page, name


def test_every_link_within_the_book_lands(built):
    pages = {f"{name}.html": (built / "book" / f"{name}.html").read_text() for name in PAGES}
    anchors = {name: {"", *re.findall(r' id="([^"]+)"', page)} for name, page in pages.items()}
    links = {
        (name, file or name, anchor)
        for name, page in pages.items()
        for file, anchor in re.findall(r'<a [^>]*href="([^":#]*)#?([^":]*)"', page)
    }
    assert len(links) > 1000
    lost = [
        (name, file, anchor)
        for name, file, anchor in links
        if not (built / "book" / file).exists() or anchor not in anchors.get(file, {""})
    ]
    assert lost == []


@WIDTHS
def test_a_reader_goes_by_the_menu_and_the_contents(visit, width):
    page = visit(CHAPTERS[0], width)
    link = page.locator(f'.bd-docs-nav a[href="{CHAPTERS[2]}.html"]')
    menu = page.locator(".primary-toggle:visible")
    if width > 1000:  # here the menu starts open
        menu.click()
    expect(link).not_to_be_in_viewport()
    menu.click()
    link.click()
    page.wait_for_url(f"**/{CHAPTERS[2]}.html")
    if width < 1000:
        page.locator(".secondary-toggle:visible").click()
    page.locator("#pst-page-toc-nav").get_by_role("link", name="Exercises").click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.locator("#exercises > h2")).to_be_in_viewport()


@WIDTHS
def test_a_reader_searches_and_follows_a_hit(visit, width):
    page = visit("running", width)
    assert page.locator(".search-button-field:visible").count() <= 1
    page.locator(".search-button:visible, .search-button-field:visible").last.click()
    expect(page.get_by_role("searchbox")).to_have_count(1)
    page.get_by_role("searchbox").fill("Fuller")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?q=Fuller")
    page.locator("#search-results li a").first.click()
    page.wait_for_url("**/book/*.html#*")
    expect(page.locator(":target")).to_contain_text("Fuller")
    page.go_back()
    expect(page.locator("#search-results mark").first).to_have_text("Fuller")


@WIDTHS
@pytest.mark.parametrize("from_disk", [False, True])
def test_a_search_puts_the_teaching_chapter_first(visit, site, built, width, from_disk):
    page = visit("../search", width, address=built.as_uri() if from_disk else site)
    firsts = {}
    for query in QUERIES:
        page.get_by_role("searchbox").fill(query)
        address = page.locator("#search-results li a").first.get_attribute("href")
        firsts[query] = re.fullmatch(r"book/(.*)\.html#.+", address)[1]
        assert page.locator("#search-results li:first-child p").inner_text().count(" ") > 5
        assert not re.search(r"[\\$]|import |np\.", page.locator("#search-results").inner_text())
    assert firsts == QUERIES
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.get_by_role("searchbox").fill("<qzqzqz>")
    expect(page.get_by_role("status")).to_have_text("Nothing in the book matches “<qzqzqz>”.")


@pytest.mark.parametrize("name", CHAPTERS)
def test_an_explorers_axes_hold_still(built, name):
    """On a phone the panels are stacked, so the left margin holds every vertical scale."""
    page = (built / "book" / f"{name}.html").read_text()
    explorers = page.split('class="simeq-explorer"')[1:]
    assert explorers or "<simeq-laboratory" in page
    for explorer in explorers:
        frames = re.findall(r'<template data-frame.*?srcset="([^"]+)"', explorer)
        grey = np.array([Image.open(built / "book" / file).convert("L") for file in frames], int)
        height, width = grey.shape[1:]
        for margin in grey[:, height // 8 :, : width // 10], grey[:, -height // 25 :]:
            assert np.mean(np.ptp(margin, axis=0) > 100) < 0.001


@pytest.mark.parametrize("name", PAGES)
def test_a_page_and_all_the_figures_that_it_shows_are_under_a_megabyte(built, name):
    page = built / "book" / f"{name}.html"
    shown = re.sub(r"(?s)<template.*?</template>", "", page.read_text())
    pictures = re.findall(r'<picture class="simeq-light">.*?</picture>', shown)
    assert len(pictures) == len(re.findall('class="simeq-(figure|explorer)"', shown))
    for attribute in ("src", "srcset"):
        files = re.findall(f' {attribute}="([^"]+)"', "".join(pictures))
        assert sum(path.stat().st_size for path in [page, *map(page.parent.joinpath, files)]) < 1e6


def test_the_buttons_appear_only_for_a_known_repository(built):
    page = (built / "book" / "01-simultaneity.html").read_text()
    known = (
        os.environ.get("GITHUB_REPOSITORY") or ' url: ""' not in (ROOT / "_config.yml").read_text()
    )
    assert ("mybinder.org" in page) == ("btn-source-file-button" in page) == bool(known)


def test_a_reader_downloads_a_notebook_and_the_library(visit):
    page = visit(CHAPTERS[0], 390)
    files = {}
    for kind in (".ipynb", ".whl"):
        page.locator(".dropdown-download-buttons > button").hover()
        with page.expect_download() as started:
            page.locator(".dropdown-download-buttons").get_by_text(kind).click()
        files[kind] = started.value
    install = nbformat.read(files[".ipynb"].path(), 4).cells[0].source
    assert files[".whl"].suggested_filename in install or "/archive/" in install
    assert "simeqlib/teaching/explorer.py" in zipfile.ZipFile(files[".whl"].path()).namelist()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_download_needs_no_myst(built, name):
    cells = nbformat.read(built / "_sources" / "book" / f"{name}.ipynb", 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    prose = re.sub(r"(?s)```python.*?```", "", text)
    assert re.findall(r"\{\w+\}`|:::|```\{|\]\((?!https?://|#)|%%solution", prose) == []
    assert set(re.findall(r"\]\(#([^)]+)\)", prose)) == set(re.findall(r'<a id="([^"]+)"', prose))
    assert text.count("<summary><b>Solution") == SOURCES[name].count("{solution}")
    assert text.count("$$") == SOURCES[name].count("$$")
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert not any("%%solution" in cell.source for cell in code)
    assert re.search(r'^%pip install --quiet "(\./|simeqlib\S+ @ http)', cells[0].source, re.M)
    images = sum("image/png" in out.get("data", ()) for cell in code for out in cell.outputs)
    assert images > 0
