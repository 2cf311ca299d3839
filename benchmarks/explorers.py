"""How long each chapter's explorer takes to rerun at its defaults, drawing included."""

import contextlib
import io
from pathlib import Path

import jupytext
from _measure import report, seconds

from simeqlib import teaching

live = []
explore = teaching.explore
teaching.explore = lambda *arguments, **controls: live.append(explore(*arguments, **controls))

for chapter in sorted((Path(__file__).parents[1] / "book").glob("[0-9]*.md")):
    live.clear()
    names: dict[str, object] = {}
    with contextlib.redirect_stdout(io.StringIO()):
        for cell in jupytext.read(chapter).cells:
            if cell.cell_type == "code" and not live:
                exec(cell.source.removeprefix("%%solution"), names)
    new_seed = live[0].children[-2]
    report(f"Explorer in {chapter.stem}, seconds", seconds(new_seed.click, repeats=3)[0], "under 1")
