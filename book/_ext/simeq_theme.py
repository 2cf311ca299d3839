"""The theme's settings, and the book's own style sheets and scripts."""

import os

from sphinx.application import Sphinx
from sphinx.config import Config

STYLE_SHEETS = ["look.css", "print.css"]
SCRIPTS = ["explorer.js", "print.js", "tables.js"]
MARK = "book/_static/mark.svg"


def repository_buttons(options: dict) -> dict:
    """Theme options for the Binder and source buttons, which need a known repository."""
    url = options.get("repository_url") or ""
    branch = options.get("repository_branch")
    if not url and (name := os.environ.get("GITHUB_REPOSITORY")):
        url = f"{os.environ.get('GITHUB_SERVER_URL', 'https://github.com')}/{name}"
        branch = os.environ.get("GITHUB_BASE_REF") or os.environ.get("GITHUB_REF_NAME", branch)
    launch = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    return {
        "repository_url": url,
        "repository_branch": branch,
        "use_repository_button": bool(url),
        "use_source_button": bool(url),
        "launch_buttons": launch if url else {},
    }


def configure(app: Sphinx, config: Config) -> None:
    # Theme options in _config.yml would replace Jupyter Book's own, so they are added here.
    options = config.html_theme_options
    options.update(repository_buttons(options))
    # The default adds a second header, whose hidden buttons take the menus' clicks.
    options["navbar_persistent"] = []
    options["logo"] = {"text": config.html_title}
    config.html_logo = config.html_favicon = MARK
    config.templates_path = [*config.templates_path, "book/_templates"]
    config.html_context["default_mode"] = "auto"  # without one, the theme logs an error
    config.togglebutton_open_on_print = False  # print.css chooses which boxes to open
    # MathJax would make every formula a stop for the Tab key.
    config.mathjax3_config = {"options": {"menuOptions": {"settings": {"inTabOrder": False}}}}


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Jupyter Book always loads Thebe, which we do not use, and declares its constants twice."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}"
    ]


def setup(app: Sphinx) -> dict:
    app.connect("config-inited", configure, priority=400)  # before extensions read the settings
    app.connect("html-page-context", drop_thebe)
    for sheet in STYLE_SHEETS:
        app.add_css_file(sheet, priority=900)  # after the theme's, and after book.css
    for script in SCRIPTS:
        app.add_js_file(script, loading_method="defer")
    return {"parallel_read_safe": True}
