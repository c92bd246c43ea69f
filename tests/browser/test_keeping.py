"""Nothing is lost, and what a lecturer reaches for is there."""

import re
import sys
from pathlib import Path

import pytest

from ecoepi.web import views
from ecoepi.web.server.app import create_app
from tests.browser.dashboard import Dashboard
from tests.web.servers import running

OWN = "u' = r*u*(1 - u)\nr = 2\n#: title = My logistic"


def go(dashboard, steps):
    before = dashboard.page.evaluate_handle("ecoepi.scene()")
    dashboard.page.evaluate("steps => history.go(steps)", steps)
    dashboard.page.wait_for_function("before => ecoepi.scene() !== before", arg=before)
    dashboard.settle()


def test_coming_back_to_a_model_or_a_view_finds_it_as_it_was(dashboard):
    dashboard.open("predator-disease").type("alpha", 0.41)
    dashboard.pick("two-prey")
    dashboard.show("Why is it stable?")
    go(dashboard, -1)
    assert (dashboard.scene()["model"], dashboard.page.is_visible("#portrait")) == (
        "two-prey",
        True,
    )
    go(dashboard, -1)
    assert dashboard.value("alpha") == 0.41

    dashboard.edit()
    dashboard.apply(OWN)
    dashboard.page.fill("#editor-text", OWN.replace("r = 2", "r = 3"))  # applied by itself
    dashboard.page.wait_for_function("() => document.getElementById('field-r').value == 3")
    dashboard.type("r", 1.5)
    assert dashboard.edit() == OWN.replace("r = 2", "r = 1.5")
    dashboard.pick("predator-disease")
    assert dashboard.value("alpha") == 0.41
    dashboard.page.evaluate("sessionStorage.clear()")
    dashboard.pick("My logistic")
    assert dashboard.value("r") == 1.5


def test_a_lesson_is_made_presented_and_stepped_through_with_a_clicker(dashboard):
    page = dashboard.open("predator-disease").page
    dashboard.menu("Lessons", "Make a lesson")
    page.fill("#lesson-title", "Harvest")
    dashboard.press("Capture this scene for the question")
    page.fill("#lesson-question", "And with more?")
    dashboard.type("h1", 0.6)
    dashboard.press("Capture this scene for the reveal")
    page.fill("#lesson-answer", "It clears.")
    dashboard.press("Open it, to share as a link")
    dashboard.menu("Display", "Present")
    assert all(map(page.is_visible, ("#share", "#lessons-menu", "#model")))
    page.focus("#slider-alpha")
    for key, h1, answer in (("PageDown", 0.6, "It clears."), ("PageUp", 0.4, "")):
        page.keyboard.press(key)
        dashboard.settle()
        assert (dashboard.value("h1"), dashboard.value("alpha")) == (h1, 0.3)
        assert dashboard.text("#lesson .answer") == answer
        assert ("h₁ = 0.4" in dashboard.text("#pin-legend")) == bool(answer)

    page.locator(".card:has(#portrait) .enlarge").click()
    page.wait_for_function(
        "() => document.querySelector('#portrait .js-plotly-plot')._fullLayout.width > 1300"
    )
    dashboard.drag("alpha", 0.3, 0.5)
    assert dashboard.value("alpha") == pytest.approx(0.5, abs=0.02)
    page.keyboard.press("Escape")
    assert page.locator("#portrait").bounding_box()["width"] < 700
    assert dashboard.of_plot("time-series", "_fullLayout.yaxis._length") > 380
    assert dashboard.of_plot("time-series", "_fullLayout.font.size") > 20
    page.keyboard.press("Escape")
    dashboard.settle()
    assert "present" not in dashboard.scene()["options"]


@pytest.fixture
def documented_view(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "development.md").read_text(encoding="utf-8")
    (tmp_path / "peaks").mkdir()
    code = re.search(r"## Add a view.*?```python\n(.*?)```", manual, re.DOTALL)[1]
    (tmp_path / "peaks" / "__init__.py").touch()
    (tmp_path / "peaks" / "view.py").write_text(code)
    monkeypatch.setattr(views, "__path__", [*views.__path__, str(tmp_path)])
    views.all_views.cache_clear()
    yield
    views.all_views.cache_clear()
    del sys.modules["ecoepi.web.views.peaks"], sys.modules["ecoepi.web.views.peaks.view"]


@pytest.mark.usefixtures("documented_view")
def test_the_view_in_the_manual_runs(context):
    with running(create_app().server) as port, context.new_page() as page:
        dashboard = Dashboard(page, f"http://127.0.0.1:{port}/").open_scene(view="peaks")
        page.locator("#peak-words", has_text="The highest is 0.8.").wait_for()
        dashboard.type("x", 1.23456)
        page.locator("#peak-words", has_text="is 1.23.").wait_for()
        assert dashboard.traces("peak-bars")[0]["y"][0] == pytest.approx(1.23456)
        page.locator("#peak-digits").get_by_role("slider").press("ArrowRight")
        page.locator("#peak-words", has_text="is 1.235.").wait_for()
        assert "[native code]" in page.evaluate("fetch.toString()")
    assert dashboard.errors == []
