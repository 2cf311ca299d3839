"""Print the built site as one PDF inside it, and add a link to that PDF to the site's menus."""

import argparse
import re
import shutil
from collections.abc import Collection
from pathlib import Path

from playwright.sync_api import Browser, Error, sync_playwright
from simeq_binding import Binding, front_matter, outline
from simeq_printer import Printer

PDF = "simeqlib.pdf"
LINKS = {
    r'(?s)<nav class="bd-links bd-docs-nav".*?(?=</nav>)': (
        '<p class="simeq-pdf"><a href="{}">The whole book as a PDF</a></p>'
    ),
    r'(?s)dropdown-download-buttons">.*?(?=</ul>)': (
        '<li class="simeq-pdf"><a class="btn btn-sm dropdown-item" href="{}">'
        '<span class="btn__icon-container"><i class="fas fa-book"></i></span> '
        '<span class="btn__text-container">whole book</span></a></li>'
    ),
}
"""The link to put at the end of the main menu, and of the download menu."""


def home_page(site: Path) -> str:
    return re.search(r"url=book/([\w-]+)\.html", (site / "index.html").read_text("utf-8"))[1]


def write_pdf(browser: Browser, site: Path, path: Path, only: Collection[str] = ()) -> None:
    """Print the book, or just the pages named in `only`."""
    printer = Printer(browser, site)
    home = home_page(site)
    book = printer.menu(home)
    unknown = set(only) - {page["name"] for page in book["pages"]}
    if unknown:
        raise SystemExit(f"The book has no page called {', '.join(sorted(unknown))}.")
    pages = [page for page in book["pages"] if not only or page["name"] in only]
    for page in pages:
        print("Printing", page["name"], flush=True)
        printer.print_page(page["name"])
    parts = outline(pages, printer.texts, printer.solutions)
    front = printer.print_front(home, front_matter(book["title"], book["author"], parts))
    printer.tab.close()

    binding = Binding(front, printer.texts, printer.solutions)
    binding.add_bookmarks(parts)
    binding.save(path, book["title"])


def link_to_pdf(site: Path) -> None:
    """A new build writes the pages again, so they never offer a PDF of an older text."""
    for folder, address in [(site, PDF), (site / "book", f"../{PDF}")]:
        for path in folder.glob("*.html"):
            page = path.read_text("utf-8")
            if 'class="simeq-pdf"' in page:
                continue
            for menu, link in LINKS.items():
                page = re.sub(menu, r"\g<0>" + link.format(address), page, count=1)
            path.write_text(page, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path, help="the built site, such as _build/html")
    parser.add_argument("--only", nargs="+", default=(), help="print these pages to trial.pdf")
    arguments = parser.parse_args()
    if not (arguments.site / "index.html").is_file():
        parser.error(f"{arguments.site} holds no built site. Run `make book` first.")
    path = arguments.site / PDF
    if arguments.only:  # outside the site, which must not offer a part as the whole
        path = arguments.site.resolve().parent / "trial.pdf"
    # If neither is on the PATH, Playwright looks for a Chromium of its own.
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=chromium)
        except Error as error:
            raise SystemExit(f"The PDF needs Chromium or Google Chrome.\n{error.message}") from None
        write_pdf(browser, arguments.site, path, arguments.only)
    if not arguments.only:
        link_to_pdf(arguments.site)
    print("Wrote", path)


if __name__ == "__main__":
    main()
