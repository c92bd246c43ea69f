"""In Chromium: redraws in a drag, the time to the first plot, and the first load's size."""

import statistics
import time

from playwright.sync_api import Browser

from benchmarks.measure import report
from benchmarks.servers import IDLE, REAL, chromium, serving

ROUNDS = 3
BARE_APP = """
from dash import Dash, dcc
app = Dash(health_endpoint="health")
app.layout = dcc.Graph(figure={"data": [{"y": [1, 3, 2]}]})
app.run(port=PORT)
"""
DRAG = """() => new Promise((done) => {
    let redraws = 0;
    const slider = document.getElementById("slider-alpha"), begin = performance.now();
    document.getElementById("time-series").on("plotly_afterplot", () => redraws++);
    const move = () => {
        const share = (performance.now() - begin) / 3000;
        if (share > 1) return done(redraws);
        slider.value = share;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
        requestAnimationFrame(move);
    };
    move();
})"""
TRANSFERRED = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0)"


def redraws(browser: Browser, port: int) -> int:
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_selector("#equations svg")
        page.wait_for_timeout(2000)
        return int(page.evaluate(DRAG))


def launch(browser: Browser, *arguments: str) -> tuple[float, float]:
    """Seconds from the command to a drawn curve, and megabytes loaded in the end."""
    with browser.new_context() as context:
        page, begin = context.new_page(), time.perf_counter()
        with serving(*arguments) as (port, _):
            page.goto(f"http://127.0.0.1:{port}/")
            page.wait_for_selector(".js-line", state="attached")
            seconds = time.perf_counter() - begin
            page.wait_for_timeout(1500)
            return seconds, page.evaluate(TRANSFERRED) / 1e6


if __name__ == "__main__":
    with chromium() as browser:
        with serving(*REAL) as (real, _), serving(*IDLE) as (idle, _):
            counts = [(redraws(browser, real), redraws(browser, idle)) for _ in range(ROUNDS)]
        ours, bare = ("-m", "ecoepi", "--no-browser", "--port", "PORT"), ("-c", BARE_APP)
        starts = [(*launch(browser, *ours), *launch(browser, *bare)) for _ in range(ROUNDS)]
    own, empty = map(statistics.median, zip(*counts, strict=True))
    seconds, size, bare_seconds, bare_size = map(statistics.median, zip(*starts, strict=True))
    rows = [
        ("redraws in 3 s", own, empty, own / empty),
        ("launch to first plot, s", seconds, bare_seconds, seconds / bare_seconds),
        ("first load, MB", size, bare_size, size / bare_size),
    ]
    report(str(__doc__), ("", "ecoepi", "beside", "ratio"), rows)
