"""Cut the book into sections of readable text, for search-ranking.js to search.

Sphinx's own search ranks whole pages, and quotes their LaTeX and code.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from bs4 import Tag
from docutils.utils.math import tex2unichar
from simeq_pages import articles, write_data
from sphinx.application import Sphinx

NOT_PROSE = (
    "pre, script, style, template, .headerlink, .cell_input, details.hide, .tag_remove-input, "
    ".simeq-explorer, .simeq-stacked, .cell_output table, .solution, .toctree-wrapper"
)
BLOCKS = ["p", "li", "dt", "dd", "td", "th", "div", "figcaption"]

# A match counts in full in a chapter's lesson, and for less in the parts that only refer to it.
OUTSIDE_THE_CHAPTERS = 0.45
PART_WEIGHTS = {
    "Going deeper": 0.8,
    "Takeaways": 0.5,
    "When it holds": 0.5,
    "Exercises": 0.4,
    "Further reading": 0.4,
}

SYMBOLS = {
    **tex2unichar.mathalpha,
    **tex2unichar.mathbin,
    **tex2unichar.mathord,
    **tex2unichar.mathrel,
    **{name: name for name in ("log", "exp", "det", "min", "max")},
    "sqrt": "√",
    "dots": "…",
}
ACCENTS = {"hat": "\u0302", "bar": "\u0304", "tilde": "\u0303"}
SCRIPTS = {
    "_": dict(zip("0123456789+-aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", strict=True)),
    "^": dict(zip("0123456789+-ijknst*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱʲᵏⁿˢᵗ*", strict=True)),
}


def small_letters(script: re.Match) -> str:
    """A subscript or a superscript in Unicode's small letters, if it has them all."""
    small = SCRIPTS[script[1]]
    letters = script[2].strip("{}").replace(" ", "")
    if not set(letters) <= set(small):
        return script[0]
    return "".join(small[letter] for letter in letters)


def readable(latex: str) -> str:
    r"""A simple formula in ordinary characters, so that \mu^2 is μ². Any other becomes "…"."""
    text = latex.strip().removeprefix(r"\(").removesuffix(r"\)")
    text = re.sub(r"\\(?:operatorname|mathrm|text)\{([^{}]*)\}", r"\1", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda name: SYMBOLS.get(name[1], name[0]), text)
    text = re.sub(r"\\(hat|bar|tilde) ?(\w)", lambda mark: mark[2] + ACCENTS[mark[1]], text)
    text = re.sub(r"([_^])(\{[^{}]*\}|.)", small_letters, text)
    text = re.sub(r"√\{([^{}]*)\}", r"√(\1)", text)
    text = re.sub(r"\\[,;! ]", " ", text).replace("√ ", "√").replace("-", "−")
    return "…" if re.search(r"[\\{}^_]", text) else text


def keep_prose(article: Tag) -> None:
    """Take out the code and the controls, and put the formulas into ordinary characters."""
    for element in article.select(NOT_PROSE):
        element.extract()
    for formula in article.select(".math"):
        formula.string = readable(formula.get_text()) if formula.name == "span" else "…"
    for title in article.select(".admonition-title"):
        title.append(":")
    for block in article.find_all(BLOCKS):
        block.append(" ")  # or the words of neighbouring cells would run together


def words_of(element: Tag) -> str:
    return " ".join(element.get_text().split())


def heading_of(section: Tag) -> Tag:
    return section.find(re.compile(r"^h\d$"))


def full_heading(section: Tag) -> str:
    """A subsection's heading, such as "One regressor", may mean little without its section's."""
    heading = words_of(heading_of(section))
    if heading_of(section).name == "h3":
        above = words_of(heading_of(section.find_parent("section")))
        if above not in PART_WEIGHTS:
            return f"{above} › {heading}"
    return heading


def weight_of(page: str, section: Tag) -> float:
    if not Path(page).name[0].isdigit():
        return OUTSIDE_THE_CHAPTERS
    for part in [section, *section.find_parents("section")]:
        heading = words_of(heading_of(part))
        if heading in PART_WEIGHTS:
            return PART_WEIGHTS[heading]
    return 1.0


def library_entries(page: str, article: Tag) -> Iterator[dict]:
    """Take each function, class and method out of the page, methods before their classes."""
    for signature in reversed(article.select("dt.sig[id]")):
        entry = signature.parent.extract()
        yield {
            "address": f"{page}.html#{signature['id']}",
            "heading": signature["id"].replace("simeqlib.", "sq.", 1),
            "text": words_of(entry.dd),
            "defines": signature["id"].rpartition(".")[2],
            "weight": OUTSIDE_THE_CHAPTERS,
        }


def sections(page: str, article: Tag) -> Iterator[dict]:
    """Take each section out of the page, subsections first, so that no text is counted twice."""
    for section in reversed(article.select("section:has(> :is(h1, h2, h3, h4))")):
        weight = weight_of(page, section)
        heading = full_heading(section)
        heading_of(section).extract()
        section.extract()
        yield {
            "address": f"{page}.html#{section['id']}",
            "heading": heading,
            "text": words_of(section),
            "defines": " ".join(words_of(term) for term in section.select("strong, dt")),
            "weight": weight,
        }


def glossary_terms(pages: dict[str, Tag]) -> dict[str, dict]:
    """Each term's names, and the chapter that teaches it, which is its entry's first link to one.

    Its names are its heading and the words of every link to it, such as "2SLS".
    """
    terms = {}
    if "book/glossary" in pages:
        for entry in pages["book/glossary"].select("section > section"):
            if chapter := entry.find("a", href=re.compile(r"^\d.*\.html")):
                address = "book/" + chapter["href"].partition("#")[0]
                terms[entry["id"]] = {"names": [words_of(heading_of(entry))], "chapter": address}
    for article in pages.values():
        for link in article.select('a[href^="glossary.html#"]'):
            term = terms.get(link["href"].partition("#")[2])
            if term and words_of(link) not in term["names"]:
                term["names"].append(words_of(link))
    return terms


def mark_introductions(pages: dict[str, Tag], terms: dict[str, dict]) -> None:
    """The teaching chapter's first link to a term introduces it, as bold type would."""
    for anchor, term in terms.items():
        chapter = pages[term["chapter"].removesuffix(".html")]
        if link := chapter.find("a", href=f"glossary.html#{anchor}"):
            link.name = "strong"


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    pages = dict(articles(app))
    for article in pages.values():
        keep_prose(article)
    terms = glossary_terms(pages)
    mark_introductions(pages, terms)
    index = {"terms": list(terms.values()), "sections": []}
    for page, article in pages.items():
        title = words_of(article.h1)
        for section in reversed([*library_entries(page, article), *sections(page, article)]):
            if section["text"]:
                index["sections"].append(section | {"title": title})
    write_data(app, "search-data.js", "simeqIndex", index)


def setup(app: Sphinx) -> dict:
    app.connect("build-finished", write_index)
    return {"parallel_read_safe": True}
