"""Keep the addresses of released pages working."""

from pathlib import Path

from sphinx.application import Sphinx

MOVED = {
    "book/04-variance": "book/05-variance",
    "book/05-non-normal": "book/06-non-normal",
    "book/06-lags": "book/07-lags",
    "book/07-dynamic-iv": "book/08-dynamic-iv",
    "book/08-systems": "book/09-systems",
    "book/09-weak-instruments": "book/12-weak-instruments",
    "book/10-priors": "book/14-priors",
    "book/11-samplers": "book/15-samplers",
    "book/12-robust-inference": "book/16-robust-inference",
    "book/12-your-data": "book/18-your-data",
    "book/13-your-data": "book/18-your-data",
}
"""Old addresses, and the pages that they now lead to."""

REDIRECT = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>This page has moved</title>
<link rel="canonical" href="{0}">
<script>location.replace("{0}" + location.search + location.hash);</script>
<noscript><meta http-equiv="refresh" content="0; url={0}"></noscript>
<p>This page has <a href="{0}">a new address</a>.</p>
</html>
"""


def write_redirects(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        for old, new in MOVED.items():
            if old not in app.env.found_docs and new in app.env.found_docs:
                address = app.builder.get_relative_uri(old, new)
                Path(app.builder.get_outfilename(old)).write_text(REDIRECT.format(address), "utf-8")


def setup(app: Sphinx) -> dict:
    app.connect("build-finished", write_redirects)
    return {"parallel_read_safe": True}
