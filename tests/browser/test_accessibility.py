import pytest
from axe_playwright_python.sync_playwright import Axe

from ecoepi.catalog import load
from ecoepi.web.views import views_for
from tests.browser.dashboard import Dashboard

MODEL = "holling-predator-disease"
TITLES = [view.title for view in views_for(load(MODEL))]
UNDER_WAY = """() => [...document.querySelectorAll(".job")].every(
    (job) => job.dataset.status !== "running" || job.firstChild.value > 0.15)"""


def serious_findings(page):
    violations = Axe().run(page).response["violations"]
    return [
        (found["id"], found["nodes"][0]["html"][:200])
        for found in violations
        if found["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_axe_finds_nothing_serious_in_any_view(fresh_dashboard, theme):
    dashboard = fresh_dashboard
    page = dashboard.page
    page.emulate_media(color_scheme=theme)
    dashboard.open(MODEL, "Boom and bust").press("Pin")
    findings = {}
    for title in TITLES:
        dashboard.show(title)
        if theme == "light":  # what jobs draw is there long before the slowest of them end
            page.wait_for_function(UNDER_WAY)
        findings[title] = serious_findings(page)
    page.click("#display-menu")
    findings["menu"] = serious_findings(page)
    page.keyboard.press("Escape")
    for name in ("model", "save"):
        page.click(f"#{name}")
        page.get_by_role("dialog").wait_for()
        findings[name] = serious_findings(page)
        page.keyboard.press("Escape")
    dashboard.edit()
    dashboard.menu("Lessons", "Make a lesson")
    findings["editor"] = serious_findings(page)
    assert {place: found for place, found in findings.items() if found} == {}


def test_the_keyboard_alone_moves_a_slider_and_selects_a_row(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("predator-disease").page

    def tab_to(name):
        for _ in range(120):
            page.keyboard.press("Tab")
            if page.evaluate(
                "n => [document.activeElement.id, document.activeElement.textContent].includes(n)",
                name,
            ):
                return
        pytest.fail(f"Tab never reaches {name}")

    tab_to("slider-alpha")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    tab_to("disease-free")
    page.keyboard.press("Enter")
    dashboard.settle()
    assert dashboard.value("alpha") == 0.315
    assert "disease-free" in dashboard.text("tr.selected")
    assert page.evaluate("document.activeElement.textContent") == "disease-free"
    page.keyboard.press("Tab")
    page.get_by_role("tooltip").filter(has_text="disturbance grows").wait_for()


def test_on_a_phone_nothing_scrolls_sideways_and_the_plot_stays_in_sight(browser, address):
    context = browser.new_context(
        viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True
    )
    phone = Dashboard(context.new_page(), address).open(MODEL)
    slider = phone.page.locator("#slider-w")
    slider.tap(position={"x": 220, "y": 15})
    phone.settle()
    assert phone.value("w") > 0.6
    plot, track = phone.page.locator("#time-series").bounding_box(), slider.bounding_box()
    assert 0 < plot["y"] < plot["y"] + plot["height"] < track["y"] < 844 - track["height"]
    assert phone.of_plot("time-series", "_fullLayout.yaxis._length") >= 220
    touch, x, y = context.new_cdp_session(phone.page), 200, plot["y"] + 200
    for kind, points in (("Start", [y]), ("Move", [y - 30]), ("Move", [y - 90]), ("End", [])):
        event = {"type": f"touch{kind}", "touchPoints": [{"x": x, "y": at} for at in points]}
        touch.send("Input.dispatchTouchEvent", event)
    phone.page.wait_for_function("() => document.getElementById('view').scrollTop > 0")
    too_wide = """() => ["html", "#top", "#view", "#panel", ".questions"].filter(
        name => document.querySelector(name).scrollWidth > 390)"""
    for title in TITLES:
        phone.show(title)
        assert phone.page.evaluate(too_wide) == [], title
    context.close()
    assert phone.errors == []
