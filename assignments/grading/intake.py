"""Record every file that is handed in, and choose the notebook to grade if the choice is clear."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from nbgrader.api import Gradebook

from grading import Refusal, engine
from grading.exports import EMPTY, File
from grading.folder import Course, Person, Received, digest_of, write
from grading.notebooks import Template, parse, recognise
from grading.platforms import Origin, Sorter, moodle

Templates = dict[str, Template]


def _record(course: Course, new: Received, data: bytes) -> bool:
    """Keep a file, unless it is one that an earlier export held. Says whether it was new."""
    for old in course.files:
        same = (old.student, old.digest, old.name) == (new.student, new.digest, new.name)
        if same and old.assignment == new.assignment and (new.student or old.path == new.path):
            return False
    write(course.root / new.copy, data)
    course.files.append(new)
    return True


def adopt(course: Course, files: list[File]) -> list[File]:
    """Record the notebooks that are in their places in submitted/, and return its other files."""
    others, groups = [], course.handed_in()
    for file in files:
        student, *rest = file.parts
        assignment = rest[0] if rest else ""
        in_place = (
            assignment in course.assignments
            and rest[1:] == [f"{assignment}.ipynb"]
            and course.root.joinpath("submitted", *file.parts).is_file()  # and not inside a zip
        )
        if not in_place or not re.fullmatch(r"\w[^*?[\]]*(?<!\s)", student):
            others.append(file)
            continue
        course.students.setdefault(student, moodle(student) or Person(student))
        course.published.add(student)
        key, digest = f"{student}/{assignment}", digest_of(file.data)
        if key not in course.chosen or not engine.executed(course, student, assignment):
            course.chosen[key] = digest
        known = [old for old in groups.get((student, assignment), []) if old.digest == digest]
        if not known:
            known = [Received(student, assignment, "/".join(file.parts), digest)]
            _record(course, known[0], file.data)
        for old in known:
            old.settled = course.chosen[key] == digest
    # What lies beside a notebook in its place is data for it, which nbgrader copies.
    taken = {tuple(key.split("/")) for key in course.chosen}
    return [f for f in others if f.parts[:2] not in taken or f.parts[-1].endswith(".ipynb")]


def _entries(
    base: Received, file: File, origin: Origin, kinds: list[str], titled: bool, readable: bool
) -> list[Received]:
    """What to record of one file. `base` has the assignment that it was expected to be.

    `kinds` are the assignments that it holds, and `titled` says if its name has one's title.
    """
    expected, name = base.assignment, file.parts[-1]
    if kinds:
        entries = [replace(base, assignment=kind) for kind in kinds]
        from_a_platform = origin.person and origin.person.platform
        if base.student and expected and (titled or from_a_platform) and expected not in kinds:
            entries.append(replace(base, problem=f"is {kinds[0]}, not {expected}"))
        return entries
    if file.problem:
        problem = file.problem
    elif name == EMPTY:
        problem = "holds nothing"
    elif not name.lower().endswith(".ipynb"):
        problem = "is not a notebook"
    elif expected and (titled or not readable):
        problem = ""  # it may be damaged or emptied, but it is meant as this assignment
    elif readable:
        problem = "is none of the assignments"
    else:
        problem = "cannot be read"
    return [replace(base, problem=problem)]


def _settle_stray(strays: list[Received], digest: str) -> None:
    """A file that had no student is settled once the instructor hands it in under a name."""
    for stray in strays:
        if stray.digest == digest and not stray.settled:
            stray.settled = True
            return


def receive(
    course: Course, files: list[File], templates: Templates, enrolled: Callable[[str], bool]
) -> set[str]:
    """Record an export's files under their students. Returns the assignments that it holds."""
    notebooks = [parse(file.data) for file in files]
    contents = [recognise(notebook, templates) if notebook else [] for notebook in notebooks]
    named = [[name for name in templates if name in file.parts[-1]] for file in files]
    counts = Counter(kind for kinds in contents for kind in kinds)
    majority = next((kind for kind, count in counts.items() if 2 * count > counts.total()), "")

    names = {*course.students, *(who.name for who in course.students.values())} - {""}
    work = {}
    for file, kinds, titles in zip(files, contents, named, strict=True):
        by_name = titles if file.parts[-1].endswith(".ipynb") else []
        work[file.parts] = kinds or by_name
    sorter = Sorter(course.assignments, lambda name: name in names or enrolled(name), work)
    origins = sorter.origins(files)
    with_files = {(origin.person, origin.time) for origin in origins if not origin.receipt}
    strays = [old for old in course.files if not old.student and not old.settled]

    for file, notebook, kinds, titles, origin in zip(
        files, notebooks, contents, named, origins, strict=True
    ):
        if origin.receipt and (origin.person, origin.time) in with_files:
            continue
        student = course.enrol(origin.person) if origin.person else ""
        expected = titles[0] if titles else majority
        path, digest = "/".join(file.parts), digest_of(file.data)
        base = Received(student, expected, path, digest, origin.time, origin.late)
        entries = _entries(base, file, origin, kinds, bool(titles), notebook is not None)
        is_new = [_record(course, entry, file.data) for entry in entries]
        if student and any(is_new):
            _settle_stray(strays, digest)
    return {majority} if majority else set(counts)


def waiting(course: Course, files: list[Received]) -> list[Received]:
    """Of one student's files for one assignment, the different notebooks that await a choice."""
    chosen = course.chosen.get(f"{files[0].student}/{files[0].assignment}")
    latest = {}
    for file in sorted(files, key=lambda file: file.time):
        if not (file.problem or file.settled or file.digest == chosen):
            latest[file.digest] = file
    return list(latest.values())


def is_late(course: Course, file: Received) -> bool | None:
    due = course.due.get(file.assignment)
    return file.time > due if file.time and due else file.late


def _clear_choice(course: Course, files: list[Received], template: Template) -> Received | None:
    """The only notebook, or the last attempt if that cannot be to the student's cost."""
    if len(files) == 1:
        return files[0]
    *earlier, last = sorted(files, key=lambda file: file.time)
    if not all("" < file.time < last.time for file in earlier):
        return None

    def answers(file: Received) -> int:
        notebook = parse((course.root / file.copy).read_bytes())
        return template.answered(notebook) if notebook else -1

    if answers(last) < max(map(answers, earlier)):
        return None
    if is_late(course, last) and not all(is_late(course, file) for file in earlier):
        return None
    return last


def _place(course: Course, chosen: Received, files: list[Received]) -> None:
    target = course.notebook("submitted", chosen.student, chosen.assignment)
    write(target, (course.root / chosen.copy).read_bytes())
    course.chosen[f"{chosen.student}/{chosen.assignment}"] = chosen.digest
    for file in files:
        file.settled = True


def choose(course: Course, book: Gradebook, templates: Templates) -> None:
    for (student, assignment), files in course.handed_in().items():
        in_place = course.notebook("submitted", student, assignment).exists()
        if in_place or assignment not in templates:
            continue
        options = waiting(course, files)
        chosen_before = course.chosen.get(f"{student}/{assignment}")
        if options:
            choice = _clear_choice(course, options, templates[assignment])
            if choice:
                engine.retire(course, book, student, assignment)
                _place(course, choice, files)
        elif chosen_before:
            _place(course, next(file for file in files if file.digest == chosen_before), files)


def _meant_by(course: Course, word: str) -> list[Received]:
    """The notebook with this code, or else the one, if any, that this student has waiting."""
    for file in course.files:
        if file.code == word and file.student and not file.problem:
            return [file]
    groups = [files for (student, _), files in course.handed_in().items() if student == word]
    if not groups:
        raise Refusal(f"{word!r} is neither a notebook's code nor a student in the sheet.")
    candidates = [file for files in groups for file in waiting(course, files)]
    if len(candidates) > 1:
        options = ", ".join(f"{file.code} ({file.name})" for file in candidates)
        raise Refusal(f"{word} has several notebooks waiting. Accept one of {options}.")
    return candidates


def accept(course: Course, book: Gradebook, wanted: Sequence[str]) -> None:
    """Grade these notebooks in place of any on file. Each is a code, or a student with just one."""
    groups = course.handed_in()
    choices = [file for word in wanted for file in _meant_by(course, word)]
    for file in choices:
        if course.chosen.get(f"{file.student}/{file.assignment}") != file.digest:
            engine.retire(course, book, file.student, file.assignment)
        _place(course, file, groups[file.student, file.assignment])
        course.save()
