"""Lead each released address, with its #fragment, to where `moved.toml` says its content is now."""

import json
import tomllib
from pathlib import Path

from sphinx.application import Sphinx

MOVED = tomllib.loads(Path(__file__).with_name("moved.toml").read_text("utf-8"))

# A server never sees a fragment, and the site must work from disk, so the browser does this.
FORWARD = """<script>
{{
  const moved = {moved};
  if (location.hash in moved) location.replace(moved[location.hash]);
  {otherwise}
}}
</script>"""

REDIRECT = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>This page has moved</title>
<link rel="canonical" href="{address}">
{script}
<noscript><meta http-equiv="refresh" content="0; url={address}"></noscript>
<p>This page has <a href="{address}">a new address</a>.</p>
</html>
"""


def moved_fragments(name: str) -> dict[str, str]:
    """The new address of each fragment that has left the page of this name."""
    addresses = {}
    for old, target in MOVED["fragments"].get(name, {}).items():
        page, mark, fragment = target.partition("#")
        addresses[f"#{old}"] = f"{page}.html{mark}{fragment}"
    return addresses


def forward_fragments(
    app: Sphinx, page: str, template: str, context: dict, doctree: object
) -> None:
    """On a page that has kept its name, forward the fragments that have gone elsewhere."""
    moved = moved_fragments(page.removeprefix("book/"))
    if moved:
        context["body"] += FORWARD.format(moved=json.dumps(moved), otherwise="")


def write_redirects(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    for old, new in MOVED["pages"].items():
        if f"book/{new}" in app.env.found_docs:
            address = f"{new}.html"
            otherwise = f'else location.replace("{address}" + location.search + location.hash);'
            script = FORWARD.format(moved=json.dumps(moved_fragments(old)), otherwise=otherwise)
            path = Path(app.outdir) / "book" / f"{old}.html"
            path.write_text(REDIRECT.format(address=address, script=script), "utf-8")


def setup(app: Sphinx) -> dict:
    app.connect("html-page-context", forward_fragments)
    app.connect("build-finished", write_redirects)
    return {"parallel_read_safe": True}
