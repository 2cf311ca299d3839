"""Collect the terms, citations, equations and figures that previews.js shows in place."""

import html
from collections.abc import Iterator

from bs4 import Tag
from simeq_pages import articles, write_data
from sphinx.application import Sphinx

ENTRY_PAGES = {"book/glossary": "Go to the glossary", "book/bibliography": "Go to the bibliography"}


def markup(parts: list[Tag]) -> str:
    return "".join(str(part) for part in parts)


def entries(page: str, article: Tag) -> Iterator[tuple[str, str, str]]:
    """The anchor, the content and the words of the onward link, for each entry on a page."""
    for section in article.select("section > section"):
        heading, *body = section.find_all(recursive=False, name=["h2", "h3", "p", "ul", "div"])
        title = ""
        if page == "book/glossary":  # a citation begins with its authors and year anyway
            title = f"<p><strong>{html.escape(heading.get_text())}</strong></p>"
        yield section["id"], title + markup(body), ENTRY_PAGES[page]


def numbered(article: Tag) -> Iterator[tuple[str, str, str]]:
    """The same for each numbered equation and figure. A laboratory gives its still picture."""
    for equation in article.select("div.math[id^=equation-]"):
        yield equation["id"], str(equation), "Go to the equation"
    for figure in article.select("figure[id^=figure-]"):
        if figure.select(".simeq-stacked"):  # a phone's stack of panels is too tall for a preview
            for narrow_form in figure.select("source"):
                narrow_form.unwrap()
        parts = markup(figure.select("picture, figcaption"))
        yield figure["id"], f'<figure class="simeq-figure">{parts}</figure>', "Go to the figure"


def write_previews(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    previews = {}
    for page, article in articles(app):
        for link in article.select(".headerlink"):
            link.decompose()
        targets = entries(page, article) if page in ENTRY_PAGES else numbered(article)
        for anchor, content, onward in targets:
            previews[f"{page}#{anchor}"] = {"content": content, "onward": onward}
    write_data(app, "previews-data.js", "simeqPreviews", previews)


def setup(app: Sphinx) -> dict:
    app.add_js_file("previews-data.js", loading_method="defer")
    app.add_js_file("previews.js", loading_method="defer")
    app.add_css_file("previews.css", priority=900)
    app.connect("build-finished", write_previews)
    return {"parallel_read_safe": True}
