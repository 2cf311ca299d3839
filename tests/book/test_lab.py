"""`make lab`, as a student would use it."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def lab(browser, tmp_path):
    """JupyterLab on loopback, serving a copy of the chapters."""
    shutil.copytree(ROOT / "book", tmp_path / "book")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    options = (
        f"--no-browser --allow-root --ip 127.0.0.1 --port {port} --IdentityProvider.token={token} "
        "--LabApp.news_url= --LabApp.extension_manager=readonly "
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    )
    # -o keeps make from installing anything into the environment that runs these tests.
    command = ["make", "-f", ROOT / "Makefile", "-o", f"{sys.prefix}/.lab", "lab"]
    command += [f"VENV={sys.prefix}", f"LAB_OPTIONS={options}"]
    home = {f"JUPYTER_{kind}_DIR": str(tmp_path / f".{kind}") for kind in ("CONFIG", "RUNTIME")}
    server = subprocess.Popen(command, cwd=tmp_path, env=os.environ | home, start_new_session=True)
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if server.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", token
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


def test_a_chapter_opens_runs_and_responds_to_a_slider(browser, lab):
    address, token = lab
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    page.route(lambda url: not url.startswith(address), lambda route: route.abort())
    page.set_default_timeout(90_000)
    page.goto(f"{address}/lab/tree/01-simultaneity.md?token={token}")
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.locator(".lm-MenuBar").get_by_text("Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    notebook = page.locator(".jp-Notebook")
    notebook.get_by_text("The supply elasticity comes out at 2.1").wait_for()
    assert notebook.locator(".katex").count() > 50
    text = notebook.inner_text()
    unwanted = [
        ":::",
        "num(",
        "Traceback",
        "The limit is",
        "OLS slope:",
    ]  # the last two are answers
    assert [part for part in unwanted if part in text] == [] and "A flat regression line" in text

    picture = page.locator(".widget-html img")
    before = picture.get_attribute("src")
    page.locator(".noUi-target").first.click(position={"x": 12, "y": 1})
    page.get_by_alt_text("Size of demand shocks: 0.1;").wait_for()
    assert picture.get_attribute("src") != before

    notebook.get_by_role("link", name="Chapter 3").first.click()
    page.get_by_role("heading", name="Bias, MSE and missing moments").wait_for()
