import numpy as np
import pytest

from ecoepi.web.scene import Scene
from ecoepi.web.views import views_for


def test_one_changed_term_gets_its_slider_and_travels_in_the_link(dashboard):
    page = dashboard.open("predator-disease").page
    dashboard.type("alpha", 0.35)
    dashboard.apply(dashboard.edit().replace("- h2*z", "- h2*z - crowding*z^2"))
    assert (dashboard.value("alpha"), dashboard.value("crowding")) == (0.35, 1)
    assert "crowding has no value" in dashboard.text("#notes")
    dashboard.type("crowding", 0.05)
    curve = dashboard.trace("time-series", "z")["y"]
    page.evaluate("ecoepi.link()")
    page.reload()
    dashboard.settle()
    np.testing.assert_array_equal(dashboard.trace("time-series", "z")["y"], curve)
    assert "predators persist" in dashboard.text("#sentence")
    dashboard.apply(dashboard.edit().replace("z^2", "z^3"))
    assert dashboard.value("crowding") == 0.05


def test_a_mistake_is_pointed_at_and_the_text_survives_a_reload(dashboard):
    page, text = dashboard.open("two-prey").page, "x' = x - x*y\ny' = xy - y"
    dashboard.edit()
    dashboard.apply(text)
    assert "Line 2, column 6" in dashboard.text("#editor-problem")
    assert dashboard.text("#editor-lines > .mistaken:nth-child(2) mark") == "xy"
    page.wait_for_function("() => getComputedStyle(document.getElementById('view')).opacity < 0.5")
    dashboard.reload()
    page.wait_for_selector("#editor-problem .problem")
    assert page.input_value("#editor-text") == text


def test_long_lines_wrap_and_keep_their_numbers(dashboard):
    page, long = dashboard.open("two-prey").page, "x' = 1 - x" + " + 0.001*x" * 30
    dashboard.edit()
    dashboard.apply(f"{long}\n# {'w' * 200}\n\n" + "x(0) = 2\n" + "# more\n" * 60)
    heights = page.eval_on_selector_all(
        "#editor-lines > div", "all => all.map(e => e.offsetHeight)"
    )
    assert len(heights) == 65
    assert heights[0] > 4 * heights[2]
    # The text needs exactly the room that its numbered copy has made.
    overflow = "e => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
    assert page.eval_on_selector("#editor-text", overflow) == [0, 0]


def test_pasted_code_waits_for_a_click(dashboard):
    page = dashboard.open("two-prey").page
    dashboard.press("New")
    page.fill("#editor-text", "f = @(t, N) -0.1*N;  ode45(f, [0 30], 500)")
    dashboard.press("Turn it into equations")
    assert "dN/dt = -0.1*N" in dashboard.edit()
    assert dashboard.value("N") == 500


def test_a_file_goes_in_and_comes_out(dashboard):
    page = dashboard.open("two-prey").page
    text = "dN/dt = 0.5·N·(1 − N/1e8)\nN(0) = 1000\n#: horizon = 100\n"
    dashboard.open_files(("mine.txt", text.encode("utf-16")))
    assert (dashboard.edit(), dashboard.text("#model")) == (text, "mine")
    with page.expect_download() as download:
        dashboard.menu("Export", "The model, as text")
    assert download.value.path().read_text(encoding="utf-8").startswith(text)
    assert dashboard.trace("time-series", "N")["y"][-1] == pytest.approx(1e8)


def test_markup_in_a_model_stays_text(dashboard):
    page, hostile = dashboard.open("two-prey").page, "<img src=x><a href=//x>$y$</a> %{x}"
    dashboard.edit()
    dashboard.apply(
        f"format = 1\ntitle = '{hostile}'\nsummary = '{hostile}'\n"
        "equations = \"x' = r*y; y' = -x\"\n"
        f"[variables.x]\ninitial = 1\nmeaning = '{hostile}'\n"
        f"[parameters.r]\nvalue = 1\nmeaning = '{hostile}'\ngroup = '{hostile}'",
    )
    assert page.title().startswith(hostile)
    assert "<img src=x><a href=//x>$y$</a>" in page.text_content("#portrait .xtitle")
    for view in views_for(Scene.from_json(dashboard.scene()).model):
        dashboard.show(view.title)
        assert page.locator("#page img, #view a").count() == 0


def test_a_start_follows_its_formula_until_it_is_set_by_hand(dashboard):
    page = dashboard.open("two-prey").page
    dashboard.edit()
    dashboard.apply(
        "S' = -b*S*I/N\nI' = b*S*I/N - g*I\nN = 1000, b = 0.3, g = 0.1\n"
        "S(0) = N - I(0) #: never negative\n"
        "I(0) = 1",
    )

    def start():
        dashboard.settle()
        assert dashboard.trace("time-series", "S")["y"][0] == pytest.approx(dashboard.value("S"))
        return dashboard.value("S")

    def reload():
        page.evaluate("ecoepi.link()")
        page.reload()
        dashboard.settle()

    dashboard.press("Pin")
    dashboard.type("N", 2000)
    assert start() == 1999
    assert "S(0) = 999" in dashboard.text("#pin-legend")
    reload()
    dashboard.type("I", 10)
    assert start() == 1990
    dashboard.type("N", 5)
    assert "S cannot be negative" in dashboard.text("#problem-N")
    dashboard.type("N", 2000)
    dashboard.type("S", 500)
    page.click("#undo")
    assert start() == 1990
    page.click("#redo")
    assert start() == 500
    reload()
    dashboard.type("N", 3000)
    assert start() == 500
    page.click(".control .formula")
    assert start() == 2990
    dashboard.type("S", 500)
    page.click("#reset")
    assert start() == 999
    dashboard.apply(dashboard.edit().replace("N = 1000", "N = 50"))
    assert start() == 49
