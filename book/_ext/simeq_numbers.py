r"""Check the hand-written numbers of equations and figures, and turn mentions of them into links.

A source has only `\tag{3.1}`, "Figure 3.1. " and plain text, which every notebook viewer can show.
"""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

NUMBER = r"[1-9]\d?\.[1-9]\d?(?!\.?\d)"
TAG = r"\\tag\{(\d[^}]*)\}"
LABELS = {"equation": TAG, "figure": r"""["']Figure (\d\S*)\. """}
MENTION = re.compile(
    rf"(?<![\w)])\((?P<equation>{NUMBER})\)|Figure\s+(?P<figure>{NUMBER})"
    rf"|Figures\s+{NUMBER}(?:(?:,|,?\s+and|\s+to)\s+{NUMBER})*"
)
NOT_PROSE = re.compile(
    r"^```(?:\{code-cell\}|\w).*?^```$|^```[^\n]*|`[^`]+`|(?<!\\)(\$\$?)[^$]+\1|\[[^][]*\]\(",
    re.DOTALL | re.MULTILINE,
)
# Code, mathematics, headings, links, and docstrings, whose numbers are those of the papers.
LEFT_ALONE = (
    nodes.FixedTextElement,
    nodes.literal,
    nodes.math,
    nodes.raw,
    nodes.title,
    nodes.reference,
    addnodes.desc,
)


def mentions(text: str) -> Iterator[tuple[str, str, int, int]]:
    """The kind, number, start and end of each mention."""
    for mention in MENTION.finditer(text):
        kind = mention.lastgroup
        if kind:
            yield kind, mention[kind], mention.start(), mention.end()
        else:  # a list, such as "Figures 3.1 and 3.2"
            for number in re.compile(NUMBER).finditer(text, mention.start(), mention.end()):
                yield "figure", number[0], number.start(), number.end()


def homes(sources: dict[str, str]) -> dict[tuple[str, str], str]:
    """The page of each numbered equation and figure."""
    return {
        (kind, number): page
        for page, source in sources.items()
        for kind, label in LABELS.items()
        for number in re.findall(label, source)
    }


def faults(sources: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each page and what is wrong with its numbers. A chapter's file name gives its number."""
    known = homes(sources)
    for page, source in sources.items():
        chapter = re.match(r"\d*", Path(page).name)[0].lstrip("0")
        for kind, label in LABELS.items():
            for count, number in enumerate(re.findall(label, source), 1):
                if not chapter:
                    yield page, f"{kind} {number} is numbered outside a chapter"
                elif number != f"{chapter}.{count}":
                    yield page, f"{kind} {number} should be {chapter}.{count}"
        for kind, number, _, _ in mentions(NOT_PROSE.sub("|", source)):
            if (kind, number) not in known:
                yield page, f"the text mentions {kind} {number}, which the book does not have"


def anchor(kind: str, number: str) -> str:
    return f"{kind}-{number.replace('.', '-')}"


def check(app: Sphinx, env: BuildEnvironment, changed: list[str]) -> None:
    """Read every source, so that a build of a few pages knows the numbers in the others."""
    files = sorted(Path(app.srcdir).glob("book/*.md"))
    sources = {f"book/{file.stem}": file.read_text("utf-8") for file in files}
    env.simeq_homes = homes(sources)
    for page, fault in faults(sources):
        if page in env.found_docs:
            logging.getLogger(__name__).warning(fault, location=page)


def mark_targets(app: Sphinx, doctree: nodes.document) -> None:
    # Sphinx sets the number beside the equation. Inside it, MathJax could not shrink to a phone.
    for block in doctree.findall(nodes.math_block):
        if tag := re.search(rf"\s*{TAG}", block.astext()):
            block[:] = [nodes.Text(block.astext().replace(tag[0], ""))]
            block["number"] = tag[1]
            block["ids"].append(anchor("equation", tag[1]))
    for raw in doctree.findall(nodes.raw):
        if caption := re.search(rf"<figcaption>Figure ({NUMBER})\. ", raw.astext()):
            start = f'<figure id="{anchor("figure", caption[1])}" '
            raw[:] = [nodes.Text(raw.astext().replace("<figure ", start, 1))]


def link_mentions(app: Sphinx, doctree: nodes.document, page: str) -> None:
    def linked(text: str) -> Iterator[nodes.Node]:
        done = 0
        for kind, number, start, end in mentions(text):
            home = app.env.simeq_homes.get((kind, number))
            if home in app.env.found_docs:
                yield nodes.Text(text[done:start])
                words = nodes.Text(text[start:end])
                yield make_refnode(app.builder, page, home, anchor(kind, number), words)
                done = end
        yield nodes.Text(text[done:])

    def visit(element: nodes.Element) -> None:
        if "output" in element["classes"]:  # such as a computed number
            return
        children: list[nodes.Node] = []
        # A line break splits text into several nodes, perhaps between "Figure" and its number.
        for is_text, run in itertools.groupby(element, lambda node: isinstance(node, nodes.Text)):
            if is_text:
                children += linked("".join(run))
            else:
                children += run
        element[:] = children
        for child in children:
            if not isinstance(child, (nodes.Text, *LEFT_ALONE)):
                visit(child)

    visit(doctree)


def setup(app: Sphinx) -> dict:
    app.connect("env-before-read-docs", check)
    app.connect("doctree-read", mark_targets)
    app.connect("doctree-resolved", link_mentions)
    return {"parallel_read_safe": True}
