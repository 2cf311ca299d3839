"""Sphinx hooks that link the library's names to the API reference, and keep its old anchors."""

import html
import json
import re

from docutils import nodes
from simeq_names import Library, Mention, Reader
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.nodes import make_refnode

INDEX = "book/api"
OLD_SECTIONS = {
    "fitting": "api-fitting.html",
    "results": "api-results.html",
    "methods-and-priors-with-a-setting": "api-estimators.html",
    "models-and-simulation": "api-models.html",
    "errors-and-warnings": "api-fitting.html#errors-and-warnings",
    "data-sets": "api-datasets.html",
    "error-laws": "api-errors.html",
    "theory": "api-theory.html",
    "markov-chains": "api-bayes.html#samplers-and-checks",
    "replication-studies": "api-studies.html",
    "teaching": "api-teaching.html",
}
"""The headings that the reference had as a single page, and where they are now."""

FORWARD = """
{{
  const moved = new Map(Object.entries({addresses}));
  const forward = () => {{
    const address = moved.get(location.hash.slice(1));
    if (address) location.replace(address);
  }};
  addEventListener("hashchange", forward);
  forward();
}}
"""
PYTHON = ("ipython3", "python")
CODE_BLOCK = re.compile(
    r'(<div class="highlight-(?:ipython3|python) [^>]*><div class="highlight"><pre>)(.*?)</pre>',
    re.DOTALL,
)
TOKEN = re.compile(r"<span[^>]*>[^<]*</span>|<[^>]*>|[^<]+")
NO_LINKS_INSIDE = (nodes.reference, nodes.title, addnodes.desc_signature)


def index_library(app: Sphinx, env: BuildEnvironment) -> None:
    # Sphinx also lists each class under the internal module that defines it, as an alias.
    objects = env.domains["py"].objects
    app.simeq_library = Library(name for name, entry in objects.items() if not entry.aliased)


def place(app: Sphinx, name: str) -> tuple[str, str]:
    """The page and anchor of the entry that describes `name`."""
    entry = app.env.domains["py"].objects[app.simeq_library.entries[name]]
    return entry.docname, entry.node_id


def address(app: Sphinx, page: str, name: str) -> str:
    home, anchor = place(app, name)
    return f"{app.builder.get_relative_uri(page, home)}#{anchor}"


def may_link(node: nodes.Node, name: str) -> bool:
    """Not inside a link or heading, nor inside the very entry that it would lead to."""
    while node := node.parent:
        if isinstance(node, NO_LINKS_INSIDE):
            return False
        if isinstance(node, addnodes.desc) and name in node[0]["ids"]:
            return False
    return True


def link_inline_code(app: Sphinx, doctree: nodes.document, page: str) -> None:
    reader = Reader(app.simeq_library)
    for block in doctree.findall(nodes.literal_block):
        if block.get("language") in PYTHON:
            reader.read(block.astext())
    for literal in list(doctree.findall(nodes.literal)):
        name = reader.in_prose(literal.astext())
        if name and may_link(literal, app.simeq_library.entries[name]):
            link = make_refnode(app.builder, page, *place(app, name), literal.deepcopy(), name)
            link["classes"].append("simeq-name")
            literal.parent.replace(literal, link)


def plain(markup: str) -> str:
    return html.unescape(re.sub("<[^>]*>", "", markup))


def with_links(app: Sphinx, page: str, markup: str, mentions: list[Mention]) -> str:
    """Highlighted code, with a link at each name's first mention. More would only slow tabbing."""
    first_mentions: dict[tuple[int, int], str] = {}
    for mention in sorted(mentions, key=lambda mention: (mention.line, mention.end)):
        if mention.name not in first_mentions.values():
            first_mentions[mention.line, mention.end] = mention.name

    lines = []
    for number, line in enumerate(markup.split("\n"), 1):
        tokens = []
        end = 0
        for token in TOKEN.findall(line):
            end += len(plain(token).encode())
            name = first_mentions.pop((number, end), None)
            if name:
                href = address(app, page, name)
                token = f'<a class="simeq-name" href="{href}" title="{name}">{token}</a>'
            tokens.append(token)
        lines.append("".join(tokens))
    return "\n".join(lines)


def link_code_blocks(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Code is highlighted as the page is written, so its links go into the HTML."""
    reader = Reader(app.simeq_library)

    def link(block: re.Match) -> str:
        start, markup = block.groups()
        mentions = reader.read(plain(markup))
        return f"{start}{with_links(app, page, markup, mentions)}</pre>"

    if "body" in context:
        context["body"] = CODE_BLOCK.sub(link, context["body"])


def forward_anchors(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    if page != INDEX:
        return
    addresses = dict(OLD_SECTIONS)
    for name, entry in app.simeq_library.entries.items():
        # A module's anchor is not its bare name.
        old_anchor = place(app, name)[1] if name == entry else name
        addresses[old_anchor] = address(app, page, name)
    app.add_js_file(None, body=FORWARD.format(addresses=json.dumps(addresses)))


def setup(app: Sphinx) -> dict:
    app.add_css_file("reference.css")
    app.connect("env-updated", index_library)
    app.connect("doctree-resolved", link_inline_code)
    app.connect("html-page-context", link_code_blocks)
    app.connect("html-page-context", forward_anchors)
    return {"parallel_read_safe": True}
