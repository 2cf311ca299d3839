"""How long the laboratory takes, in Chromium, to redo 10,000 draws and redraw when a slider moves.

The times are the processor time of the page's main thread, which includes layout and painting.
"""

import shutil
from functools import partial

from _measure import report, seconds
from playwright.sync_api import Page, sync_playwright

import simeqlib as sq
from simeqlib.teaching import laboratory

CASES = [
    ("scatter", {}),
    ("estimators", {}),
    ("running", {}),
    ("intervals", {}),
    ("ar1", {}),
    ("scatter", {"k2": 30, "T": 1000}),
    ("estimators", {"k2": 30, "T": 1000}),
    ("running", {"k2": 30, "T": 1000}),
    ("intervals", {"k2": 30, "T": 1000}),
    ("ar1", {"T": 200}),
]
NEXT_FRAME = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def milliseconds(page: Page) -> float:
    """The median cost of moving the first slider by one stop."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    page.get_by_role("slider").first.focus()
    costs = []
    for _ in range(11):
        before = busy()
        page.keyboard.press("ArrowLeft")
        page.evaluate(NEXT_FRAME)
        costs.append(1000 * (busy() - before))
    return sorted(costs)[5]


with sync_playwright() as playwright:
    path = shutil.which("chromium") or shutil.which("google-chrome")
    browser = playwright.chromium.launch(executable_path=path)
    costs = []
    for view, options in CASES:
        page = browser.new_page(reduced_motion="reduce")
        page.set_content(laboratory(view, "A benchmark.", **options)._repr_html_())
        for _ in range(5):
            page.get_by_role("button", name="Draw many").dispatch_event("click")
        assert page.get_by_role("status").inner_text().startswith("10,000 samples")
        costs.append(milliseconds(page))
        report(f"Laboratory {view} {options or ''}, 10,000 draws, ms", costs[-1], "under 50")
        page.close()

model = sq.StaticModel.canonical(T=100, k2=4, mu2=10, rho=0.8)
same_job = partial(sq.simulate, model, ["ols", "2sls", "liml", "fuller1"], 10_000, rng=0)
report("Laboratory estimators, time over sq.simulate's", costs[1] / 1000 / seconds(same_job)[0])
