"""In Chromium: frames drawn in a drag of 3 s, with the Chance switch off and on."""

import statistics

from playwright.sync_api import Page

from benchmarks.measure import report
from ecoepi.catalog import load
from ecoepi.cli.output import Cell

ROUNDS = 3
MODELS = ("predator-disease", "rosenzweig-macarthur", "shared-disease", "sir-with-births")
# The slider swings by a tenth of its track.
DRAG = """(name) => new Promise((done) => {
    const slider = document.getElementById(`slider-${name}`), begin = performance.now();
    const [rest, reach] = [slider.valueAsNumber, (slider.max - slider.min) / 10];
    const graph = document.querySelector("#time-series .js-plotly-plot");
    let [frames, painted] = [0, graph.moving];
    const move = () => {
        const share = (performance.now() - begin) / 3000;
        frames += graph.moving !== painted;
        painted = graph.moving;
        if (share > 1) return done(frames);
        slider.value = rest + reach * Math.sin(Math.PI * share) ** 2;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
        requestAnimationFrame(move);
    };
    move();
})"""


def frames(page: Page, model: str, switch: str | None) -> int:
    change = {"model": model, "reset": True, "options": {"chance": switch}}
    page.evaluate("change => ecoepi.change(change)", change)
    page.wait_for_function("() => ecoepi.isCurrent() && !ecoepi.isBusy()")
    count = page.evaluate(DRAG, load(model).parameter_names[0])
    page.wait_for_timeout(300)  # the hand has come to rest
    return int(count)


def compare(page: Page, model: str, rounds: int = ROUNDS) -> list[Cell]:
    counts = [(frames(page, model, None), frames(page, model, "on")) for _ in range(rounds)]
    off, on = map(statistics.median, zip(*counts, strict=True))
    return [model, off, on, on / off]


if __name__ == "__main__":
    from benchmarks.servers import chromium, serving

    command = ("-m", "ecoepi", "--no-browser", "--port", "PORT")
    with chromium() as browser, serving(*command) as (port, _):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_function("() => window.ecoepi?.isCurrent?.()")
        rows = [compare(page, model) for model in MODELS]
    report(str(__doc__), ("model", "off", "on", "on / off"), rows)
