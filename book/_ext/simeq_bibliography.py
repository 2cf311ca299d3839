"""Run this to rewrite the entries of bibliography.md from references.bib.

The page is plain Markdown, so that it can be read in JupyterLab and on GitHub as well as on the
site. Each heading gives the authors and the year, and holds an anchor named by the entry's key.
"""

import re
from pathlib import Path
from urllib.parse import quote

from pybtex.database import Entry, Person, parse_file

BOOK = Path(__file__).resolve().parents[1]
MARKS = {"original": "", "citation": "†", "no": "**Not checked.**"}


def plain(text: str) -> str:
    """Text without BibTeX's braces and dashes."""
    return re.sub("[{}]", "", text).replace("--", "–")


def surname(person: Person) -> str:
    return plain(" ".join(person.prelast_names + person.last_names))


def full_name(person: Person) -> str:
    given = " ".join(person.first_names + person.middle_names)
    if not given:
        return surname(person)
    return f"{surname(person)}, {given}"


def listed(names: list[str], separator: str) -> str:
    *others, last = names
    if not others:
        return last
    return f"{separator.join(others)} and {last}"


def authors(entry: Entry) -> str:
    return listed([full_name(person) for person in entry.persons["author"]], "; ")


def heading(entry: Entry) -> str:
    """The work as a sentence would cite it, such as "Gao and Lahiri (2019)"."""
    surnames = [surname(person) for person in entry.persons["author"]]
    if len(surnames) > 3:
        surnames = [surnames[0], "others"]
    return f"{listed(surnames, ', ')} ({entry.fields.get('year', 'undated')})"


def field(entry: Entry, name: str, form: str = "{}") -> str:
    """A field set into `form`, or nothing if the entry lacks it."""
    if name not in entry.fields:
        return ""
    return form.format(plain(entry.fields[name]))


def publication(entry: Entry) -> str:
    """Where the work appeared."""
    series = field(entry, "journal", "*{}*") + field(entry, "booktitle", "In *{}*")
    series += field(entry, "type")
    series += field(entry, "volume", " {}" if entry.type == "article" else ", volume {}")
    series += field(entry, "number", "({})" if "volume" in entry.fields else " {}")
    parts = [series, field(entry, "edition", "{} edition")]
    for name in ("pages", "publisher", "institution", "school", "note"):
        parts.append(field(entry, name))
    return ", ".join(part for part in parts if part)


def sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def describe(entry: Entry) -> str:
    """The entry's full record, in Markdown."""
    title = field(entry, "title", "*{}*" if entry.type in ("book", "phdthesis") else "{}")
    lines = [
        sentence(authors(entry) + field(entry, "year", " ({})")),
        sentence(title),
        sentence(publication(entry)),
    ]
    if doi := field(entry, "doi"):
        shown = doi.replace("<", r"\<").replace(">", r"\>")
        lines.append(f"[doi:{shown}](https://doi.org/{quote(doi)})")
    lines.append(field(entry, "url", "<{}>"))
    lines.append(MARKS[entry.fields["checked"]])
    return "\n".join(line for line in lines if line)


def first_author_and_year(entry: Entry) -> tuple[str, str]:
    return surname(entry.persons["author"][0]).lower(), entry.fields.get("year", "")


def page() -> str:
    """The page's own introduction, and then every entry."""
    text = (BOOK / "bibliography.md").read_text("utf-8").partition("\n## ")[0]
    entries = parse_file(BOOK / "references.bib", encoding="utf-8").entries.values()
    for entry in sorted(entries, key=first_author_and_year):
        text += f'\n## <a id="{entry.key}"></a>{heading(entry)}\n\n{describe(entry)}\n'
    return text


if __name__ == "__main__":
    (BOOK / "bibliography.md").write_text(page(), "utf-8")
