"""A browser, and the built book served on loopback."""

import functools
import http.server
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        (pytest.fail if os.environ.get("SIMEQLIB_REQUIRE_BROWSER") else pytest.skip)(
            "no chromium or google-chrome on the PATH"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def built(browser, tmp_path_factory):
    """The folder in SIMEQLIB_SITE, or else a fresh build."""
    if folder := os.environ.get("SIMEQLIB_SITE"):
        return Path(folder)
    out = tmp_path_factory.mktemp("book")
    # -o keeps make from installing anything into the environment that runs these tests.
    command = ["make", "-C", ROOT, "-o", f"{sys.prefix}/.book", "book", f"VENV={sys.prefix}"]
    command.append(f'BOOK_OPTIONS=--path-output "{out}"')
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return out / "_build" / "html"


@pytest.fixture(scope="module")
def site(built):
    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    handler = functools.partial(Quiet, directory=built)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
