"""Bind printed pages into one PDF, with contents, bookmarks and links between them."""

from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from urllib.parse import unquote

from pypdf import PageObject, PdfWriter
from pypdf.generic import ArrayObject, Destination, Fit, IndirectObject, NameObject
from simeq_printer import STAND_IN, Sheets

TITLE_PAGE = """
<div class="paper-title">
<img src="../_static/mark.svg" alt="">
<h1>{title}</h1>
<p>{author}</p>
<p class="paper-note">On the book's site you can draw the samples, move the sliders and unfold the
code behind each figure. Here each figure is shown at its starting values.</p>
</div>
"""
SOLUTIONS = "paper-solutions"
"""The anchor at the start of a chapter's solutions."""


@dataclass
class Heading:
    """A line of the contents, and a bookmark."""

    title: str
    sheets: Sheets
    anchor: str = ""
    children: list["Heading"] = field(default_factory=list)


def outline(pages: list[dict], texts: list[Sheets], solutions: list[Sheets]) -> dict[str, list]:
    """The headings in each part of the book. Only a chapter lists its sections."""
    parts: dict[str, list[Heading]] = {}
    for page, sheets in zip(pages, texts, strict=True):
        heading = Heading(sheets.title, sheets)
        if sheets.name[0].isdigit():
            heading.children = [Heading(title, sheets, anchor) for anchor, title in sheets.sections]
        part = parts.setdefault(page["part"], [])
        if page["nested"] and part:
            part[-1].children.append(heading)
        else:
            part.append(heading)
    if solutions:
        parts["Solutions"] = [Heading(sheets.title, sheets, SOLUTIONS) for sheets in solutions]
    return parts


def contents_line(heading: Heading, kind: str) -> str:
    address = f"{STAND_IN}{heading.sheets.name}#{heading.anchor}"
    number = heading.sheets.label(heading.anchor)
    return f'<a class="{kind}" href="{address}">{escape(heading.title)}<span>{number}</span></a>'


def front_matter(title: str, author: str, parts: dict[str, list[Heading]]) -> str:
    lines = [TITLE_PAGE.format(title=escape(title), author=escape(author))]
    lines.append('<div class="paper-contents"><h1>Contents</h1>')
    for part, headings in parts.items():
        if part:
            lines.append(f"<h2>{escape(part)}</h2>")
        for heading in headings:
            lines.append(contents_line(heading, "paper-page"))
            lines += [contents_line(child, "paper-section") for child in heading.children]
    lines.append("</div>")
    return "\n".join(lines)


class Binding:
    """The book's sheets in order: the front matter, the text and the solutions."""

    def __init__(self, front: Sheets, texts: list[Sheets], solutions: list[Sheets]) -> None:
        self.writer = PdfWriter()
        self.places: dict[tuple[str, str], tuple[int, float]] = {}
        """The sheet and the height of each page's anchors."""
        self.add([front], "/r")
        self.add(texts, "/D")
        self.add(solutions, "/D")
        for page in self.writer.pages:
            self.connect_links(page)

    def add(self, printed: list[Sheets], numerals: str) -> None:
        start = len(self.writer.pages)
        for sheets in printed:
            for anchor, (sheet, height) in sheets.places.items():
                place = (len(self.writer.pages) + sheet, height)
                self.places.setdefault((sheets.name, anchor), place)
            for page in sheets.pdf.pages:
                self.writer.add_page(page)
        if printed:  # so that a viewer shows the printed page numbers
            last = len(self.writer.pages) - 1
            self.writer.set_page_label(start, last, numerals, printed[0].prefix or None)

    def connect_links(self, page: PageObject) -> None:
        """Turn stand-in addresses into places. A link to a page that was left out is dropped."""
        kept = ArrayObject()
        for reference in page.annotations or ():
            link = reference.get_object()
            address = link.get("/A", {}).get("/URI", "")
            if address.startswith(STAND_IN):
                name, _, anchor = unquote(address.removeprefix(STAND_IN)).partition("#")
                if (name, "") not in self.places:
                    continue
                del link["/A"]
                link[NameObject("/Dest")] = self.destination(name, anchor).dest_array
            kept.append(reference)
        page.annotations = kept

    def destination(self, name: str, anchor: str) -> Destination:
        """Where an anchor is. One that was not printed gives the start of its page."""
        sheet, height = self.places.get((name, anchor), self.places[name, ""])
        return Destination(anchor, self.writer.pages[sheet].indirect_reference, Fit.xyz(0, height))

    def bookmark(self, heading: Heading, parent: IndirectObject | None = None) -> IndirectObject:
        sheet, height = self.places[heading.sheets.name, heading.anchor]
        mark = self.writer.add_outline_item(
            title=heading.title,
            page_number=sheet,
            parent=parent,
            fit=Fit.xyz(0, height),
            is_open=parent is None,
        )
        for child in heading.children:
            self.bookmark(child, mark)
        return mark

    def add_bookmarks(self, parts: dict[str, list[Heading]]) -> None:
        self.writer.add_outline_item(title="Contents", page_number=1)
        for part, headings in parts.items():
            if part:
                self.bookmark(Heading(part, headings[0].sheets, headings[0].anchor, headings))
            else:
                for heading in headings:
                    self.bookmark(heading)
        self.writer.page_mode = "/UseOutlines"

    def save(self, path: Path, title: str) -> None:
        self.writer.add_metadata({"/Title": title})
        self.writer.write(path)
