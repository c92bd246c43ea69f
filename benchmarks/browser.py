"""In Chromium, beside the last release: the time from the command to a plot, and the first load."""

import os
import statistics
import time
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.measure import report
from benchmarks.release import FIRST_RELEASE, ROOT, unpacked_release
from benchmarks.servers import chromium, serving

ROUNDS = 2
TRANSFERRED = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0)"
# Whatever the version, it must not open a browser of its own.
COMMAND = "import webbrowser; webbrowser.open = print; from ecoepi.cli import main; main()"


def launch(browser: Browser, folder: Path) -> tuple[float, float, float]:
    """Seconds from the command to a drawn curve, seconds of a new visitor's, and its megabytes."""
    begin, times = time.perf_counter(), []
    with serving("-c", COMMAND, "--port", "PORT", folder=folder) as (port, _):
        for _visit in range(2):
            with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
                page = context.new_page()
                page.goto(f"http://127.0.0.1:{port}/")
                page.wait_for_selector("#time-series .js-line", state="attached")
                times.append(time.perf_counter() - begin)
                page.wait_for_selector("#equations svg")
                size = page.evaluate(TRANSFERRED) / 1e6
            begin = time.perf_counter()
    return times[0], times[1], size


if __name__ == "__main__":
    # As on a user's machine, both keep their bytecode. The first round writes it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    folders = ROOT, unpacked_release(FIRST_RELEASE)
    with chromium() as browser:
        rounds = [[launch(browser, folder) for folder in folders] for _ in range(ROUNDS + 1)][1:]
    rows = []
    for k, what in enumerate(("launch to first plot, s", "a new visitor, s", "first load, MB")):
        now, then = (statistics.median(turn[version][k] for turn in rounds) for version in (0, 1))
        rows.append((what, now, then, now / then))
    report(str(__doc__), ("", "now", "release", "ratio"), rows)
