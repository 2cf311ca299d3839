"""The book's extension. It loads the others, and sees to solutions, figures and MathJax."""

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


def configure_kernels(app: Sphinx, config: Config) -> None:
    os.environ["SIMEQLIB_STATIC"] = "1"  # inherited by the kernels
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow small matrices down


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

    def store(embedded: re.Match) -> str:
        image = base64.b64decode(embedded[1])
        name = f"_images/{hashlib.sha256(image).hexdigest()[:16]}.png"
        path = Path(app.outdir) / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(image)
        return context["pathto"](name, True)

    if "body" in context:
        context["body"] = re.sub(f'(?<=="){EMBEDDED_PNG}', store, context["body"])


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    package = Path(str(resources.files("sphinx-mathjax-offline")))
    if error is None and app.builder.format == "html":
        shutil.copy(next(package.rglob("tex-svg-full.js")), Path(app.outdir) / "_static")


def setup(app: Sphinx) -> dict:
    app.setup_extension("simeq_addresses")
    app.setup_extension("simeq_anchors")
    app.setup_extension("simeq_api")
    app.setup_extension("simeq_chapters")
    app.setup_extension("simeq_downloads")
    app.setup_extension("simeq_numbers")
    app.setup_extension("simeq_previews")
    app.setup_extension("simeq_search")
    app.setup_extension("simeq_theme")
    app.connect("config-inited", configure_kernels)
    app.connect("doctree-read", fold_solution_cells)
    app.connect("html-page-context", store_images)
    app.connect("build-finished", copy_mathjax)
    return {"parallel_read_safe": True}
