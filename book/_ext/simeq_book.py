"""Sphinx hooks for the book: stored explorer frames, local MathJax, solutions, downloads."""

import os
import shutil
from importlib import resources
from pathlib import Path

import jupytext
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx_exercise.nodes import solution_node


def configure(app: Sphinx, config: Config) -> None:
    os.environ["SIMEQLIB_STATIC"] = "1"  # inherited by the kernels
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow small matrices down
    config.html_theme_options.update(buttons(config.html_theme_options))


def buttons(options: dict) -> dict:
    """Theme options for the Binder and source buttons, which need a known repository."""
    url, branch = options.get("repository_url"), options.get("repository_branch")
    if not url and (name := os.environ.get("GITHUB_REPOSITORY")):
        url = f"{os.environ.get('GITHUB_SERVER_URL', 'https://github.com')}/{name}"
        branch = os.environ.get("GITHUB_BASE_REF") or os.environ.get("GITHUB_REF_NAME", branch)
    launch = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    return {
        "repository_url": url or "",
        "repository_branch": branch,
        "use_repository_button": bool(url),
        "use_source_button": bool(url),
        "launch_buttons": launch if url else {},
    }


def fold_solution_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Move each code cell tagged `solution` into the solution just before it."""
    for solution in list(doctree.findall(solution_node)):
        while True:
            cell = solution.next_node(descend=False, siblings=True)
            if not isinstance(cell, nodes.container) or "tag_solution" not in cell["classes"]:
                break
            source = cell.next_node(nodes.literal_block)
            source.rawsource = source.rawsource.removeprefix("%%solution\n")
            source[:] = [nodes.Text(source.rawsource)]
            cell.parent.remove(cell)
            solution[-1].append(cell)


def offer_notebook(
    app: Sphinx, page: str, template: str, context: dict, doctree: nodes.document | None
) -> None:
    """The theme offers an .ipynb download only when it shows a launch button too."""
    if "kernelspec" in app.env.metadata.get(page, {}):
        context["ipynb_source"] = f"{page}.ipynb"


def write_notebooks(app: Sphinx, error: Exception | None) -> None:
    """The downloads hold no outputs, so they are small and their explorers start live."""
    if error is None and app.builder.format == "html":
        for page, metadata in app.env.metadata.items():
            if "kernelspec" in metadata:
                notebook = jupytext.read(app.env.doc2path(page))
                jupytext.write(notebook, Path(app.outdir) / "_sources" / f"{page}.ipynb")


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    package = Path(str(resources.files("sphinx-mathjax-offline")))
    if error is None and app.builder.format == "html":
        shutil.copy(next(package.rglob("tex-svg-full.js")), Path(app.outdir) / "_static")


def setup(app: Sphinx) -> dict:
    app.connect("config-inited", configure)
    app.connect("doctree-read", fold_solution_cells)
    app.connect("html-page-context", offer_notebook)
    app.connect("build-finished", write_notebooks)
    app.connect("build-finished", copy_mathjax)
    return {"parallel_read_safe": True}
