"""Let a heading name its own anchor, as in `## <a id="nagar1959"></a>Nagar (1959)`.

GitHub understands that form as it stands. MyST would know only the anchor made from the words.
"""

import re

from docutils import nodes
from myst_parser.mdit_to_docutils.transforms import ResolveAnchorIds
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform


class NamedAnchors(SphinxTransform):
    default_priority = ResolveAnchorIds.default_priority - 1  # before the page's own links are made

    def apply(self, **options: object) -> None:
        for section in self.document.findall(nodes.section):
            title = section[0]
            named = re.match(r'<a id="([\w-]+)"></a>', title.astext())
            if not named:
                continue
            del title[:2]  # the opening and the closing tag
            name = named[1]
            section["ids"] = [name]
            self.document.ids[name] = section
            self.document.myst_slugs[name] = (section.line, name, title.astext())


def setup(app: Sphinx) -> dict:
    app.add_transform(NamedAnchors)
    return {"parallel_read_safe": True}
