"""Read a class list, and match it to the people who handed something in."""

import codecs
import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from grading import Refusal
from grading.folder import Person

IDS = ["identifier", "id", "username", "studentid", "idnumber", "studentnumber"]
LOGINS = ["sisuserid", "sisloginid", "email", "emailaddress"]
NAMES = ["name", "fullname", "student", "studentname"]
SURNAMES = ["lastname", "surname"]


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold()
    text = "".join(c for c in text if c not in "'’" and unicodedata.category(c) != "Cf")
    return "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text).split()


def plain(text: str) -> str:
    return "".join(_words(text))


@dataclass(frozen=True)
class Entry:
    id: str
    name: str
    cells: dict[str, str]  # the whole line, under the roster's own headings
    line: int

    def get(self, heading: str) -> str:
        return next((text for key, text in self.cells.items() if plain(key) == heading), "")

    @cached_property
    def ids(self) -> set[str]:
        return {text.casefold() for text in [self.id, *map(self.get, IDS + LOGINS)] if text}

    @cached_property
    def names(self) -> set[str]:
        """With the family name first or last, and without spaces, as Canvas has it."""
        words = _words(self.name)
        return {"".join(words[n:] + words[:n]) for n in range(len(words))}


@dataclass(frozen=True)
class Roster:
    platform: str
    entries: list[Entry]

    def find(self, person: Person) -> list[Entry]:
        """The lines that could be this person's."""
        if person.id and person.platform == self.platform:
            return [entry for entry in self.entries if entry.id.casefold() == person.id.casefold()]
        name, id_ = plain(person.name), (person.id or person.name).casefold()
        by_id = [entry for entry in self.entries if id_ in entry.ids]
        if person.id.isdecimal() and person.name:  # the platform's number may be another's here
            by_id = [entry for entry in by_id if not entry.name or name in entry.names]
        return by_id or [entry for entry in self.entries if name in entry.names]


def _decode(data: bytes, source: str) -> str:
    advice = "Save it as 'CSV UTF-8'."
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Refusal(f"The roster {source} is a workbook. {advice}")
    encoding = "utf-16" if data.startswith((codecs.BOM_LE, codecs.BOM_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise Refusal(f"Line {line} of the roster {source} is not UTF-8. {advice}") from None
    if "\0" in text:
        raise Refusal(f"The roster {source} is not UTF-8. {advice}")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _table(text: str, source: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header and the numbered lines below it, by the separator that finds most headings."""
    lines = list(io.StringIO(text, newline=None))
    headings = {*IDS, *LOGINS, *NAMES, *SURNAMES}
    best, start, separator = 0, 0, ","
    for number, first in enumerate(lines[:20]):
        for mark in ",;\t|":
            cells = next(csv.reader([first], delimiter=mark, skipinitialspace=True), [])
            count = len(headings.intersection(map(plain, cells)))
            if count > best:
                best, start, separator = count, number, mark
    if not best:
        raise Refusal(f"The roster {source} needs a header line, with 'name' or 'id' or both.")
    if separator == "," and best == 1:  # one known heading says little about the separator
        separator = max(",;\t|", key=lines[start].count)
    # A quote that is never closed would swallow the students below it, and this last line too.
    reader = csv.reader([*lines[start:], "END"], delimiter=separator, skipinitialspace=True)
    rows, line = [], start + 1
    for cells in reader:
        rows.append((line, [" ".join(cell.split()) for cell in cells]))
        line = start + reader.line_num + 1
    last_line, last_cells = rows.pop()
    if last_cells != ["END"]:
        raise Refusal(f"Line {last_line} of the roster {source} has an unclosed quote.")
    _, header = rows.pop(0)
    return header, rows


def _platform(keys: set[str]) -> str:
    """The platform whose export has these headings, if any."""
    if {"student", "id", "section"} <= keys:
        return "canvas"
    if {"identifier", "grade"} <= keys:
        return "moodle"
    if {"username", "lastname"} <= keys and {"lastaccess", "availability"} & keys:
        return "blackboard"
    return ""


def _first_filled(row: dict[str, str], keys: list[str]) -> str:
    return next((row[key] for key in keys if row.get(key)), "")


def read_roster(data: bytes, source: str) -> Roster:
    header, rows = _table(_decode(data, source), source)
    keys = [plain(heading) for heading in header]
    while not keys[-1]:
        keys.pop()
    if twice := [key for key in IDS + NAMES if keys.count(key) > 1]:
        raise Refusal(f"The roster {source} has two columns called {twice[0]!r}.")
    platform = _platform(set(keys))

    entries: list[Entry] = []
    seen: dict[str, Entry] = {}
    for line, cells in rows:
        where = f"Line {line} of the roster {source}"
        if any(cells[len(keys) :]):
            raise Refusal(f"{where} has more cells than the header. Put its name in quotes.")
        row = dict(zip(keys, cells, strict=False))
        id_ = _first_filled(row, IDS + LOGINS)
        in_two_parts = f"{row.get('firstname', '')} {_first_filled(row, SURNAMES)}"
        name = _first_filled(row, NAMES) or in_two_parts.strip()
        if not plain(id_ + name) or cells == header:
            continue
        if platform == "canvas" and not row.get("id"):  # its line of points possible
            continue
        if re.fullmatch(r"\d+[.,]\d+(E\+\d+)?|\d{1,3}([ ,.']\d{3})+", id_, re.I):
            raise Refusal(f"{where} has the id {id_}, which a spreadsheet has reformatted.")
        if platform == "moodle":
            id_ = re.sub(r"^\D+", "", id_)  # 'Participant 123', in the site's language
        entry = Entry(id_, name, dict(zip(header, cells, strict=False)), line)
        if id_ and id_.casefold() in seen:
            first = seen[id_.casefold()]
            if first.name != name:
                raise Refusal(f"{where} repeats the id {id_}, of line {first.line}.")
            continue
        seen[id_.casefold()] = entry
        entries.append(entry)
    if not entries:
        raise Refusal(f"The roster {source} lists nobody.")
    return Roster(platform, entries)
