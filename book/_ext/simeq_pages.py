"""Read the finished pages, and write what the browser needs to know about them."""

import json
from collections.abc import Iterator
from pathlib import Path

from bs4 import BeautifulSoup, SoupStrainer, Tag
from sphinx.application import Sphinx


def articles(app: Sphinx) -> Iterator[tuple[str, Tag]]:
    """Each page's name and article. The files are read, since a build may write only a few."""
    for page in sorted(app.env.found_docs):
        markup = Path(app.builder.get_outfilename(page)).read_text("utf-8")
        yield page, BeautifulSoup(markup, "html.parser", parse_only=SoupStrainer("article"))


def write_data(app: Sphinx, file: str, name: str, data: object) -> None:
    """Write `data` as a script. A page opened from disk may load a script, but may not fetch."""
    script = f"globalThis.{name} = {json.dumps(data, ensure_ascii=False)};\n"
    (Path(app.outdir) / "_static" / file).write_text(script, "utf-8")
