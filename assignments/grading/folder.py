"""A course folder: where things are, and the record of who handed in what."""

import contextlib
import hashlib
import json
import re
import sqlite3
import unicodedata
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath

from grading import Refusal

FORMAT = 2


@dataclass(frozen=True)
class Person:
    """Whom a file is from. Only a platform gives an `id`."""

    name: str
    platform: str = ""
    id: str = ""

    @property
    def identity(self) -> tuple[str, str]:
        return self.platform, self.id or unicodedata.normalize("NFC", self.name)


@dataclass
class Received:
    """One file that was handed in. Its student or assignment is empty if unknown."""

    student: str
    assignment: str
    path: str
    digest: str
    time: str = ""
    late: bool | None = None
    problem: str = ""  # why it cannot be the notebook to grade
    settled: bool = False  # it has been chosen, passed over, or given to a student

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def code(self) -> str:
        """What the instructor types to accept it. The letter keeps it text in a spreadsheet."""
        return "n" + digest_of(f"{self.student}/{self.assignment}/{self.digest}".encode())[:8]

    @property
    def copy(self) -> str:
        suffix = re.search(r"\.[A-Za-z0-9]{1,8}$", self.path)
        return f"received/{self.code}{suffix[0] if suffix else ''}"


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def write(path: Path, data: bytes) -> None:
    """Write a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{path.name}.part")
    part.write_bytes(data)
    part.replace(path)


def ignore_in_git(root: Path) -> None:
    path = root / ".gitignore"
    rules = path.read_bytes() if path.exists() else b""
    if b"*" not in rules.splitlines():
        write(path, b"# Grades and solutions must not be pushed.\n*\n" + rules)


def folder_name(name: str) -> str:
    """Letters of any script, and only the punctuation that nbgrader and every disk can take."""
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in " .@'-_" else " " for c in name)
    single_spaced = " ".join(kept.split())
    short = single_spaced.encode()[:200].decode(errors="ignore")  # a disk's limit is in bytes
    return short.lstrip(" .@'-").rstrip(" .") or "student"


class Course:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.assignments = sorted(
            p.stem for p in (root / "release").glob("*/*.ipynb") if p.stem == p.parent.name
        )
        if not self.assignments:
            raise Refusal(f"{root} has no assignments. Run 'make assignments' first.")
        path = root / "intake.json"
        try:
            record = json.loads(path.read_bytes()) if path.exists() else {}
        except ValueError:
            raise Refusal(f"{path} is damaged. Restore it from a backup.") from None
        if record.get("format", 1) > FORMAT:
            raise Refusal(f"{root} was graded by a later simeqlib. Upgrade, and try again.")
        self.students = {key: Person(**who) for key, who in record.get("students", {}).items()}
        self.published = set(self.students)  # an instructor may name a folder after a sheet's row
        self.files = [Received(**file) for file in record.get("files", [])]
        self.chosen: dict[str, str] = record.get("chosen", {})
        self.due: dict[str, str] = record.get("due", {})
        self.feedback: dict[str, str] = record.get("feedback", {})

    def save(self) -> None:
        record = {
            "format": FORMAT,
            "students": {key: asdict(who) for key, who in self.students.items()},
            "files": [asdict(file) for file in self.files],
            "chosen": self.chosen,
            "due": self.due,
            "feedback": self.feedback,
        }
        write(self.root / "intake.json", json.dumps(record, indent=1).encode())

    def notebook(self, step: str, student: str, assignment: str) -> Path:
        return self.root / step / student / assignment / f"{assignment}.ipynb"

    def enrol(self, person: Person) -> str:
        """The person's folder name, which no other person's equals, even if case is ignored."""
        for key, known in self.students.items():
            if known.identity == person.identity:
                return key
        if not person.id and person.name in self.published:
            return person.name
        name = unicodedata.normalize("NFC", person.name)
        stem = folder_name("_".join(part for part in (name, person.id) if part))
        taken = {unicodedata.normalize("NFC", key).casefold() for key in self.students}
        key, n = stem, 1
        while key.casefold() in taken:
            n += 1
            key = f"{stem}-{n}"
        self.students[key] = person
        return key

    def handed_in(self) -> dict[tuple[str, str], list[Received]]:
        """The files of each student for each assignment."""
        groups: dict[tuple[str, str], list[Received]] = {}
        for file in self.files:
            if file.student and file.assignment in ("", *self.assignments):
                groups.setdefault((file.student, file.assignment), []).append(file)
        return dict(sorted(groups.items()))


@contextlib.contextmanager
def locked(root: Path) -> Iterator[None]:
    """One run at a time. SQLite's lock is portable, and ends with a process that is killed."""
    with contextlib.closing(sqlite3.connect(root / ".lock", timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise Refusal(f"{root} is being graded by another command. Wait for it.") from None
        yield
