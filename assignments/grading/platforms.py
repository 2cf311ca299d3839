"""Whose is each file? Canvas, Moodle, Blackboard and Classroom each say so in their own way."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from grading.exports import File, Parts
from grading.folder import Person

CANVAS = re.compile(
    r"(?:(?P<name>[^A-Z\s.]*?)_)??(?P<late>LATE_)?(?P<id>\d+|anon_[A-Za-z0-9]{5})"
    r"_(?:\d{3,}_.+|(?:text|link)\.html)"
)
MOODLE = re.compile(r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_.*")
BLACKBOARD = re.compile(
    r"(?P<who>.+?_.+?)_attempt_(?P<day>\d{4}-\d\d-\d\d)-(?P<clock>\d\d-\d\d-\d\d)(?P<rest>.*)"
)
RECEIPT = re.compile(r"[^:\n]+: *(?P<name>.*) \((?P<id>[^()\n]+)\)")


@dataclass(frozen=True)
class Origin:
    person: Person | None
    time: str = ""
    late: bool | None = None
    receipt: bool = False


def moodle(part: str) -> Person | None:
    match = MOODLE.fullmatch(part)
    return Person(match["name"], "moodle", match["id"]) if match else None


def _commonest(kinds: Iterable[str]) -> int:
    """How often the commonest assignment occurs."""
    return max(Counter(kinds).values(), default=0)


def _unzipped(name: str) -> str:
    return re.sub(r"(?i)\.zip$", "", name)


def _canvas(parts: Parts) -> Origin | None:
    """Canvas names files, so a folder counts only if it is a student's zip."""
    match = CANVAS.fullmatch(parts[0])
    if not match or (len(parts) > 1 and not parts[0].lower().endswith(".zip")):
        return None
    if match["name"] is None and not match["id"].startswith("anon"):
        return None
    return Origin(Person(match["name"] or "", "canvas", match["id"]), late=bool(match["late"]))


def _several_from_canvas(paths: list[Parts], depth: int) -> bool:
    """Whether the names at this depth are Canvas's, for more than one student."""
    students = set()
    for parts in paths:
        origin = _canvas(parts[depth:])
        if origin and origin.person:
            students.add(origin.person.name or origin.person.id)
    return len(students) > 1


def _blackboard_people(files: list[File]) -> dict[str, Person]:
    """A title and a user name may both hold underscores. Only a receipt says where one ends."""
    people = {}
    for file in files:
        match = BLACKBOARD.fullmatch(file.parts[-1])
        if match and match["rest"] == ".txt":
            receipt = RECEIPT.match(file.data.decode("utf-8-sig", errors="replace"))
            if receipt and match["who"].endswith("_" + receipt["id"]):
                people[match["who"]] = Person(receipt["name"], "blackboard", receipt["id"])
    return people


def _unmistakable(parts: Parts, people: dict[str, Person]) -> Origin | None:
    """Moodle's and Blackboard's names cannot arise by chance, so they count at any depth."""
    for part in parts:
        if person := moodle(part):
            return Origin(person)
        if match := BLACKBOARD.fullmatch(part):
            # Cutting at the first underscore may leave some title, but never merges two users.
            guess = Person("", "blackboard", match["who"].split("_", 1)[1])
            time = f"{match['day']} {match['clock'].replace('-', ':')}"
            return Origin(people.get(match["who"], guess), time, receipt=match["rest"] == ".txt")
    return None


@dataclass
class Sorter:
    """Finds the level of an export at which the students are, and names them."""

    assignments: list[str]
    known: Callable[[str], bool]  # is this the name of somebody in the course or on the roster?
    kinds: dict[Parts, list[str]]  # the assignments that each file is a notebook for

    def origins(self, files: list[File]) -> list[Origin]:
        people = _blackboard_people(files)
        certain = {file.parts: _unmistakable(file.parts, people) for file in files}
        rest = self._sort([parts for parts, origin in certain.items() if origin is None], 0)
        return [certain[file.parts] or rest[file.parts] for file in files]

    def _sort(self, paths: list[Parts], depth: int) -> dict[Parts, Origin]:
        origins, folders = {}, defaultdict(list)
        for parts in paths:
            if origin := _canvas(parts[depth:]):
                origins[parts] = origin
            elif len(parts) == depth + 1:
                name = self._classroom(parts[-1])
                origins[parts] = Origin(Person(name) if name else None)
            else:
                folders[parts[depth]].append(parts)
        with_work = [name for name, inside in folders.items() if any(map(self.kinds.get, inside))]
        alone = len(with_work) <= 1 and not any(map(self.kinds.get, origins))
        wraps = {name: self._wraps(name, folders[name], depth + 1, alone) for name in folders}
        all_wrap = all(wraps[name] for name in with_work)
        for name, inside in folders.items():
            if _several_from_canvas(inside, depth + 1) or (wraps[name] and all_wrap):
                origins |= self._sort(inside, depth + 1)
            else:
                person = None if wraps[name] is None else Person(_unzipped(name))
                origins |= dict.fromkeys(inside, Origin(person))
        return origins

    def _wraps(self, folder: str, inside: list[Parts], depth: int, alone: bool) -> bool | None:
        """Does this folder hold a class, and not a student? None if there is no telling."""
        folder = _unzipped(folder)
        work = [parts for parts in inside if self.kinds.get(parts)]
        authors: set[tuple[str, str]] = set()  # each possible student, with an assignment
        for parts in work:
            in_a_folder = len(parts) > depth + 1
            name = parts[depth] if in_a_folder else self._classroom(parts[-1])
            if name and name not in self.assignments:
                authors.update((name, kind) for kind in self.kinds[parts])
        other_names = {name for name, _ in authors} - {folder}
        crowd = _commonest(kind for _, kind in authors)
        if folder in self.assignments or any(map(self.known, other_names)):
            return True
        if self.known(folder):
            return crowd > 2
        if crowd > 1:
            return True
        if not alone:
            return False
        if _commonest(self.kinds[parts][0] for parts in work) > 2:
            return True  # wrapped twice, or files that carry no names
        if any(_canvas(parts[depth:]) for parts in inside):  # or a student's hw_1_2026_final
            return True if "submissions" in folder.lower() else None
        below = [parts for parts in inside if len(parts) > depth + 1]
        deeper = {parts[depth] for parts in work if len(parts) > depth + 1} - {*self.assignments}
        if len(deeper) == 1 and self._wraps(deeper.pop(), below, depth + 1, alone):
            return True
        return None if other_names else False

    def _classroom(self, name: str) -> str:
        """The student in 'NAME - TITLE.ipynb' or 'TITLE - NAME.ipynb', if there is one."""
        stem = re.sub(r"^(Copy of )+|( ?\(\d+\))?\.\w+( ?\(\d+\))?$", "", name)
        pieces = [re.sub(r"(?i)\.ipynb$", "", piece).strip() for piece in stem.split(" - ")]
        known = [piece for piece in pieces if self.known(piece)]
        if len(known) == 1:
            return known[0]
        if known or len(pieces) == 1:
            return ""
        others = [p for p in pieces if not any(title in p for title in self.assignments)]
        return others[0] if len(others) == 1 and others[0] != "Copy" else ""
