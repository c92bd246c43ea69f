import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.catalog import model_ids

COUNT_REDRAWS = """() => {
    window.redraws = 0;
    const graph = document.querySelector("#time-series .js-plotly-plot");
    let painted = graph.moving;
    (function look() {
        redraws += graph.moving !== painted;
        painted = graph.moving;
        requestAnimationFrame(look);
    })();
}"""


def assert_plots(dashboard, model_id, parameters=None, initial=None):
    model = ecoepi.load(model_id)
    for column, name in enumerate(model.variable_names):
        curve = dashboard.trace("time-series", name)
        expected = ecoepi.simulate(model, parameters, initial, curve["x"]).states[:, column]
        assert_allclose(curve["y"], expected, rtol=1e-3)


def row_names(dashboard):
    return dashboard.page.locator(".equilibria tbody button").all_inner_texts()


def test_every_model_opens_with_everything_in_sight_and_asks_no_other_host(fresh_dashboard):
    dashboard = fresh_dashboard
    page, requests = dashboard.page, []
    page.on("request", lambda request: requests.append(request.url))
    dashboard.open("predator-disease")
    for name in model_ids():
        model = ecoepi.load(name)
        dashboard.change(model=name)
        assert_plots(dashboard, name, model.scenarios[0].parameters, model.scenarios[0].initial)
        sliders = page.locator(".control input[type=range]").count()
        assert sliders == len(model.parameters) + len(model.variables) + 1
        for selector in (
            "#panel",
            "#equations",
            "#time-series",
            "#portrait",
            "#marker-key",
            ".equilibria",
            "#spectrum",
            "#help",
        ):
            box = page.locator(selector).bounding_box()
            assert box["x"] + box["width"] <= 1366, (name, selector)
            assert box["y"] + box["height"] <= 768, (name, selector)
        assert page.eval_on_selector(".table-card .scroller", "e => e.scrollWidth <= e.clientWidth")
        page.wait_for_selector("#equations svg")
        assert page.locator("#equations [data-mjx-error]").count() == 0
        assert model.citation.title in dashboard.text("#citation")
    assert [url for url in requests if not url.startswith(dashboard.address)] == []


def test_the_pickers_change_model_and_form(dashboard):
    dashboard.open("predator-disease").pick("two-prey")
    assert_plots(dashboard, "two-prey")
    dashboard.press("As printed")
    assert "cycle with period" in dashboard.text("#sentence")
    assert "nothing limits the prey" in dashboard.text("#form-note")


def test_an_unknown_model_opens_the_default_and_says_so(fresh_dashboard):
    dashboard = fresh_dashboard
    dashboard.open("<b>nonesuch</b>")
    assert "'<b>nonesuch</b>'" in dashboard.text("#banner")
    assert_plots(dashboard, "predator-disease")


@pytest.mark.parametrize("latency", [0, 300])
def test_plots_follow_a_drag_and_end_on_the_final_value(fresh_dashboard, latency):
    dashboard = fresh_dashboard
    page = dashboard.open("predator-disease").page
    page.context.new_cdp_session(page).send(
        "Network.emulateNetworkConditions",
        {"offline": False, "latency": latency, "downloadThroughput": -1, "uploadThroughput": -1},
    )
    page.evaluate(COUNT_REDRAWS)
    for lap in range(20):  # the hand never rests, and keeps going until three redraws are seen
        dashboard.drag("alpha", *[(0.3, 0.1), (0.1, 0.3)][lap % 2], pause=20, release=False)
        if page.evaluate("redraws") >= 3:
            break
    assert page.evaluate("redraws") >= 3
    dashboard.drag("alpha", 0.3, 0.8)
    assert dashboard.value("alpha") == pytest.approx(0.8, abs=0.02)
    assert_plots(dashboard, "predator-disease", {"alpha": dashboard.value("alpha")})
    assert "infects all the predators" in dashboard.text("#sentence")


def test_an_update_draws_each_plot_once(dashboard):
    """Margins that depend on the labels can make Plotly go round in circles."""
    page = dashboard.open("predator-disease").page
    dashboard.type("alpha", 0.5)
    page.evaluate(
        """() => {
            window.drawn = [];
            for (const plot of document.querySelectorAll(".js-plotly-plot"))
                plot.on("plotly_beforeplot", () => void drawn.push(plot.parentElement.id));
        }"""
    )
    dashboard.type("alpha", 0.501)
    assert sorted(page.evaluate("drawn")) == ["portrait", "spectrum", "time-series"]


def test_rows_keep_their_order_as_equilibria_come_and_go(dashboard):
    whole = row_names(dashboard.open("predator-disease"))
    for alpha in (0.1, 0.7):
        dashboard.type("alpha", alpha)
        assert row_names(dashboard) == whole[:-1]


def test_typed_values_are_exact_even_outside_the_range(dashboard):
    dashboard.open("predator-disease")
    for name, text in {"alpha": "3e-6", "h1": "0,5", "a": "12.3456", "x": " 1/4 "}.items():
        dashboard.type(name, text)
    assert_plots(
        dashboard, "predator-disease", {"alpha": 3e-6, "h1": 0.5, "a": 12.3456}, {"x": 0.25}
    )
    dashboard.type("time-horizon", 7)
    assert dashboard.trace("time-series", "x")["x"][-1] == 7
    dashboard.press("Reset")
    assert dashboard.value("a") == 1
    assert_plots(dashboard, "predator-disease")


def test_a_bad_entry_is_marked_and_the_plots_stay(dashboard):
    dashboard.open("two-prey")
    entries = {
        "a": ("fast", "not a number"),
        "b": ("-1", "cannot be negative"),
        "k1": ("0", "divide by zero"),
        "k2": ("1,000", "1000 or 1.000"),
        "p1": ("", "not a number"),
        "time-horizon": ("1e300", "at most"),
    }
    for name, (text, _) in entries.items():
        dashboard.type(name, text)
    for name, (text, reason) in entries.items():
        assert reason in dashboard.text(f"#problem-{name}")
        assert dashboard.page.input_value(f"#field-{name}") == text
    assert_plots(dashboard, "two-prey")
    dashboard.type("d", 0.5)  # the other controls still work
    assert_plots(dashboard, "two-prey", {"d": 0.5})
    dashboard.type("b", 0.8)
    assert dashboard.text("#problem-b") == ""


def test_a_broken_assumption_gets_a_note_and_is_still_drawn(dashboard):
    dashboard.open("predator-disease").type("c", 1)
    assert "b > c" in dashboard.text("#notes")
    assert_plots(dashboard, "predator-disease", {"c": 1})


def test_a_logarithmic_slider_reaches_zero_and_tiny_populations_are_drawn(dashboard):
    dashboard.open("shared-disease", "The paper's numbers").press("Log")
    assert 1e-192 < dashboard.trace("time-series", "x")["y"].min() < 1e-190
    assert "die" not in dashboard.text("#sentence")
    dashboard.drag("w2", 0.7, 0.5)
    assert dashboard.value("w2") == pytest.approx(np.sqrt(0.001 * 3), rel=0.15)
    dashboard.drag("w2", 0.5, -0.05)
    assert dashboard.value("w2") == 0


def test_a_click_starts_another_run_in_the_plane_shown(dashboard):
    dashboard.open("predator-disease").choose("[data-option=y_axis]", "y")
    assert "z = 0.4" in dashboard.text("#portrait-caption")
    dashboard.click_at("portrait", 0.2, 0.35)
    run = dashboard.trace("portrait", "run:1")
    assert [run["x"][0], run["y"][0]] == pytest.approx([0.2, 0.35], abs=0.01)
    start = {"x": run["x"][0], "y": run["y"][0], "z": 0.4}
    end = ecoepi.simulate(ecoepi.load("predator-disease"), None, start).states[-1]
    assert [run["x"][-1], run["y"][-1]] == pytest.approx(end[:2], rel=1e-4)
    dashboard.press("Clear added runs")
    assert "run:1" not in [trace.get("meta") for trace in dashboard.traces("portrait")]


def test_selecting_a_row_highlights_it_and_shows_its_eigenvalues(dashboard):
    dashboard.open("predator-disease")
    assert "coexistence" in dashboard.text("tr:has(.badge:not(:empty))")
    dashboard.press("disease-free")
    halo, values = (
        dashboard.trace("portrait", "selected"),
        dashboard.trace("spectrum", "eigenvalues"),
    )
    assert [*halo["x"], *halo["y"]] == pytest.approx([1 / 3, 5 / 6])
    assert dashboard.trace("time-series", "level:z")["y"] == pytest.approx([5 / 6] * 2)
    assert values["x"] == pytest.approx([-1 / 6, -1 / 6, 0.05])
    dashboard.drag("alpha", 0.3, 0.4)
    assert "disease-free" in dashboard.text("tr.selected")


def test_a_missing_jacobian_and_a_line_of_equilibria_are_said(dashboard):
    dashboard.open("infected-prey").press("healthy prey only")
    assert "grows at rate 0.75" in dashboard.text("#spectrum-note")
    assert "line of equilibria" in dashboard.text(".equilibria")


def test_zoom_survives_an_update_and_a_double_click_undoes_it(dashboard):
    page = dashboard.open("predator-disease").page
    page.mouse.move(*dashboard.pixel("portrait", 0.3, 0.3))
    page.mouse.down()
    page.mouse.move(*dashboard.pixel("portrait", 0.6, 0.7), steps=4)
    page.mouse.up()
    dashboard.drag("alpha", 0.3, 0.35)
    assert dashboard.of_plot("portrait", "_fullLayout.xaxis.range") == pytest.approx(
        [0.3, 0.6], abs=0.01
    )
    assert np.nanmin(dashboard.trace("portrait", "field")["x"]) > 0.29
    page.mouse.dblclick(*dashboard.pixel("portrait", 0.35, 0.35))
    page.wait_for_function(
        "() => document.querySelector('#portrait .js-plotly-plot').layout.xaxis.range[1] > 1"
    )
    page.wait_for_timeout(400)
    assert dashboard.scene()["starts"] == []


def test_the_camera_survives_an_update(dashboard):
    page = dashboard.open("predator-disease").page
    dashboard.press("3D")
    eye = "_fullLayout.scene._scene.getCamera().eye"
    first, box = dashboard.of_plot("portrait", eye), page.locator("#portrait").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 130, steps=5)
    page.mouse.up()
    page.wait_for_timeout(500)
    turned = dashboard.of_plot("portrait", eye)
    assert turned != pytest.approx(first, abs=0.1)
    dashboard.type("alpha", 0.7)
    assert dashboard.of_plot("portrait", eye) == pytest.approx(turned, abs=0.02)
    assert dashboard.trace("portrait", "run:0")["z"][-1] < 0.01


def test_a_run_that_blows_up_is_drawn_as_far_as_it_goes(dashboard):
    dashboard.open("two-prey-printed", "Unbounded growth").type("time-horizon", 5000)
    assert "grows without bound" in dashboard.text("#sentence")
    assert np.isfinite(dashboard.trace("time-series", "x2")["y"]).all()
