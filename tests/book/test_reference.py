"""The API reference: that it is whole, that names lead to it, and that its old anchors work."""

import html
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import pytest
from playwright.sync_api import expect
from simeq_names import Library, Reader

ROOT = Path(__file__).parents[2]
PUBLIC = runpy.run_path(str(ROOT / "tests" / "released" / "record.py"))["names"]()
"""Every public name, with its arguments if a user can call it."""
WIDTHS = pytest.mark.parametrize("width", [390, 1280])
expect.set_options(timeout=30_000)


def value_of(name):
    try:
        return pkgutil.resolve_name(name)
    except AttributeError:  # a field with no default
        return None


def is_field(name):
    owner, _, member = name.rpartition(".")
    return member in getattr(value_of(owner), "__dataclass_fields__", ())


DESCRIBED = [name for name in PUBLIC if not is_field(name) and not inspect.ismodule(value_of(name))]
"""The names that need an entry. A field is described with its class."""


@pytest.fixture(scope="module")
def signatures(built):
    """The text of each entry's signature."""
    texts = {}
    for page in built.glob("book/api-*.html"):
        pattern = r'(?s)<dt class="sig sig-object py" id="([^"]+)">(.*?)</dt>'
        for name, markup in re.findall(pattern, page.read_text("utf-8")):
            texts[name] = html.unescape(re.sub("<[^>]*>", "", markup))
    return texts


def test_every_public_name_has_an_entry_with_its_arguments(signatures):
    assert {"simeqlib.Fit.conf_int", "simeqlib.teaching.COLOURS"} < set(DESCRIBED)
    entries = Library(signatures).entries
    assert [name for name in DESCRIBED if name not in entries] == []
    for name in DESCRIBED:
        entry = entries[name]
        if entry != name:  # a base class's entry serves only if there is nothing else to say
            assert inspect.getdoc(value_of(name)) == inspect.getdoc(value_of(entry)), name
        if inspect.isroutine(value_of(name)):
            shown = re.findall(r"[(,] ?\**(\w+)", signatures[entry])
            assert {argument for argument, *_ in PUBLIC[name] or ()} - {"self"} <= set(shown), name


def test_every_docstring_names_its_arguments(signatures):
    unexplained = []
    for name in DESCRIBED:
        value = value_of(name)
        docstring = inspect.getdoc(value) or ""
        if not docstring:
            unexplained.append(name)
        if inspect.isclass(value) and "(" not in signatures[name]:
            continue  # users receive this class, and never call it
        for argument, *_ in PUBLIC[name] or ():
            if argument != "self" and not re.search(rf"\b{argument}\b", docstring):
                unexplained.append(f"{name}({argument})")
    assert unexplained == []


def test_the_reference_promises_nothing_private(signatures):
    assert set(signatures) - set(PUBLIC) == {"simeqlib.__version__"}
    assert [text for text in signatures.values() if re.search(r"[(,] ?_\w", text)] == []


@pytest.fixture
def reader():
    return Reader(Library(DESCRIBED))


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("sq.fit(f, d).summary().to_latex()", ["fit", "Fit.summary", "Table.to_latex"]),
        ("run = sq.simulate(m)\nrun.summary()", ["simulate", "Simulation.summary"]),
        (
            "r = sq.fit(f, d)\nr.diagnostics.sargan",
            ["fit", "Fit.diagnostics", "Diagnostics.sargan"],
        ),
        (
            "m = sq.StaticModel.canonical(9)\nm.simulate(1)",
            ["StaticModel", "StaticModel.canonical", "StaticModel.simulate"],
        ),
        ("from simeqlib import theory as t\nt.variance(e)", ["theory.variance"]),
        ("from simeqlib.teaching import show\nshow(f)", ["teaching.show", "teaching.show"]),
        ("fits[0].conf_int()", ["Fit.conf_int"]),
        # None of these is the library's.
        ("frame.to_latex(); other.summary(); show(f); 'sq.fit'  # sq.fit", []),
        ("from simeqlib import errors\nerrors = 1\nerrors.Normal", []),
        ("from simeqlib import theory\nfrom other import theory\ntheory.variance", []),
        ("r = sq.fit(f, d)\ndef g(r): r.test()\n[r.test() for r in x]", ["fit"]),
        ("r = sq.fit(f, d)\nlambda r: 1\nr.test()", ["fit", "Fit.test"]),
        ("r = sq.fit(f, d)\nfor r in x: r.test()", ["fit"]),
        ("%pip install sq.fit", []),
    ],
)
def test_names_in_code_are_recognised(reader, code, names):
    assert [mention.name.removeprefix("simeqlib.") for mention in reader.read(code)] == names


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("sq.fit", "fit"),
        ("fit_dynamic", "fit_dynamic"),
        ('fit.confidence_set("ar")', "Fit.confidence_set"),
        ("fit.diagnostics.effective_f_critical()", "Diagnostics.effective_f_critical"),
        ("run.summary()", "Simulation.summary"),
        ("theory.nagar_bias", "theory.nagar_bias"),
        ("StudentT(2.2)", "errors.StudentT"),
        ("conf_int", "Fit.conf_int"),
        ("first_stage_f", "Diagnostics.first_stage_f"),
        *[(code, None) for code in ("variance", "T", "errors", "compare", "NAMES", "2019")],
        *[(code, None) for code in ("std_errors", "np.log(x)", 'cov="hac"', "sq.nothing")],
    ],
)
def test_names_in_prose_are_recognised(reader, code, name):
    reader.read("run = sq.simulate(model)\ncompare = 1")
    assert reader.in_prose(code) == (name and f"simeqlib.{name}")


def test_a_link_in_code_is_on_its_own_name(built):
    pattern = r'<a class="simeq-name" href="[^"#]+#[^"]+" title="([^"]+)">(.*?)</a>'
    links = []
    for page in built.glob("book/*.html"):
        links += re.findall(pattern, page.read_text("utf-8"))
    assert links
    for name, markup in links:
        assert re.sub("<[^>]*>", "", markup) == name.rpartition(".")[2]


@WIDTHS
def test_a_reader_follows_names_in_text_and_code(visit, width):
    for box, name in [("table", "Fit.conf_int"), ("pre", "StaticModel.canonical")]:
        page = visit("api", width)
        page.locator(f'article {box} a[title="simeqlib.{name}"]').click()
        expect(page.locator(":target")).to_contain_text(name.partition(".")[2] + "(")
        expect(page.locator(":target")).to_be_in_viewport()


@WIDTHS
def test_old_anchors_reach_their_entries_from_disk(visit, built, width):
    page = visit("api", width, address=built.as_uri())
    index = (built / "book" / "api.html").as_uri()
    for anchor, address in [
        ("simeqlib.Fit.confidence_set", "api-results.html#simeqlib.Fit.confidence_set"),
        ("simeqlib.errors.ARCH.shocks", "api-errors.html#simeqlib.errors.Law.shocks"),
        ("module-simeqlib.theory", "api-theory.html#module-simeqlib.theory"),
        ("markov-chains", "api-bayes.html#samplers-and-checks"),
    ]:
        page.goto(f"{index}#{anchor}", wait_until="commit")
        page.wait_for_url(f"**/{address}")
        expect(page.locator(":target")).to_have_count(1)


def test_every_forwarded_anchor_lands(built):
    index = (built / "book" / "api.html").read_text("utf-8")
    addresses = re.findall(r'"[\w.-]+": "(api-[\w.-]+)#?([^"]*)"', index)
    assert len(addresses) > len(DESCRIBED)
    pages = {file: (built / "book" / file).read_text("utf-8") for file in dict(addresses)}
    for file, anchor in addresses:
        assert not anchor or f' id="{anchor}"' in pages[file], anchor
