"""Frames a second in which the curve changed, beside release 2ce41e1, near and far from the server.

The mouse presses as soon as it is on the slider, moves 60 times a second and does not wait for the
page. Each drag has a scene that the server has not seen. Name models to run only those.
"""

import asyncio
import os
import shutil
import sys
from itertools import product

from playwright.async_api import Page, async_playwright

from benchmarks.measure import SIX_MODELS, report
from benchmarks.release import ROOT, unpacked_release
from benchmarks.servers import serving
from ecoepi.catalog import load_entry
from ecoepi.cli.output import Cell

SECONDS = (3, 8)  # the frames are counted after each
MOVES = 60  # a second
LATENCIES = (200, 0)  # ms
MODELS = [*(model.id for model in SIX_MODELS), "seasonal-sir", "pulse-vaccination"]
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


async def frames_a_second(page: Page, port: int, model: str, latency: int) -> list[float]:
    mouse = await page.context.new_cdp_session(page)
    line = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    await mouse.send("Network.emulateNetworkConditions", line | {"latency": latency})
    await page.goto(f"http://127.0.0.1:{port}/?model={model}")
    await page.wait_for_selector("#equations svg")
    unseen = {"horizon": load_entry(model).horizon * (1 + 1e-6 * (1 + latency))}
    await page.evaluate("change => ecoepi.change(change)", unseen)
    await page.wait_for_function(IS_QUIET, timeout=120_000)
    slider = page.locator(".control input[type=range]").first
    box = await slider.bounding_box()
    assert box
    share = await slider.evaluate("s => (s.value - s.min) / (s.max - s.min)")
    centre = box["x"] + 8 + min(max(share * (box["width"] - 16), SWING), box["width"] - 16 - SWING)
    y = box["y"] + box["height"] / 2
    await page.mouse.move(centre, y)
    await page.mouse.down()
    await page.evaluate(COUNT)
    clock, sent, rates = asyncio.get_running_loop().time, [], []
    begin = clock()

    async def rate() -> float:
        return float(await page.evaluate("frames_") / (clock() - begin))

    for move in range(SECONDS[-1] * MOVES):
        x = centre + abs((move * PIXELS_A_MOVE + 3 * SWING) % (4 * SWING) - 2 * SWING) - SWING
        event = {"type": "mouseMoved", "x": x, "y": y, "button": "left", "buttons": 1}
        sent.append(asyncio.ensure_future(mouse.send("Input.dispatchMouseEvent", event)))
        await asyncio.sleep(max(0, begin + (move + 1) / MOVES - clock()))
        if (move + 1) / MOVES in SECONDS:
            rates.append(asyncio.ensure_future(rate()))
    found = await asyncio.gather(*rates)
    await asyncio.gather(*sent)
    await page.mouse.up()
    await page.mouse.move(0, 0)
    await mouse.send("Network.emulateNetworkConditions", line | {"latency": 0})
    await mouse.detach()
    return found


async def compared(ports: list[int], models: list[str]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    async with async_playwright() as playwright:
        path = os.environ.get("ECOEPI_CHROMIUM") or shutil.which("chromium")
        browser = await playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
        page = await browser.new_page(viewport={"width": 1366, "height": 768})
        for port in ports:  # a new browser and a new worker are both slow at first
            await frames_a_second(page, port, "lotka-volterra", 0)
        for model, latency in product(models, LATENCIES):
            ours, released = [await frames_a_second(page, port, model, latency) for port in ports]
            rows.append([model, latency])
            for now, then in zip(ours, released, strict=True):
                rows[-1] += [now, then, now / then]
    return rows


if __name__ == "__main__":
    command = ("-m", "gunicorn", "app:server", "--workers", "1")
    with (
        serving(*command, folder=ROOT) as (ours, _),
        serving(*command, folder=unpacked_release()) as (released, _),
    ):
        table = asyncio.run(compared([ours, released], sys.argv[1:] or MODELS))
    spans = (word for seconds in SECONDS for word in (f"in {seconds} s", "release", "ratio"))
    report(str(__doc__), ("model", "latency, ms", *spans), table)
