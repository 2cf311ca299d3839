"""Print pages of the built site in Chromium, and record where each anchor fell."""

import io
import json
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from playwright.sync_api import Browser
from pypdf import PdfReader

PAPER = Path(__file__).resolve().parents[1] / "_pdf"
STAND_IN = "https://book.invalid/"
"""The start of a link between pages, until they are bound. It is never requested."""

FOOTER = """
@page {{
  @bottom-left {{ content: {title}; font: 8pt sans-serif; color: #555; }}
  @bottom-right {{ content: "{prefix}" counter(page); font: 9pt sans-serif; }}
}}
@page :first {{ counter-set: page {first}; }}
"""


@dataclass
class Sheets:
    """One print job: the text of a page of the site, or its solutions, or the front matter."""

    name: str
    title: str
    pdf: PdfReader
    prefix: str = ""
    first: int = 1
    sections: list[tuple[str, str]] = field(default_factory=list)
    """The anchor and the title of each section."""

    def __post_init__(self) -> None:
        self.places: dict[str, tuple[int, float]] = {"": (0, float(self.pdf.pages[0].mediabox.top))}
        """The sheet on which each anchor fell, counted from 0, and its height there."""
        for anchor, place in self.pdf.named_destinations.items():
            sheet = self.pdf.get_destination_page_number(place)
            self.places[unquote(anchor.removeprefix("/"))] = (sheet, float(place.top))

    def label(self, anchor: str = "") -> str:
        """The page number that is printed below an anchor."""
        sheet, _ = self.places[anchor]
        return f"{self.prefix}{self.first + sheet}"


def next_number(printed: list[Sheets]) -> int:
    return 1 + sum(len(sheets.pdf.pages) for sheets in printed)


class Printer:
    """Prints pages one after another. The solutions have numbers of their own: S1, S2 and so on.

    So a chapter's solutions can be printed first, and its exercises can say where they are.
    """

    def __init__(self, browser: Browser, site: Path) -> None:
        self.site = site.resolve()
        self.tab = browser.new_page(color_scheme="light")
        self.tab.set_default_timeout(300_000)
        self.tab.emulate_media(media="print")
        self.texts: list[Sheets] = []
        self.solutions: list[Sheets] = []

    def open(self, name: str) -> None:
        self.tab.goto((self.site / "book" / f"{name}.html").as_uri())
        self.tab.add_style_tag(path=PAPER / "paper.css")
        self.tab.add_script_tag(path=PAPER / "paper.js")

    def menu(self, home: str) -> dict:
        """The book's title, its author, and its pages in order."""
        self.open(home)
        return self.tab.evaluate("paper.menu()")

    def printed(self) -> PdfReader:
        self.tab.evaluate("paper.loadPictures()")
        return PdfReader(io.BytesIO(self.tab.pdf(prefer_css_page_size=True, print_background=True)))

    def numbered(self, title: str, prefix: str, first: int) -> PdfReader:
        quoted = json.dumps(title, ensure_ascii=False)
        self.tab.add_style_tag(content=FOOTER.format(title=quoted, prefix=prefix, first=first))
        return self.printed()

    def print_page(self, name: str) -> None:
        self.open(name)
        page = self.tab.evaluate("standIn => paper.prepare(standIn)", STAND_IN)
        title = page["title"]
        if page["solved"]:
            first = next_number(self.solutions)
            self.tab.evaluate("first => paper.showSolutions(first)", first == 1)
            pdf = self.numbered(f"Solutions: {title}", "S", first)
            solutions = Sheets(name, title, pdf, "S", first)
            self.solutions.append(solutions)
            labels = {anchor: solutions.label(anchor) for anchor in solutions.places}
            self.tab.evaluate("labels => paper.showText(labels)", labels)
        first = next_number(self.texts)
        pdf = self.numbered(title, "", first)
        self.texts.append(Sheets(name, title, pdf, "", first, page["sections"]))

    def print_front(self, home: str, markup: str) -> Sheets:
        """The title page and the contents, set inside a page of the site to share its style."""
        self.open(home)
        self.tab.evaluate("markup => paper.replaceText(markup)", markup)
        return Sheets("front", "Contents", self.printed())
