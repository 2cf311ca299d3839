"""Every address of a released page still leads to its content."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import simeq_numbers
from docutils.nodes import make_id
from playwright.sync_api import expect
from simeq_addresses import MOVED

BOOK = Path(__file__).parents[2] / "book"
RELEASED = tomllib.loads(Path(__file__).with_name("released-addresses.toml").read_text("utf-8"))


def anchors(source):
    """The fragments of a page's sections, exercises, equations and figures."""
    prose = re.sub(r"(?ms)^```.*?^```", "", source)
    sections = {make_id(title) for title in re.findall(r"(?m)^##+ (.*)", prose)}
    exercises = set(re.findall(r"(?m)^:label: (\S+)", prose))
    numbered = {simeq_numbers.anchor(*number) for number in simeq_numbers.homes({"": source})}
    return sections | exercises | numbered


ANCHORS = {path.stem: anchors(path.read_text("utf-8")) for path in BOOK.glob("*.md")}


def exists(address):
    page, _, fragment = address.partition("#")
    return page in ANCHORS and (not fragment or fragment in ANCHORS[page])


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_page_and_its_fragments_lead_somewhere(name):
    page = MOVED["pages"].get(name, name)
    moved = MOVED["fragments"].get(name, {})
    assert exists(page)
    lost = [old for old in RELEASED[name] if not exists(moved.get(old, f"{page}#{old}"))]
    assert lost == [], "say in book/_ext/moved.toml where these have gone"


def test_no_move_hides_a_page_or_a_fragment_that_exists():
    assert set(MOVED["pages"]) & set(ANCHORS) == set()
    for name, moved in MOVED["fragments"].items():
        assert set(moved) <= set(RELEASED[name])
        assert set(moved) & ANCHORS.get(name, set()) == set(), name


def without_code(name):
    """A chapter's text, which builds in a moment since nothing runs."""
    source = (BOOK / f"{name}.md").read_text("utf-8")
    source = re.sub(r"(?ms)\A---.*?^---$|^```.*?^```", "", source)
    return re.sub(r"\{eval\}`[^`]+`", "0", source)


def build_numbered(root, chapters):
    """Build these sources as numbered chapters, and return the folder of their pages."""
    shutil.copytree(BOOK, root / "book", ignore=shutil.ignore_patterns("_ext"))
    (root / "book" / "_ext").symlink_to(BOOK / "_ext")
    shutil.copy(BOOK.parent / "_config.yml", root)
    (root / "book" / "start.md").write_text("# Start\n")
    contents = "format: jb-book\nroot: book/start\nparts:\n- numbered: 1\n  chapters:\n"
    for name, source in chapters.items():
        (root / "book" / f"{name}.md").write_text(source, "utf-8")
        contents += f"  - file: book/{name}\n"
    (root / "_toc.yml").write_text(contents)
    subprocess.run([Path(sys.executable).with_name("jupyter-book"), "build", root], check=True)
    return root / "_build" / "html" / "book"


def test_a_browser_follows_old_addresses_and_sees_the_files_numbers(browser, tmp_path):
    names = ["03-bias", "04-moments", "09-systems", "10-efficient-bootstrap", "18-your-data"]
    chapters = {name: without_code(name) for name in names}
    site = build_numbered(tmp_path, chapters)
    for name, source in chapters.items():
        built = set(re.findall(r' id="([^"]+)"', (site / f"{name}.html").read_text("utf-8")))
        assert anchors(source) <= built

    journeys = {
        "08-systems.html#takeaways": "09-systems.html#takeaways",
        "08-systems.html#equation-8-2": "09-systems.html#equation-9-1",
        "08-systems.html#equation-8-1": "10-efficient-bootstrap.html#equation-10-1",
        "08-systems.html#ex-power": "10-efficient-bootstrap.html#ex-power",
        "03-bias.html#ex-crossing": "04-moments.html#ex-crossing",
        "03-bias.html#nagar-s-bias": "03-bias.html#nagar-s-formula-for-the-bias",
        "12-your-data.html#exercises": "18-your-data.html#exercises",
    }
    page = browser.new_page()
    for old, new in journeys.items():
        page.goto("about:blank")
        page.goto(f"{site.as_uri()}/{old}", wait_until="commit")
        page.wait_for_url(f"{site.as_uri()}/{new}")
        expect(page.locator(f'[id="{new.partition("#")[2]}"]')).to_be_in_viewport()

    # The last page is the fifth of this book, and is chapter 18 all the same.
    expect(page.locator("article h1")).to_contain_text("18. ")
    expect(page.locator(".exercise .admonition-title").first).to_contain_text("Exercise 18.1")
    expect(page.locator(".prev-next-area")).to_contain_text("10. The efficient bootstrap")
    expect(page.locator(".bd-docs-nav")).to_contain_text("9. From limited to full information")
    page.close()
