"""The notebooks that the build publishes, and the addresses in them."""

import base64
import html
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser
from simeq_markdown import Translator
from sphinx.errors import ExtensionError

PAGE = """
```{code-cell} ipython3
x = 1
```

First {eval}`x`, in [chapter 1](01-simultaneity.md#exercises).

```{code-cell} ipython3
x = 2
```

Then {eval}`x`. Back to [the top](page.md).
"""
CITING = """
[Nagar](bibliography.md#nagar1959) came first.

:::{admonition} Later
[Fuller](bibliography.md#fuller1977) followed [him](bibliography.md#nagar1959).
:::

```{code-cell} ipython3
from simeqlib.teaching import laboratory

laboratory("estimators", "A point.")
```
"""


@pytest.fixture
def translate():
    config = MdParserConfig(enable_extensions={"amsmath", "colon_fence", "deflist", "dollarmath"})
    values = {"f(a[0])": ["1", "2"], "name": ["<b>*$*"]}
    return Translator(create_md_parser(config, RendererHTML), values, {"a.md": "https://a"}.get)


@pytest.mark.parametrize(
    ("source", "plain"),
    [
        ("{eval}`f(a[0])` then {eval}`f(a[0])`", "1 then 2"),
        ("[one\nlink](a.md), [lost](b.md)", "[one\nlink](https://a), lost"),
        ("`[x](a.md)` and $E[x](a)$", "`[x](a.md)` and $E[x](a)$"),
        ("Term\n: Its\n  meaning.", "- **Term.** Its\n  meaning."),
        (
            ":::{admonition} Hi\n:class: tip\n\nA\n\n$$x$$\n:::",
            "> **Hi**\n>\n> A\n>\n> $$ x $$",
        ),
        (
            "::::{exercise} Try\n:label: e\n\nA\n::::\n\n```{solution} e\nB\n```",
            "### Exercise 1: Try\n\nA\n\n"
            "<details>\n<summary><b>Solution to exercise 1</b></summary>\n\nB\n\n</details>",
        ),
    ],
)
def test_myst_becomes_plain_markdown(translate, source, plain):
    assert translate(source) == plain


def test_a_computed_value_stays_text(translate):
    assert MarkdownIt().renderInline(translate("{eval}`name`")) == html.escape("<b>*$*")


@pytest.mark.parametrize(
    "source",
    [
        "See {cite}`nagar`.",
        "| a |\n|---|\n| {term}`bias` |",
        "```{figure} a.png\n```",
        "- item\n\n  :::{admonition} Nested\n  text\n  :::",
        ":::{admonition} Inner\n{eq}`one`\n:::",
        "$$\nx\n$$ (one)",
        "$$\nx \\label{one}\n$$",
        "(target)=\n## Heading",
        "% a comment",
        "A note[^1].\n\n[^1]: Text.",
        "![picture](a.png)",
        '<img src="a.png">',
        "[](a.md)",
        "[by reference][r]\n\n[r]: #anchor",
        "[by reference][r]\n\n[r]: a.md",
        "<project:a.md>",
    ],
)
def test_what_cannot_be_translated_is_refused(translate, source):
    with pytest.raises(ExtensionError):
        translate(source)


def test_a_refusal_stops_the_build_and_names_the_page(build_page):
    with pytest.raises(RuntimeError, match=r"book/page has the role \{sub\}"):
        build_page(text="H{sub}`2`O")


def test_a_download_carries_its_references_and_a_still_laboratory(build_page):
    site = build_page(text=CITING)
    *cells, references = nbformat.read(site / "_sources" / "book" / "page.ipynb", 4).cells
    text = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert re.findall(r"\]\(#(\w+)\)", text) == ["nagar1959", "fuller1977", "nagar1959"]
    assert re.findall(r'<a id="(\w+)"', references.source) == ["fuller1977", "nagar1959"]
    assert "Nagar, A. L. (1959)" in references.source

    picture, caption = cells[-1].outputs
    assert base64.b64decode(picture.data["image/png"]).startswith(b"\x89PNG")
    assert caption.data == {"text/markdown": "*A point. Run this cell to draw samples yourself.*"}


@pytest.mark.parametrize(
    ("settings", "repository", "library", "top"),
    [
        (
            {"url": "https://github.com/example/set", "baseurl": "https://example.org/book/"},
            "example/set/main",
            "https://example.org/book/_static/simeqlib-",
            "https://example.org/book/book/page.html",
        ),
        (
            {"GITHUB_REPOSITORY": "example/found", "GITHUB_REF_NAME": "v2"},
            "example/found/v2",
            "https://github.com/example/found/archive/v2.zip",
            "https://github.com/example/found/blob/v2/book/page.md",
        ),
    ],
)
def test_addresses_follow_the_settings_or_the_workflow(
    build_page, settings, repository, library, top
):
    site = build_page(text=PAGE, **settings)
    page = (site / "book" / "page.html").read_text()
    assert f"mybinder.org/v2/gh/{repository}?urlpath=lab/tree/book/page.md" in page
    cells = nbformat.read(site / "_sources" / "book" / "page.ipynb", 4).cells
    assert f"] @ {library}" in cells[0].source
    assert cells[-3].source.startswith("First 1, in [chapter 1](https://github.com/example/")
    assert cells[-1].source == f"Then 2. Back to [the top]({top})."


def test_no_download_needs_a_name_that_only_a_solution_defines(built):
    downloads = sorted(built.glob("_sources/book/*.ipynb"))
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    undefined_names = subprocess.run([*command, *downloads], capture_output=True, text=True)
    assert len(downloads) > 15 and undefined_names.returncode == 0, undefined_names.stdout


@pytest.mark.parametrize("published", [True, False], ids=["from the site", "from a saved wheel"])
def test_a_download_installs_the_library_and_runs(
    new_environment, build_page, serve, tmp_path, published
):
    address = serve(tmp_path / "small" / "_build" / "html") if published else ""
    site, home = build_page("01-simultaneity", baseurl=address), Path(new_environment["HOME"])
    shutil.copy(site / "_sources" / "book" / "01-simultaneity.ipynb", home / "chapter.ipynb")
    if not published:
        shutil.copy(next(site.glob("_static/*.whl")), home)
    for command in ("pip install -q ipykernel nbclient", "jupyter execute --inplace chapter.ipynb"):
        subprocess.run(command.split(), cwd=home, env=new_environment, check=True)
    cells = nbformat.read(home / "chapter.ipynb", 4).cells
    assert all(cell.execution_count for cell in cells if cell.cell_type == "code")
    assert "application/vnd.jupyter.widget-view+json" in str(cells)  # the explorer is live
    assert list((tmp_path / "env").glob("lib/*/site-packages/simeqlib"))
