"""The book as a PDF, tried on one chapter and the pages that it leads to."""

import re
import shutil
import unicodedata
from pathlib import Path

import pytest
import simeq_pdf
from playwright.sync_api import expect
from pypdf import PdfReader

ROOT = Path(__file__).parents[2]
CHAPTER = "09-systems"
SOURCE = (ROOT / "book" / f"{CHAPTER}.md").read_text("utf-8")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def pdf(browser, built, tmp_path_factory):
    path = tmp_path_factory.mktemp("pdf") / "trial.pdf"
    simeq_pdf.write_pdf(browser, built, path, only=[CHAPTER, "api", "api-datasets"])
    return PdfReader(path)


@pytest.fixture(scope="module")
def texts(pdf):
    return [" ".join(page.extract_text().split()) for page in pdf.pages]


def squeezed(text):
    """Text extracted from a PDF has no reliable spaces, and may have ligatures."""
    return unicodedata.normalize("NFKC", text).replace(" ", "")


def links(pdf, sheet):
    """The sheet that each internal link leads to, and the height there."""
    places = []
    for link in pdf.pages[sheet].annotations or ():
        if "/Dest" in link.get_object():
            page, _, _, height, _ = link.get_object()["/Dest"]
            places.append((pdf.get_page_number(page.get_object()), height))
    return places


def words(page):
    """Each run of text, with its distance from the left and from the foot of the sheet."""
    runs = []

    def note(text, matrix, text_matrix, *_):
        left = text_matrix[4] * matrix[0] + matrix[4]
        height = text_matrix[5] * matrix[3] + matrix[5]
        runs.append((text.strip(), left, height))

    page.extract_text(visitor_text=note)
    return runs


def bookmarks(outline):
    for item in outline:
        if isinstance(item, list):
            yield from bookmarks(item)
        else:
            yield item


def test_it_opens_on_the_title_and_every_sheet_shows_its_number(pdf, texts):
    title = re.search("title: (.*)", (ROOT / "_config.yml").read_text())[1]
    assert pdf.metadata.title == title and squeezed(title) in squeezed(texts[0])
    assert pdf.page_labels[:4] == ["i", "ii", "1", "2"]
    assert pdf.page_labels[-1].startswith("S")
    for label, page in zip(pdf.page_labels[2:], pdf.pages[2:], strict=True):
        corner = [text for text, left, height in words(page) if left > 450 and 0 < height < 45]
        assert "".join(corner) == label


def test_the_contents_and_the_bookmarks_lead_to_their_headings(pdf, texts):
    marks = list(bookmarks(pdf.outline))
    assert {"Contents", "Exercises", "Data sets", "Solutions"} < {mark.title for mark in marks}
    contents = squeezed(texts[1])
    lines = []
    for mark in marks[1:]:
        sheet = pdf.get_destination_page_number(mark)
        if squeezed(mark.title + pdf.page_labels[sheet]) in contents:  # a part has no number
            assert squeezed(mark.title) in squeezed(texts[sheet])
            lines.append(sheet)
    assert len(lines) >= len(re.findall("(?m)^## ", SOURCE)) + 4
    assert [sheet for sheet, _ in links(pdf, 1)] == lines


def test_each_exercise_leads_to_its_solution_at_the_back(pdf, texts):
    back = pdf.page_labels.index("S1")
    assert "SolutiontoExercise" not in squeezed("".join(texts[:back]))
    solved = []
    pointers = []
    for sheet, text in enumerate(texts):
        solved += [pdf.page_labels[sheet]] * squeezed(text).count("SolutiontoExercise")
        for label in re.findall(r"Solution on page (S\d+)", text):
            pointers.append(label)
            solution = pdf.page_labels.index(label)
            assert solution in [target for target, _ in links(pdf, sheet)]
            assert sheet in [target for target, _ in links(pdf, solution)]
    assert pointers == solved
    assert len(solved) == SOURCE.count("{solution}")


def test_a_link_to_another_page_lands_at_its_entry(pdf):
    sheets = {mark.title: pdf.get_destination_page_number(mark) for mark in bookmarks(pdf.outline)}
    index = sheets["API reference"]
    entries = sheets["Data sets"]
    heights = [height for text, _, height in words(pdf.pages[entries]) if text == "load"]
    arrivals = [height for sheet, height in links(pdf, index) if sheet == entries]
    assert any(0 < arrival - height < 70 for arrival in arrivals for height in heights)


def test_it_has_the_figures_and_no_address_of_the_machine_that_made_it(pdf, built):
    page = re.sub(r"(?s)<template.*?</template>", "", (built / f"book/{CHAPTER}.html").read_text())
    figures = page.count('<picture class="simeq-light"')
    assert sum(len(sheet.images) for sheet in pdf.pages[2:]) >= figures > 0
    for sheet in pdf.pages:
        for link in sheet.annotations or ():
            address = link.get_object().get("/A", {}).get("/URI", "")
            assert not address.startswith("file:") and ".invalid" not in address


def test_an_unknown_page_is_refused(browser, built, tmp_path):
    with pytest.raises(SystemExit, match="no page called nothing"):
        simeq_pdf.write_pdf(browser, built, tmp_path / "trial.pdf", only=["nothing"])


def test_the_site_offers_the_pdf_only_if_it_has_one(built):
    offered = simeq_pdf.PDF in (built / "book" / f"{CHAPTER}.html").read_text("utf-8")
    assert offered == (built / simeq_pdf.PDF).exists()


@pytest.mark.parametrize("width", [390, 1280])
def test_a_reader_finds_the_pdf_in_both_menus(browser, built, serve, tmp_path, width):
    shutil.copytree(built / "_static", tmp_path / "_static")
    (tmp_path / "book").mkdir()
    shutil.copy(built / "book" / "api.html", tmp_path / "book")
    simeq_pdf.link_to_pdf(tmp_path)
    simeq_pdf.link_to_pdf(tmp_path)  # a second run adds nothing
    address = serve(tmp_path)

    page = browser.new_page(viewport={"width": width, "height": 900})
    page.goto(f"{address}/book/api.html")
    page.locator(".dropdown-download-buttons > button").hover()
    page.locator(".dropdown-download-buttons .simeq-pdf a").click(trial=True)
    if width < 1000:
        page.locator(".primary-toggle:visible").click()
    page.get_by_role("link", name="The whole book as a PDF").click(trial=True)
    addresses = page.locator(".simeq-pdf a").evaluate_all("links => links.map((a) => a.href)")
    assert addresses == [f"{address}/{simeq_pdf.PDF}"] * 2
    page.close()
