"""Links, undo, comparison, play and presentation."""

import numpy as np
import pytest

import ecoepi

Y_RANGE = "_fullLayout.yaxis.range"


def test_the_address_holds_the_whole_scene_without_filling_the_history(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("two-prey-printed", "Line of equilibria").page
    entries = page.evaluate("history.length")
    dashboard.press("Pin")
    dashboard.drag("d", 0.2, 0.4)
    dashboard.type("x1", 0.123456789)
    dashboard.press("Log")
    dashboard.choose("[data-option=x_axis]", "x2")
    dashboard.click_at("portrait", 1, 0.5)
    dashboard.press("Lock axes")
    dashboard.press("extinction")
    page.wait_for_function("() => location.hash.includes('o.selected')")
    before = [dashboard.traces(plot) for plot in ("time-series", "portrait")]
    page.reload()
    dashboard.settle()
    np.testing.assert_equal(
        [dashboard.traces(plot) for plot in ("time-series", "portrait")], before
    )
    assert page.input_value("#scenario") == "Line of equilibria"
    assert page.evaluate("history.length") == entries


def test_a_damaged_link_opens_what_it_can(fresh_dashboard):
    dashboard = fresh_dashboard
    dashboard.page.goto(f"{dashboard.address}#v=1&model=two-prey&p.d=0.7&p.a=oops&p.b=0.5")
    dashboard.settle()
    assert [dashboard.value(name) for name in "dab"] == [0.7, 1, 0.8]
    assert "cut short" in dashboard.text("#banner")
    assert "'p.a'" in dashboard.text("#banner")


def test_the_copied_link_and_the_qr_code_are_the_address(dashboard):
    page = dashboard.open("shared-disease").page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    dashboard.type("w1", 0.77)
    dashboard.press("Share")
    dashboard.press("Copy link")
    page.get_by_text("Copied.").wait_for()
    link = page.evaluate("navigator.clipboard.readText()")
    assert "p.w1=0.77" in link
    assert link == page.url


def test_undo_takes_back_one_gesture_at_a_time(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("predator-disease").page
    dashboard.drag("alpha", 0.3, 0.7, pause=60)
    dragged = dashboard.value("alpha")
    dashboard.type("b", -1)  # refused, so not a step
    dashboard.type("a", 2)
    dashboard.pick("two-prey")
    seen = []
    for _ in range(3):
        dashboard.press("Undo")
        seen.append((dashboard.value("alpha"), dashboard.value("a")))
    assert seen == [(dragged, 2), (dragged, 1), (0.3, 1)]
    assert page.locator("#undo").is_disabled()
    page.keyboard.press("Control+Shift+Z")
    dashboard.settle()
    assert dashboard.value("alpha") == dragged
    assert "infects all" in dashboard.text("#sentence")


def test_a_pinned_run_stays_and_the_legend_names_the_difference(dashboard):
    first = dashboard.open("predator-disease").trace("time-series", "y")
    dashboard.press("Pin")
    dashboard.type("alpha", 0.12)
    np.testing.assert_array_equal(dashboard.trace("time-series", "pinA:y")["y"], first["y"])
    assert dashboard.trace("time-series", "y")["y"][-1] < 1e-4
    legend = " ".join(dashboard.text("#pin-legend").split())
    assert legend == "Now (thick): α = 0.12 A (thin): α = 0.3×"
    dashboard.press("Unpin run A")
    assert dashboard.text("#pin-legend") == ""


def test_locked_axes_hold_still(dashboard):
    dashboard.open("predator-disease")
    before = [dashboard.of_plot(plot, Y_RANGE) for plot in ("time-series", "portrait")]
    dashboard.press("Lock axes")
    dashboard.type("z", 5)
    assert [dashboard.of_plot(plot, Y_RANGE) for plot in ("time-series", "portrait")] == before
    dashboard.press("Lock axes")
    assert dashboard.of_plot("time-series", Y_RANGE)[1] >= 5


def test_the_dot_and_the_cursor_move_in_step_without_the_server(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("two-prey-printed").page
    dashboard.settle(jobs=True)
    requests = []
    page.on("request", lambda request: request.method == "POST" and requests.append(request))
    dashboard.press("Play")
    for least in (3, 10):
        t, *dot = page.wait_for_function(
            """least => {
                const t = +document.getElementById("time-cursor").dataset.time;
                const box = document.getElementById("state-dot").getBoundingClientRect();
                return t > least && [t, box.x + box.width / 2, box.y + box.height / 2];
            }""",
            arg=least,
        ).json_value()
        _, x2, y = ecoepi.simulate(ecoepi.load("two-prey-printed"), times=[t]).states[0]
        assert dot == pytest.approx(dashboard.pixel("portrait", x2, y), abs=2)
    assert requests == []


def test_a_sweep_crosses_the_threshold_by_itself_and_can_be_stopped(dashboard):
    page = dashboard.open("predator-disease").page
    page.get_by_role("button", name="Sweep α").click()
    for words in ("dies out", "stays in the predators"):
        page.locator("#sentence", has_text=words).wait_for()
    dashboard.press("Sweep α")
    stopped_at = dashboard.value("alpha")
    page.wait_for_timeout(400)
    assert dashboard.value("alpha") == stopped_at > 0.24


def test_presenting_in_a_frame_with_two_sliders_in_the_dark(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("predator-disease").page
    usual = dashboard.trace("time-series", "x")["line"]["width"]
    for item in ("(α)", "(h₁)", "Dark theme", "Present"):
        dashboard.menu("Display", item)
    assert dashboard.trace("time-series", "x")["line"]["width"] > 1.5 * usual
    link = page.evaluate("ecoepi.link()")

    page.goto(f"{dashboard.address}health")
    page.evaluate(
        """src => document.body.replaceChildren(
            Object.assign(document.createElement("iframe"), { src, width: 1300, height: 720 }))""",
        link,
    )
    frame = page.frame_locator("iframe")
    frame.locator("#field-alpha").fill("0.1")
    frame.locator("#field-alpha").press("Enter")
    frame.locator("#sentence", has_text="dies out").wait_for()
    plot = frame.locator("#portrait .js-plotly-plot")
    assert frame.locator(".control:visible").count() == 2
    assert frame.locator("html").evaluate("e => parseFloat(getComputedStyle(e).fontSize)") > 18
    assert plot.evaluate("e => e._fullLayout.paper_bgcolor") == "#1a212a"
