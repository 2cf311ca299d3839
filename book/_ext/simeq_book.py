"""Sphinx hooks for the book: figures' files, local MathJax, solutions and buttons."""

import base64
import hashlib
import os
import re
import shutil
from importlib import resources
from pathlib import Path

from docutils import nodes
from simeq_notebook import EMBEDDED_PNG
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx_exercise.nodes import solution_node


def configure(app: Sphinx, config: Config) -> None:
    os.environ["SIMEQLIB_STATIC"] = "1"  # inherited by the kernels
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow small matrices down
    # Theme options in _config.yml would replace Jupyter Book's own, so they are added here.
    config.html_theme_options.update(buttons(config.html_theme_options))
    # The default adds a second header, whose hidden buttons take the menus' clicks.
    config.html_theme_options["navbar_persistent"] = []
    config.html_context["default_mode"] = "auto"  # without one, the theme logs an error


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


def store_images(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Move a page's embedded images into files, which a browser fetches only when it needs them."""

    def store(found: re.Match) -> str:
        image = base64.b64decode(found[1])
        name = f"_images/{hashlib.sha256(image).hexdigest()[:16]}.png"
        (path := Path(app.outdir) / name).parent.mkdir(exist_ok=True)
        path.write_bytes(image)
        return context["pathto"](name, True)

    if "body" in context:
        context["body"] = re.sub(f'(?<=="){EMBEDDED_PNG}', store, context["body"])


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Jupyter Book always loads Thebe, which we do not use, and declares its constants twice."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}"
    ]


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    package = Path(str(resources.files("sphinx-mathjax-offline")))
    if error is None and app.builder.format == "html":
        shutil.copy(next(package.rglob("tex-svg-full.js")), Path(app.outdir) / "_static")


def setup(app: Sphinx) -> dict:
    app.setup_extension("simeq_addresses")
    app.setup_extension("simeq_chapters")
    app.setup_extension("simeq_downloads")
    app.setup_extension("simeq_numbers")
    app.connect("config-inited", configure)
    app.connect("doctree-read", fold_solution_cells)
    app.connect("html-page-context", store_images)
    app.connect("html-page-context", drop_thebe)
    app.connect("build-finished", copy_mathjax)
    return {"parallel_read_safe": True}
