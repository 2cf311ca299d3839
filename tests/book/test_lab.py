"""The chapters in JupyterLab, as a student meets them through `make lab` and on Binder."""

import contextlib
import html
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


@contextlib.contextmanager
def server(command, folder, variables):
    """Run `command(options)`, which starts Jupyter, and give its address on loopback and token."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    options = (
        f"--no-browser --allow-root --ip 127.0.0.1 --port {port} --IdentityProvider.token={token} "
        "--LabApp.news_url= --LabApp.extension_manager=readonly "
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    )
    process = subprocess.Popen(command(options), cwd=folder, env=variables, start_new_session=True)
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if process.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", token
    finally:
        os.killpg(process.pid, signal.SIGTERM)
        process.wait()


def work_through_chapter_1(browser, address, token, path):
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    page.route(lambda url: not url.startswith(address), lambda route: route.abort())
    page.set_default_timeout(90_000)
    page.goto(f"{address}/{path}?token={token}")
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

    folded = notebook.locator(".jp-OutputArea summary").first
    look = "box => ['display', 'cursor'].map((name) => getComputedStyle(box)[name])"
    assert folded.evaluate(look) == ["list-item", "pointer"]  # a list item has an arrow
    folded.click()
    notebook.locator(".jp-OutputArea").get_by_text("OLS slope:").wait_for()

    picture = page.locator(".widget-html img")
    before = picture.get_attribute("src")
    page.locator(".noUi-target").first.click(position={"x": 12, "y": 1})
    page.get_by_alt_text("Size of demand shocks: 0.1;").wait_for()
    assert picture.get_attribute("src") != before

    notebook.get_by_role("link", name="Chapter 3").first.click()
    page.get_by_role("heading", name="The bias of 2SLS").wait_for()


def test_a_chapter_opens_runs_and_responds_to_a_slider(browser, tmp_path):
    shutil.copytree(ROOT / "book", tmp_path / "book")
    # -o keeps make from installing anything into the environment that runs these tests.
    make = ["make", "-f", ROOT / "Makefile", "-o", f"{sys.prefix}/.lab", f"VENV={sys.prefix}"]
    home = {f"JUPYTER_{kind}_DIR": str(tmp_path / f".{kind}") for kind in ("CONFIG", "RUNTIME")}
    lab = server(lambda text: [*make, "lab", f"LAB_OPTIONS={text}"], tmp_path, os.environ | home)
    with lab as (address, token):
        work_through_chapter_1(browser, address, token, "lab/tree/01-simultaneity.md")


def binder_pins(folder, python):
    """The Jupyter packages that repo2docker, unpacked in `folder`, installs first."""
    lock = folder / f"repo2docker/buildpacks/conda/environment.py-{python}-linux-64.lock"
    names = "jupyter[\\w-]*|notebook[\\w-]*|ipy\\w+|widgetsnbextension|tornado|pip|setuptools"
    found = dict(re.findall(rf"/({names})-([\d.]+)-\w+\.(?:conda|tar)", lock.read_text()))
    assert {"jupyterlab", "notebook", "ipywidgets"} <= set(found)
    # JupyterHub's parts have other names outside conda, and only log a user in.
    return [f"{name}=={version}" for name, version in found.items() if "hub" not in name]


def test_binder_installs_a_lab_that_opens_the_launch_link(
    new_environment, browser, build_page, tmp_path
):
    home = Path(new_environment["HOME"])  # Binder copies the repository there
    files = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    for name in filter(None, files.split("\0")):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, home / name)

    def run(*command):
        subprocess.run(command, cwd=home, env=new_environment, check=True)

    listed = yaml.safe_load((home / "environment.yml").read_text())["dependencies"]
    python, _, pip = listed  # conda is not used here, so it must have nothing else to install
    run("pip", "install", "-q", "--no-deps", "--target", tmp_path / "r2d", "jupyter-repo2docker")
    run("pip", "install", "-q", *binder_pins(tmp_path / "r2d", python.removeprefix("python=")))
    run("pip", "install", "-q", *" ".join(pip["pip"]).split())
    run("pip", "check")
    run("bash", "postBuild")

    site = build_page("01-simultaneity", url="https://github.com/example/book")
    page = html.unescape((site / "book" / "01-simultaneity.html").read_text())
    path = re.search(r'mybinder\.org/v2/gh/example/book/main\?urlpath=([^"]+)', page)[1]
    lab = server(lambda text: ["jupyter", "lab", *text.split()], home, new_environment)
    with lab as (address, token):
        work_through_chapter_1(browser, address, token, path)
