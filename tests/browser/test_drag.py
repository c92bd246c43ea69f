"""The fast path of a drag, against the ordinary callback."""

import io
import json

import numpy as np
import pytest
from PIL import Image, ImageFilter

from ecoepi.web.shell.drag import drag_frame, holds
from tests.browser.dashboard import Dashboard
from tests.web.asking import Visit
from tests.web.test_kept_frames import SLOW_TO_CHOOSE

PLOTS = ("time-series", "portrait", "spectrum")
AXES = "_fullLayout.xaxis.range", "_fullLayout.yaxis.range"
# Keeps the ordinary callback away, as a hand that never quite rests would.
TREMBLE = """name => window.trembling = setInterval(() => document.getElementById(`slider-${name}`)
    .dispatchEvent(new Event("input", { bubbles: true })), 100)"""


def picture(page):
    shot = page.screenshot(clip=page.locator(".explore").bounding_box())
    return np.array(Image.open(io.BytesIO(shot)).convert("L").filter(ImageFilter.BoxBlur(2)), float)


def seen(dashboard):
    axes = [dashboard.of_plot(plot, axis) for plot in PLOTS for axis in AXES]
    texts = ("#headline", ".equilibria", "#portrait-caption", "#pin-legend")
    return axes, [dashboard.text(selector) for selector in texts], picture(dashboard.page)


@pytest.mark.parametrize(
    ("alpha", "end", "words"), [(0.3, 0.7, "infects all"), (0.7, 0.35, "stays in the predators")]
)
def test_the_last_frame_is_the_picture_at_rest(dashboard, alpha, end, words):
    """A row of the table goes in one drag, and comes in the other."""
    page = dashboard.open_scene(parameters={"alpha": alpha}, pins=[{}], starts=[{"x": 0.2}]).page
    page.wait_for_selector("#equations svg")
    first = seen(dashboard)
    dashboard.drag("alpha", alpha, end, release=False)
    page.evaluate(TREMBLE, "alpha")
    page.locator("#sentence", has_text=words).wait_for()
    page.locator("#time-series-frame[data-moving]").wait_for()
    page.wait_for_function(
        """() => document.querySelector("tr.selected .badge").textContent
            && document.getElementById("field-alpha").value
                == document.getElementById("slider-alpha").value"""
    )
    page.wait_for_timeout(1000)  # for the last verdict
    moving = seen(dashboard)
    curves = dashboard.of_plot("time-series", "moving.map((t) => [t.meta, [...t.y]])")
    page.evaluate("clearInterval(trembling)")
    page.mouse.up()
    dashboard.settle()
    rest = seen(dashboard)
    assert moving[:2] == rest[:2]
    assert moving[0][:4] == first[0][:4]
    for meta, values in curves:
        assert dashboard.trace("time-series", meta)["y"] == pytest.approx(values, rel=1e-6)
    changed = [(abs(other[2] - rest[2]) > 25).sum() for other in (moving, first)]
    assert changed[0] < 0.02 * changed[1]


def test_an_axis_grows_when_a_curve_leaves_it_and_a_symbol_lights_up(dashboard):
    page = dashboard.open("predator-disease").page
    page.wait_for_selector("#equations svg")
    page.hover("#slider-c")
    assert page.locator("#equations .lit").count() == 2
    top = dashboard.of_plot("time-series", AXES[1])[1]
    dashboard.drag("x", 0.5, 1)
    assert dashboard.of_plot("time-series", AXES[1])[1] >= dashboard.value("x") > top


def test_long_work_waits_for_the_scene_that_a_held_slider_leads_to(dashboard):
    page = dashboard.open("predator-disease", view="Bifurcations").page
    dashboard.settle(jobs=True)
    dashboard.drag("h1", 0.4, 0.3, release=False)
    page.evaluate(TREMBLE.replace("100", "450"), "h1")  # still for longer than a job waits
    page.wait_for_timeout(2000)
    page.evaluate("clearInterval(trembling)")
    page.mouse.up()
    dashboard.settle(jobs=True)
    invasion = (dashboard.value("h1") - 0.2) / (5 / 6)
    assert dashboard.trace("diagram-plot", "special-points")["x"][0] == pytest.approx(invasion)


def test_a_swipe_over_a_slider_scrolls_and_a_sideways_one_drags(browser, address):
    size = {"width": 390, "height": 750}
    with browser.new_context(viewport=size, has_touch=True, is_mobile=True) as context:
        phone = Dashboard(context.new_page(), address).open("predator-disease")
        finger = context.new_cdp_session(phone.page)

        def swipe(across, up):
            phone.page.locator("#slider-alpha").scroll_into_view_if_needed()
            box = phone.page.locator("#slider-alpha").bounding_box()
            for k, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
                point = {"x": box["x"] + 180 + k * across, "y": box["y"] + 15 - k * up}
                points = [point] * (kind != "touchEnd")
                finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            phone.page.wait_for_timeout(300)
            phone.settle()

        swipe(0, 10)
        assert phone.page.evaluate("document.getElementById('panel').scrollTop") > 30
        assert phone.value("alpha") == float(phone.page.input_value("#slider-alpha")) == 0.3
        swipe(5, 0)
        assert phone.value("alpha") > 0.7
    assert phone.errors == []


SLIDE = """([name, value]) => {
    const slider = Object.assign(document.getElementById(`slider-${name}`), { value });
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    const { moving } = document.querySelector("#time-series .js-plotly-plot");
    const field = document.getElementById(`field-${name}`).value;
    return [field, moving?.map((trace) => [trace.meta, [...trace.y]])];
}"""


def fetch_ahead(dashboard, name, position):
    """Points at the slider until a frame at this position has come."""

    def has_it(reply):
        is_ahead = reply.url.endswith("_drag") and "ahead" in reply.request.post_data_json
        return is_ahead and f'"position":{position},'.encode() in reply.body()

    dashboard.page.mouse.move(0, 0)
    with dashboard.page.expect_response(has_it):
        dashboard.page.hover(f"#slider-{name}")
    dashboard.page.wait_for_timeout(300)


def test_a_frame_fetched_ahead_is_drawn_at_once_and_only_in_its_own_scene(fresh_dashboard):
    dashboard = fresh_dashboard.open("predator-disease")
    dashboard.settle(jobs=True)
    page = dashboard.page
    fetch_ahead(dashboard, "alpha", 0.31)
    page.route("**/_drag", lambda route: route.fulfill(body=""))
    for value in ("0.31", "0.305"):  # the callback in between changes only the slider's own value
        field, curves = page.evaluate(SLIDE, ["alpha", value])
        assert field == value
        dashboard.settle()
        for meta, values in curves:
            assert dashboard.trace("time-series", meta)["y"] == pytest.approx(values, rel=1e-6)
    assert page.evaluate(SLIDE, ["alpha", "0.9"])[0] == "0.305"  # no neighbour stands in for it
    dashboard.settle()
    dashboard.type("alpha", 0.3)
    dashboard.type("h1", 0.41)
    assert page.evaluate(SLIDE, ["alpha", "0.31"])[0] == "0.3"
    dashboard.settle()


def test_the_browser_keeps_frames_by_the_servers_rules_and_within_its_bytes(dashboard):
    visit = Visit(source=SLOW_TO_CHOOSE)
    extents = visit.reply["extents"]
    verdict = {"persisting": ["x"], "arrived": True, "place": [1, 0]}
    request = {"scene": visit.scene, "name": "a", "position": 0.0011}
    request |= {"extents": extents, "verdict": verdict}
    basis = json.loads(json.dumps(drag_frame(request)["basis"]))
    verdicts = [None, verdict, verdict | {"arrived": False}, verdict | {"persisting": []}]
    verdicts += [verdict | {"place": place} for place in (None, [-1.2, 0], [0.8, 0])]
    cases = [(extents, one) for one in verdicts]
    cases += [(extents | {name: [-50, 50]}, verdict) for name in extents]
    fits, kept, size = dashboard.open("predator-disease").page.evaluate(
        """async ([request, cases]) => {
            const { Shelf, frameAt, opened } = await import("./assets/shelf.js");
            const headers = { "Content-Type": "application/json" };
            const reply = await fetch("_drag", { method: "POST", headers, body: request });
            const [frame] = opened(await reply.arrayBuffer()).frames;
            const shelf = new Shelf(1e5), track = shelf.track("one");
            shelf.put(track.frames, frame);
            const fits = cases.map((given) => Boolean(frameAt(track, 0.0011, ...given)));
            for (let k = 0; k < 100; k++) shelf.put(track.frames, { ...frame, position: k });
            const kept = [...track.frames.values()].flat();
            const size = kept.length * frame.bytes.byteLength;
            return [fits, kept.map(({ position }) => position), size];
        }""",
        [json.dumps(request), cases],
    )
    assert fits == [holds(basis, *case) for case in cases]
    assert set(fits) == {True, False}
    assert kept == list(range(kept[0], 100))
    assert 5e4 < size <= 1e5
