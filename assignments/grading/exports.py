"""Read a zip or a folder into memory. No path in it is ever used to write a file."""

import io
import itertools
import math
import os
import re
import stat
import zipfile
from dataclasses import dataclass
from pathlib import Path

from grading import Refusal

MOST_BYTES, MOST_FILES = 10**9, 20_000
EMPTY = "(empty folder)"
LITTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini"}

Parts = tuple[str, ...]


@dataclass(frozen=True)
class File:
    parts: Parts
    data: bytes
    problem: str = ""


def _is_litter(parts: Parts) -> bool:
    def hidden(part: str) -> bool:  # a student may have given a notebook such a name
        return part.startswith("._") or (part[0] == "." and not part.endswith(".ipynb"))

    return any(part.lower() in LITTER or hidden(part) for part in parts)


class _Allowance:
    def __init__(self, bounded: bool = True) -> None:
        self.bytes: float = MOST_BYTES if bounded else math.inf
        self.files: float = MOST_FILES if bounded else math.inf

    def spend(self, sizes: list[int]) -> None:
        if sum(sizes) > self.bytes or len(sizes) > self.files:
            raise Refusal(f"it holds over {MOST_BYTES // 10**6:,} MB or {MOST_FILES:,} files")
        self.bytes -= sum(sizes)
        self.files -= len(sizes)


def _member_parts(member: zipfile.ZipInfo) -> Parts:
    name = member.filename
    if not member.flag_bits & 0x800:  # many programs write UTF-8 and do not say so
        try:
            name = name.encode("cp437").decode()
        except UnicodeError:
            name = member.filename
    parts = tuple(part for part in re.split(r"[/\\]", name) if part not in ("", "."))
    absolute = parts and re.match(r"[/\\]|[A-Za-z]:[/\\]", name)
    if absolute or ".." in parts or stat.S_ISLNK(member.external_attr >> 16):
        raise Refusal(f"{name!r} is a link, or a path that leaves the folder")
    return parts


def _unzip(source: Path | io.BytesIO, allowance: _Allowance) -> list[File]:
    try:
        with zipfile.ZipFile(source) as archive:
            members = [(_member_parts(member), member) for member in archive.infolist()]
            allowance.spend([member.file_size for _, member in members])
            files = []
            for parts, member in members:
                if member.is_dir() or member.filename.endswith("\\"):
                    files.append(File((*parts, EMPTY), b""))
                elif _is_litter(parts):  # its folder may be a student's, with nothing else
                    clean = itertools.takewhile(lambda part: not _is_litter((part,)), parts)
                    files.append(File((*clean, EMPTY), b""))
                else:
                    with archive.open(member) as stream:  # never more than it declared
                        files.append(File(parts, stream.read(member.file_size + 1)))
            return files
    except Refusal:
        raise
    except Exception as error:  # each compression method has errors of its own
        raise Refusal(f"it is not a zip, or is damaged or encrypted ({error})") from None


def _readable(name: str) -> str:
    """A name on disk may hold bytes that are not UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def _walk(root: Path, allowance: _Allowance) -> list[File]:
    def fail(error: OSError) -> None:
        raise error

    files = []
    for folder, folders, names in os.walk(root, onerror=fail):
        here = Path(folder)
        above = tuple(map(_readable, here.relative_to(root).parts))
        folders[:] = [name for name in folders if not _is_litter((name,))]
        files.append(File((*above, EMPTY), b""))
        linked_folders = [name for name in folders if (here / name).is_symlink()]
        for name in names + linked_folders:
            path, parts = here / name, (*above, _readable(name))
            if _is_litter(parts):
                continue
            if path.is_file() and path.resolve().is_relative_to(root.resolve()):
                allowance.spend([path.stat().st_size])
                files.append(File(parts, path.read_bytes()))
            else:
                files.append(File(parts, b"", "is a link, which was not followed"))
    return files


def _open_zips(files: list[File], allowance: _Allowance, depth: int) -> list[File]:
    """A zip inside the export is a folder. A bad one is one student's problem, not the class's."""
    opened = []
    for file in files:
        if not depth or not file.parts[-1].lower().endswith(".zip"):
            opened.append(file)
            continue
        try:
            inner = [File((EMPTY,), b""), *_unzip(io.BytesIO(file.data), allowance)]
        except Refusal as why:
            opened.append(File(file.parts, file.data, f"was not opened: {why}"))
        else:
            inner = _open_zips(inner, allowance, depth - 1)
            opened += [File(file.parts + f.parts, f.data, f.problem) for f in inner]
    return opened


def _without_spare_markers(files: list[File]) -> list[File]:
    """Every folder is read with an `EMPTY` file. Keep those of the folders that hold no other."""
    full: set[Parts] = {()}
    for file in files:
        parts = file.parts[:-1] if file.parts[-1] == EMPTY else file.parts
        full.update(parts[:length] for length in range(len(parts)))
    return [file for file in files if file.parts[-1] != EMPTY or file.parts[:-1] not in full]


def read_export(path: Path, bounded: bool = True) -> list[File]:
    """Every file but the litter. A folder with nothing in it has one file, called `EMPTY`."""
    if not path.exists():
        raise Refusal(f"There is no zip or folder {path}.")
    allowance = _Allowance(bounded)
    try:
        if path.is_dir():
            files = _walk(path, allowance)
        elif path.suffix.lower() == ".ipynb":
            allowance.spend([path.stat().st_size])
            files = [File((path.name,), path.read_bytes())]
        else:
            files = _unzip(path, allowance)
    except (Refusal, OSError) as why:
        raise Refusal(f"{path} was refused, and nothing was written: {why}.") from None
    files = _open_zips(files, allowance if bounded else _Allowance(), depth=2)
    files = [file for file in files if not _is_litter(file.parts)]
    return sorted(_without_spare_markers(files), key=lambda file: file.parts)
