"""Show the number in a chapter's file name, as its equations do. Sphinx would count the pages."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment


def number_chapters(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Correct the number in each chapter's title, its entry in the contents and its exercises."""
    for page, numbers in env.toc_secnumbers.items():
        if digits := re.match(r"\d+", Path(page).name):
            number = (int(digits[0]),)
            numbers[""] = number
            env.titles[page]["secnumber"] = number
            env.tocs[page].next_node(nodes.reference)["secnumber"] = number
            for labelled in env.toc_fignumbers.get(page, {}).values():
                for label, (_, count) in labelled.items():
                    labelled[label] = (*number, count)
    return []


def setup(app: Sphinx) -> dict:
    # After Sphinx has counted, at priority 500.
    app.connect("env-get-updated", number_chapters, priority=600)
    return {"parallel_read_safe": True}
