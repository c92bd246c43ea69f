"""Frames a second in which the curve changed, beside the last release, on every catalogue model.

The mouse moves 60 times a second and does not wait for the page.
"""

import asyncio
import os
import shutil
import sys

from playwright.async_api import Page, async_playwright

from benchmarks.measure import report
from benchmarks.release import FIRST_RELEASE, ROOT, unpacked_release
from benchmarks.servers import serving
from ecoepi.catalog import all_ids
from ecoepi.cli.output import Cell

SECONDS, MOVES = 3, 60
SWING, PIXELS_A_MOVE = 30, 1.5  # to each side of the thumb; every move changes the value
COUNT = """() => {
    const plot = document.getElementById("time-series");
    const graph = plot.querySelector(".js-plotly-plot");
    const curves = () => graph?.moving?.map(({ y }) => y.at(-1) + y[y.length >> 1]).join()
        ?? [...plot.querySelectorAll(".js-line")].map((path) => path.getAttribute("d")).join();
    let last = curves();
    window.frames_ = 0;
    (function look() {
        const now = curves();
        window.frames_ += now !== last;
        last = now;
        requestAnimationFrame(look);
    })();
}"""
IS_QUIET = "() => window.ecoepi?.isCurrent?.() && !(ecoepi.isBusy ?? ecoepi.jobs.busy)()"


async def frames_a_second(page: Page, port: int, model: str) -> float:
    await page.goto(f"http://127.0.0.1:{port}/?model={model}")
    await page.wait_for_selector("#equations svg")
    await page.wait_for_function(IS_QUIET, timeout=120_000)
    slider = page.locator(".control input[type=range]").first
    box = await slider.bounding_box()
    assert box
    share = await slider.evaluate("s => (s.value - s.min) / (s.max - s.min)")
    centre = box["x"] + 8 + min(max(share * (box["width"] - 16), SWING), box["width"] - 16 - SWING)
    y, mouse = box["y"] + box["height"] / 2, await page.context.new_cdp_session(page)
    await page.mouse.move(centre, y)
    await page.mouse.down()
    await page.evaluate(COUNT)
    clock, sent = asyncio.get_running_loop().time, []
    begin = clock()
    for move in range(SECONDS * MOVES):
        x = centre + abs((move * PIXELS_A_MOVE + 3 * SWING) % (4 * SWING) - 2 * SWING) - SWING
        event = {"type": "mouseMoved", "x": x, "y": y, "button": "left", "buttons": 1}
        sent.append(asyncio.ensure_future(mouse.send("Input.dispatchMouseEvent", event)))
        await asyncio.sleep(max(0, begin + (move + 1) / MOVES - clock()))
    frames = await page.evaluate("frames_")
    elapsed = clock() - begin
    await asyncio.gather(*sent)
    await page.mouse.up()
    return float(frames / elapsed)


async def compared(ports: list[int], models: list[str]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    async with async_playwright() as playwright:
        path = os.environ.get("ECOEPI_CHROMIUM") or shutil.which("chromium")
        browser = await playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
        page = await browser.new_page(viewport={"width": 1366, "height": 768})
        for model in models:
            now = await frames_a_second(page, ports[0], model)
            is_released = any(
                unpacked_release(FIRST_RELEASE).glob(f"ecoepi/catalog/**/{model}.toml")
            )
            then = await frames_a_second(page, ports[1], model) if is_released else None
            rows.append([model, now, then, now / then if then else None])
    return rows


if __name__ == "__main__":
    command = ("-m", "gunicorn", "app:server", "--workers", "1")
    with (
        serving(*command, folder=ROOT) as (ours, _),
        serving(*command, folder=unpacked_release(FIRST_RELEASE)) as (released, _),
    ):
        table = asyncio.run(compared([ours, released], sys.argv[1:] or list(all_ids())))
    report(str(__doc__), ("model", "now", "release", "ratio"), table)
