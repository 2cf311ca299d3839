"""A browser, the built book served on loopback, and small books built with the same settings."""

import fcntl
import functools
import http.server
import os
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]


def pytest_collection_modifyitems(items):
    """The book's build is the longest job, so one file starts it first.

    The other files that need it come last, so that no worker idles while it waits for the build.
    """
    need_the_build = {item.path for item in items if "built" in getattr(item, "fixturenames", ())}

    def turn(item):
        if item.path.name == "test_site.py":
            return 0
        return 2 if item.path in need_the_build else 1

    items.sort(key=turn)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        reason = "no chromium or google-chrome on the PATH"
        if os.environ.get("SIMEQLIB_REQUIRE_BROWSER"):
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def built(browser, tmp_path_factory):
    """The folder in SIMEQLIB_SITE, or else a fresh build that the run's files and workers share."""
    if folder := os.environ.get("SIMEQLIB_SITE"):
        return Path(folder).resolve()
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    output, failure = shared / "book", shared / "book-failure.txt"
    with open(shared / "book.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not output.exists():
            output.mkdir()
            # -o keeps make from installing anything into the environment that runs these tests.
            command = ["make", "-C", ROOT, "-o", f"{sys.prefix}/.book", "book"]
            command += [f"VENV={sys.prefix}", f'BOOK_OPTIONS=--path-output "{output}"']
            process = subprocess.run(command, capture_output=True, text=True)
            if process.returncode:
                failure.write_text(process.stdout + process.stderr, "utf-8")
    if failure.exists():
        pytest.fail(failure.read_text("utf-8"), pytrace=False)
    return output / "_build" / "html"


@pytest.fixture(scope="module")
def serve():
    """A function that serves a folder, and returns its address."""
    servers = []

    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    def start(folder):
        handler = functools.partial(Quiet, directory=folder)
        servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="module")
def site(built, serve):
    return serve(built)


@pytest.fixture
def visit(browser, site):
    """Open a page. A script error, a missing file or a request to another site fails the test."""
    contexts, trouble = [], []

    def note_request(request):
        if not request.url.startswith((site, "file:", "data:")):
            trouble.append(request.url)

    def note_message(message):
        if message.type == "error":
            trouble.append((message.text, message.location["url"]))

    def open_page(name, width=1280, scheme="light", address=site, **options):
        viewport = {"width": width, "height": 900}
        contexts.append(browser.new_context(viewport=viewport, color_scheme=scheme, **options))
        page = contexts[-1].new_page()
        page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        page.on("request", note_request)
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("console", note_message)
        page.goto(f"{address}/book/{name}.html")
        if page.locator(".math").count():
            page.evaluate("() => MathJax.startup.promise")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not trouble


@pytest.fixture
def build_page(tmp_path):
    """A function that builds one page as a book in `tmp_path`/small, and returns the site's folder.

    The page is `name` from the real book, or else a notebook with the given `text`. `others`
    gives the names and sources of further pages. Warnings go to `tmp_path`/warnings.txt.
    """

    def build(name="page", text=None, url="", baseurl="", others=None, **variables):
        root = tmp_path / "small"
        shutil.copytree(ROOT / "book", root / "book", ignore=shutil.ignore_patterns("_ext"))
        (root / "book" / "_ext").symlink_to(ROOT / "book" / "_ext")
        config = re.sub(r"  url: .*", f'  url: "{url}"', (ROOT / "_config.yml").read_text())
        (root / "_config.yml").write_text(re.sub("baseurl: .*", f'baseurl: "{baseurl}"', config))
        contents = f"format: jb-book\nroot: book/{name}\n" + ("chapters:\n" if others else "")
        for other, source in (others or {}).items():
            (root / "book" / f"{other}.md").write_text(source, "utf-8")
            contents += f"- file: book/{other}\n"
        (root / "_toc.yml").write_text(contents)
        if text:
            header = (ROOT / "book" / "welcome.md").read_text().partition("\n# ")[0]
            (root / "book" / f"{name}.md").write_text(f"{header}\n# Page\n\n{text}\n")
        settings = ("GITHUB_", "SIMEQLIB_")
        clean = {key: value for key, value in os.environ.items() if not key.startswith(settings)}
        command = [Path(sys.executable).with_name("jupyter-book"), "build", root]
        process = subprocess.run(command, env=clean | variables, capture_output=True, text=True)
        if process.returncode:
            raise RuntimeError(process.stdout + process.stderr)
        (tmp_path / "warnings.txt").write_text(process.stderr)
        return root / "_build" / "html"

    return build


@pytest.fixture
def new_environment(tmp_path):
    """Variables that select an empty virtual environment, and a home folder of its own."""
    if not os.environ.get("SIMEQLIB_TEST_INSTALLS"):
        pytest.skip("this installs for some minutes; make test-installs runs it")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    (tmp_path / "home").mkdir()
    ours = ("PYTHON", "JUPYTER", "SIMEQLIB", "VIRTUAL_ENV")
    return {key: value for key, value in os.environ.items() if not key.startswith(ours)} | {
        "PATH": f"{tmp_path / 'env' / 'bin'}:/usr/bin:/bin",
        "HOME": str(tmp_path / "home"),
        # The user's own settings and cache for pip still apply.
        "XDG_CONFIG_HOME": os.environ.get("XDG_CONFIG_HOME", str(Path.home() / ".config")),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
    }
