"""Sphinx hooks that publish a notebook for every executed page, and the wheel that they need."""

import posixpath
from dataclasses import dataclass
from pathlib import Path

import nbformat
from markdown_it.renderer import RendererHTML
from myst_nb.ext.eval import EvalRoleAny
from myst_parser.parsers.mdit import create_md_parser
from simeq_markdown import Translator, Untranslatable
from simeq_notebook import travelling
from simeq_references import References
from simeq_wheel import WHEEL, write_wheel
from sphinx.application import Sphinx

EXTRAS = "teaching,arviz"


class RecordedEval(EvalRoleAny):
    """The {eval} role, which also keeps each result for the page's notebook."""

    def run(self) -> tuple[list, list]:
        shown, messages = super().run()
        env = self.document.settings.env
        results = env.metadata[env.docname].setdefault("evaluated", [])
        results.append((" ".join(self.text.split()), "".join(node.astext() for node in shown)))
        return shown, messages


@dataclass(frozen=True)
class Addresses:
    """Where the site and its repository are on the web. Either may be unknown, and so empty."""

    site: str
    repository: str
    branch: str

    def install(self) -> str:
        """A cell that installs the library. Never by its bare name, which anyone could register."""
        if self.site:
            source = f"{self.site}/_static/{WHEEL}"
        elif self.repository:
            source = f"{self.repository}/archive/{self.branch}.zip"
        else:
            return (
                "# Run this first. It needs the library's .whl file, from the same download menu\n"
                "# as this notebook. Save that beside the notebook, or in Colab upload it.\n"
                f'%pip install --quiet "./{WHEEL}[{EXTRAS}]"'
            )
        return (
            "# Run this first. It installs the book's library.\n"
            f'%pip install --quiet "simeqlib[{EXTRAS}] @ {source}"'
        )


def locate(app: Sphinx, where: Addresses, page: str, target: str) -> str | None:
    """The web address of what a link on `page` points to."""
    file, mark, anchor = target.partition("#")
    path = posixpath.normpath(posixpath.join(posixpath.dirname(page), file))
    if not (Path(app.srcdir) / path).is_file():
        raise Untranslatable(f"a link to {target!r}, which is not a file's path")
    linked = app.env.path2doc(path)
    if where.site and linked in app.env.found_docs:
        # Sphinx spells some anchors its own way: fullers-estimator is fuller-s-estimator.
        if heading := app.env.metadata[linked].get("myst_slugs", {}).get(anchor):
            anchor = heading[1]
        return f"{where.site}/{app.builder.get_target_uri(linked)}{mark}{anchor}"
    if where.site and path in app.env.dlfiles:
        return f"{where.site}/_downloads/{app.env.dlfiles[path][1]}"
    if where.repository:
        return f"{where.repository}/blob/{where.branch}/{path}{mark}{anchor}"
    return None


def write_notebook(app: Sphinx, where: Addresses, page: str) -> None:
    executed = nbformat.read(Path(app.env.mystnb_config.output_folder) / f"{page}.ipynb", 4)
    values: dict[str, list[str]] = {}
    for expression, text in app.env.metadata[page].get("evaluated", ()):
        values.setdefault(expression, []).append(text)
    references = References(Path(app.srcdir) / "book" / "references.bib")

    def address(target: str) -> str | None:
        return references.cite(target) or locate(app, where, page, target)

    translate = Translator(create_md_parser(app.env.myst_config, RendererHTML), values, address)
    try:
        notebook = travelling(executed, translate, where.install(), references)
    except Untranslatable as error:
        raise Untranslatable(f"{page} has {error}. See book/_ext/simeq_markdown.py.") from None
    nbformat.write(notebook, Path(app.outdir) / "_sources" / f"{page}.ipynb")


def publish(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        options = app.config.html_theme_options
        repository = options["repository_url"].rstrip("/").removesuffix(".git")
        site = app.config.html_baseurl.rstrip("/")
        for page, metadata in app.env.metadata.items():
            if "kernelspec" in metadata:
                write_notebook(app, Addresses(site, repository, options["repository_branch"]), page)
        write_wheel(Path(app.outdir) / "_static")


def offer(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Put the notebook and the wheel in a page's download menu."""
    if "kernelspec" not in app.env.metadata.get(page, {}):
        return
    files = [
        (".ipynb", f"_sources/{page}.ipynb", "notebook", "Download the notebook", "fa-code"),
        (".whl", f"_static/{WHEEL}", "library", "Download the library that it needs", "fa-box"),
    ]
    for group in context["header_buttons"]:
        if group.get("label") == "download-buttons":
            # The theme offers its own notebook, but only when it shows a launch button too.
            others = [button for button in group["buttons"] if button["text"] != ".ipynb"]
            group["buttons"] = [
                {
                    "type": "link",
                    "url": context["pathto"](path, True),
                    "text": text,
                    "icon": f"fas {icon}",
                    "tooltip": tooltip,
                    "label": f"download-{label}-button",
                }
                for text, path, label, tooltip, icon in files
            ] + others


def setup(app: Sphinx) -> dict:
    # MyST-NB may be set up after this extension, so its role is replaced once all are.
    app.connect("builder-inited", lambda app: app.add_role("eval", RecordedEval(), override=True))
    app.connect("html-page-context", offer, priority=600)  # after the theme has made its menus
    app.connect("build-finished", publish)
    return {"parallel_read_safe": True}
