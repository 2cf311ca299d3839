"""From an export to rows. No notebook is run here: one that would be has the status 'to run'."""

import io
import unicodedata
import zipfile

import nbformat
import openpyxl
import pytest
from grading import Refusal, engine, exports, rows, sheets
from grading.folder import Person, locked
from grading.roster import read_roster

NB = "2-static.ipynb"


@pytest.fixture(autouse=True)
def _no_kernels(monkeypatch):
    def pretend(course, pairs, *_):
        yield from ((pair, ("to run", "")) for pair in pairs)

    monkeypatch.setattr(engine, "autograde", pretend)


@pytest.fixture
def work(term):
    """Gives a finished notebook that no other equals."""
    text = nbformat.writes(term.solved(signed="SIGNED"))
    return lambda who: text.replace("SIGNED", who)


def packed(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def export(term, files):
    path = term.root.parent / "export.zip"
    path.write_bytes(packed(files))
    return path


def statuses(sheet):
    return [(row["student"], row["status"]) for row in sheet]


def on_file(term, student):
    return (term.root / "submitted" / student / "2-static" / NB).read_text("utf-8")


ATTEMPT = "HW_2_{}_attempt_2026-10-01-12-00-00"
LAYOUTS = {
    "canvas": {
        "ruizana_101_9001_2-static.ipynb": "ruizana_101",
        "ruizana_LATE_102_9002_Copy of 2-static-1.ipynb": "ruizana_102",
        "王伟_103_9003_hw_1_2026_final.ipynb": "王伟_103",
        "LATE_anon_aB3xZ_9004_x.ipynb": "anon_aB3xZ",
    },
    "moodle": {
        f"Ana Ruiz_7_assignsubmission_file/{NB}": "Ana Ruiz_7",
        "Ana Ruiz_8_assignsubmission_file_/old/2-static (1).ipynb": "Ana Ruiz_8",
        f"O’Neil, Bo_9_assignsubmission_file_{NB}": "O Neil Bo_9",
    },
    "blackboard": {
        f"{ATTEMPT.format('a_li')}_{NB}": "2_a_li",
        f"{ATTEMPT.format('b_li')}_mine.ipynb": "2_b_li",
    },
    "classroom": {
        f"Ana Ruiz - {NB}": "Ana Ruiz",
        "2-static - Bo Li.ipynb": "Bo Li",
        f"Copy of Cy Wu - {NB}": "Cy Wu",
    },
    "folders": {
        f"{unicodedata.normalize('NFD', 'José')}/{NB}": "José",
        "हिन्दी/hw_1_2026_final.ipynb": "हिन्दी",
        "สมศักดิ์/deep/down/x.json": "สมศักดิ์",
        f"Li (Bo)/2-static/{NB}": "Li Bo",
        f"Li Bo/{NB}": "Li Bo-2",
        f"li, bo/{NB}": "li bo-3",
        f"[x]*/{NB}": "x",
    },
}


@pytest.mark.parametrize("wrapper", ["", "ECON_301_2026_autumn/", "downloads/ECON301/"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_notebook_reaches_its_own_student(term, work, layout, wrapper):
    files = {wrapper + path: work(who) for path, who in LAYOUTS[layout].items()}
    litter = {f"__MACOSX/{path}": "x" for path in files} | {f"{wrapper}.DS_Store": "x"}
    litter[f"{wrapper}.ipynb_checkpoints/{NB}"] = work("nobody")
    sheet = term.grade(export(term, files | litter))
    assert statuses(sheet) == [(who, "to run") for who in sorted(LAYOUTS[layout].values())]
    assert all(on_file(term, who) == work(who) for who in LAYOUTS[layout].values())
    if layout == "canvas":
        assert [(row["id"], row["late"]) for row in sheet][1:3] == [("101", "no"), ("102", "yes")]
    assert term.grade(term.hand_in(files | litter)) == sheet  # the same export, unzipped


@pytest.mark.parametrize(
    "paths, expected",
    [
        ([f"Ana/{NB}"], [("Ana", "to run")]),
        ([f"Ana/2-static/{NB}"], [("Ana", "to run")]),
        (["submissions/li_12_3456_x.ipynb"], [("li_12", "to run")]),
        (["Ana/hw_1_2026_final.ipynb"], [("", "no student")]),
        (["Ana/Ana/x.ipynb"], [("Ana", "to run")]),
        (["hw/hw/a/x.ipynb", "hw/hw/b/x.ipynb"], [("a", "to run"), ("b", "to run")]),
        ([f"ECON301/Ana/{NB}"], [("", "no student")]),
        ([f"Ana/{NB}", "Ana/2-static (1).ipynb"], [("Ana", "several files")]),
        (["HW/a.ipynb", "HW/b.ipynb", "HW/c.ipynb"], [("", "no student")] * 3),
        (
            ["A/a/x.ipynb", "A/b/x.ipynb", "B/c/x.ipynb", "B/d/x.ipynb"],
            [(s, "to run") for s in "abcd"],
        ),
        (["a/v1/x.ipynb", "a/v2/x.ipynb", "b/x.ipynb"], [("a", "several files"), ("b", "to run")]),
        ([f"Wei - {NB}", "Wei - 2-static(1).ipynb"], [("Wei", "several files")]),
    ],
)
def test_a_folder_is_not_guessed_to_be_a_student(term, work, paths, expected):
    assert statuses(term.grade(export(term, {path: work(path) for path in paths}))) == expected


def test_whatever_is_handed_in_gets_a_row_and_a_reason(term, work):
    other = nbformat.writes(term.solved("1-foundations"))
    files = {f"ok_{n}_900_x.ipynb": "\ufeff" + work(str(n)) for n in (1, 2, 3)} | {
        "pdf_4_900_answers.pdf": "%PDF",
        "cut_5_900_x.ipynb": work("cut")[:999],
        "other_6_900_x.ipynb": other,
        "zip_7_900_all.zip": packed({"hw/x.ipynb": work("zip"), "hw/plot.png": "png"}),
        "bad_8_900_all.zip": packed({"../x.ipynb": work("bad")}),
        "text_9_text.html": "<p>",
        "empty/.DS_Store": "",
        NB: work("stray"),
    }
    sheet = term.grade(export(term, files))
    by_name = {row["student"]: row for row in sheet if row["assignment"] == "2-static"}
    assert {who for who, row in by_name.items() if row["status"] == "to run"} == {
        *("ok_1", "ok_2", "ok_3", "zip_7")
    }
    for who, status, reason in [
        ("pdf_4", "no notebook", "answers.pdf"),
        ("cut_5", "unreadable", "damaged"),
        ("other_6", "no notebook", "is 1-foundations, not 2-static"),
        ("bad_8", "no notebook", "leaves the folder"),
        ("text_9", "no notebook", "text.html"),
        ("empty", "no notebook", "holds nothing"),
        ("", "no student", NB),
    ]:
        assert by_name[who]["status"] == status and reason in by_name[who]["reason"]
        assert by_name[who]["automatic"] == by_name[who]["total"] == ""
    assert (sheet[0]["student"], sheet[0]["assignment"]) == ("other_6", "1-foundations")
    placed = term.grade(term.hand_in({f"Ana/{NB}": work("stray")}))
    assert "no student" not in dict(statuses(placed)).values()
    assert term.grade(export(term, files)) == placed


def test_the_last_attempt_counts_unless_that_could_cost_the_student(term, work):
    blank, files = nbformat.writes(term.read("release")), {}
    for user, day, last in [("a_li", 2, work("new")), ("b_li", 2, blank), ("c_li", 4, work("new"))]:
        for stamp, text in [(1, work("old")), (day, last)]:
            stem = f"HW_2_{user}_attempt_2026-10-0{stamp}-12-00-00"
            files |= {f"{stem}_{NB}": text, f"{stem}.txt": f"Name: Li {user[0]} ({user})\r\n"}
    files["HW_2_d_attempt_2026-10-05-12-00-00.txt"] = "Name: Di (d)\n"
    sheet = term.grade(export(term, files), due="2026-10-03 00:00:59")
    assert [(row["id"], row["status"], row["late"]) for row in sheet] == [
        ("d", "no notebook", "yes"),
        ("a_li", "to run", "no"),
        ("b_li", "several files", "no"),
        ("c_li", "several files", "no"),
    ]
    assert on_file(term, "Li a_a_li") == work("new")
    with pytest.raises(Refusal, match="several notebooks waiting"):
        term.grade(accept=["Li c_c_li"])
    code = sheet[3]["reason"].split(", ")[1].split()[0]
    assert term.grade(accept=[code])[3]["late"] == "yes"
    assert on_file(term, "Li c_c_li") == work("new")


@pytest.mark.parametrize("name", ["../x", "/x", "a/../../x", "..\\x", "C:\\x", "big", "many"])
def test_a_dangerous_archive_is_refused_before_anything_is_written(term, work, monkeypatch, name):
    monkeypatch.setattr(exports, "MOST_BYTES", 10**6)
    monkeypatch.setattr(exports, "MOST_FILES", 9)
    bad = {"big": {"x": "0" * 10**6}, "many": dict.fromkeys("abcdefghi", "")}.get(name, {name: ""})
    before = term.files()
    with pytest.raises(Refusal, match="nothing was written"):
        term.grade(export(term, {f"Ana/{NB}": work("Ana")} | bad))
    assert term.files() == before


def test_two_runs_cannot_overlap_and_a_later_format_is_refused(term):
    with locked(term.root), pytest.raises(Refusal, match="another command"):
        term.grade()
    (term.root / "intake.json").write_text('{"format": 3}')
    with pytest.raises(Refusal, match="later simeqlib"):
        term.grade()


def test_the_roster_shows_the_absent_and_namesakes_are_not_merged(term, work):
    roster = term.root.parent / "class.csv"
    roster.write_text("id;name\n007;Ruiz, Ana\n2;Wei Wang\n3;Wei Wang\n4;=1+1\n", "utf-16")
    files = {f"{who} - {NB}": work(who) for who in ("Ana Ruiz", "Wei Wang", "Visitor")}
    sheet = term.grade(export(term, files), roster=roster)
    assert [(row["id"], row["name"], row["status"]) for row in sheet] == [
        ("007", "Ruiz, Ana", "to run"),
        ("", "Visitor", "to run"),
        ("", "Wei Wang", "to run"),
        ("2", "Wei Wang", "whose?"),
        ("3", "Wei Wang", "whose?"),
        ("4", "'=1+1", "nothing"),
    ]
    assert "not on the roster" in sheet[1]["reason"] and "line 3, 4" in sheet[2]["reason"]
    assert term.grade() == sheet  # the roster is remembered
    lines = openpyxl.load_workbook(term.root / "grades-1.xlsx")["Grades"]
    cells = {(cell.value, cell.data_type) for line in lines for cell in line}
    assert {("007", "s"), ("=1+1", "s")} <= cells


def test_a_workbook_keeps_marks_as_numbers_and_all_else_as_text(tmp_path):
    lines = [
        ["a", "b", "c", "d"],
        [0, 2.5, None, "{=1+1}"],
        ["https://example.org", "", "Ruíz", "1"],
    ]
    path = sheets.write_sheet(tmp_path, lines).with_suffix(".xlsx")
    read_back = list(openpyxl.load_workbook(path)["Grades"].iter_rows(values_only=True))
    assert read_back == [tuple(None if cell == "" else cell for cell in line) for line in lines]


@pytest.mark.parametrize(
    "text, person",
    [
        ('Student,ID,SIS User ID,Section\n  Points Possible,,,\n"Li, Bo",12,9,A', ("", "canvas")),
        ('Identifier,"Full name",Grade\nTeilnehmer/in12,Bo Li,', ("Bo Li", "moodle")),
        ("Last Name\tFirst Name\tUsername\tAvailability\nLi\tBo\t12\tYes", ("", "blackboard")),
        ("Autumn, 2026\n\nStudent ID,Name\n12,Bo Li\n,\n", ("libo", "canvas")),
    ],
)
def test_each_platform_s_list_is_a_roster(text, person):
    roster = read_roster(text.encode("utf-8-sig"), "x")
    assert [entry.id for entry in roster.entries] == ["12"]
    assert roster.find(Person(*person, "12")) == roster.entries


@pytest.mark.parametrize(
    "path, listed, upload, late",
    [
        ("Bo Li_7_assignsubmission_file/x.ipynb", "", "Participant 7,Bo Li,,17.0", ""),
        (
            "Bo Li_7_assignsubmission_file/x.ipynb",
            "Identifier,Full name,Status,Grade,Last modified (grade)\n"
            "Participant 7,Bo Li,Submitted for grading - 2 hours late,,-",
            "Participant 7,Bo Li,-,17.0",
            "yes",
        ),
        (
            "HW_bli_attempt_2026-10-01-12-00-00_x.ipynb",
            "Last Name,First Name,Username,Availability\nLi,Bo,bli,Yes\nLi,Bo,bli2,Yes",
            "Li,Bo,bli,17.0",
            "",
        ),
        ("Bo Li - 2-static.ipynb", "name,id\nBo Li,1\nBo Li,2", "name,id,2-static", ""),
        ("libo_12_900_x.ipynb", "", "libo,12,,,,17.0", "no"),
        ("Bo Li - 2-static.ipynb", "name,id\nBo Li,007", "Bo Li,007,17.0", ""),
    ],
)
def test_the_upload_names_students_as_the_platform_does(
    term, work, monkeypatch, path, listed, upload, late
):
    def score(course, row, *_):
        row.scores = [3.0, 4.0, 3.0, 4.0, 2.0, 1.0]

    monkeypatch.setattr(engine, "autograde", lambda *_: (pair for pair in ()))
    monkeypatch.setattr(rows, "_score", score)
    roster = term.hand_in({"class.csv": listed}) / "class.csv" if listed else None
    sheet = term.grade(export(term, {path: work("Bo")}), roster=roster)
    lines = (term.root / "upload/2-static.csv").read_text("utf-8-sig").splitlines()
    assert (lines[-1], sheet[0]["late"]) == (upload, late)


def test_another_s_number_on_the_roster_is_no_match():
    roster = read_roster(b"id,name\n12,Ana Ruiz\n13,Bo Li", "x")
    assert [entry.name for entry in roster.find(Person("libo", "canvas", "12"))] == ["Bo Li"]


@pytest.mark.parametrize(
    "data, message",
    [
        (b"id,name\n1,Jos\xe9", "Line 2 .* not UTF-8"),
        (b"id,name\n1,Li, Bo", "more cells"),
        (b"id,name\n1,Ana\n1,Bo", "repeats the id"),
        (b"id,name\n1.2E+11,Ana", "reformatted"),
        (b'id,name\n1,"Ana\n2,Bo', "unclosed quote"),
        (b"Ana\nBo", "header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_roster_that_could_be_misread_is_refused(data, message):
    with pytest.raises(Refusal, match=message):
        read_roster(data, "x")
