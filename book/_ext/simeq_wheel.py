"""The library's wheel, which the site and each course hand to students."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from simeqlib import __version__

ROOT = Path(__file__).resolve().parents[2]
WHEEL = f"simeqlib-{__version__}-py3-none-any.whl"


def write_wheel(folder: Path) -> None:
    """Build from a copy, since setuptools would leave files behind and reuse stale ones."""
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(ROOT / "simeqlib", Path(copy) / "simeqlib")
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, copy)
        command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", str(folder), copy]
        # The first way needs no network, but does need a recent setuptools to be installed.
        for options in (["--no-build-isolation", "--check-build-dependencies"], []):
            process = subprocess.run(command + options, capture_output=True, text=True)
            if process.returncode == 0 and (folder / WHEEL).exists():
                return
    raise RuntimeError(f"Could not build {WHEEL}:\n{process.stdout}{process.stderr}")
