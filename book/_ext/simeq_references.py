"""The list of references that ends a downloaded notebook."""

from pathlib import Path

from pybtex.database import parse_file
from simeq_bibliography import describe, first_author_and_year

DAGGER = "† We checked this entry only against other authors' citations."


class References:
    """Collects the works that one page cites."""

    def __init__(self, bibtex: Path) -> None:
        self.entries = parse_file(bibtex, encoding="utf-8").entries
        self.cited: set[str] = set()

    def cite(self, target: str) -> str | None:
        """Where a citation leads within the notebook, or None if the link is not a citation."""
        file, _, key = target.partition("#")
        if Path(file).name != "bibliography.md" or key not in self.entries:
            return None
        self.cited.add(key)
        return f"#{key}"

    def section(self) -> str:
        """The works cited so far, as Markdown."""
        paragraphs = ["## References"]
        for entry in sorted(self.entries.values(), key=first_author_and_year):
            if entry.key in self.cited:
                # Some viewers find an anchor by its id, and others by its name.
                anchor = f'<a id="{entry.key}" name="{entry.key}"></a>'
                paragraphs.append(anchor + describe(entry))
        if any(paragraph.endswith("†") for paragraph in paragraphs):
            paragraphs.append(DAGGER)
        return "\n\n".join(paragraphs)
