import re
from pathlib import Path

from PIL import Image

STORED = Path(__file__).parents[1] / "lessons" / "format-1.toml"

FIGURES = re.compile("^Figures")  # the report's item speaks of figures too


def test_a_lesson_asks_then_reveals_and_survives_a_reload(dashboard):
    page = dashboard.open("two-prey").page
    dashboard.menu("Lessons", "Harvesting as disease control")
    assert ("stays" in dashboard.text("#sentence"), dashboard.text("#lesson .answer")) == (True, "")
    assert page.locator(".control:visible").count() == 1
    dashboard.press("Reveal")
    page.evaluate("ecoepi.link()")
    page.reload()
    dashboard.settle()
    assert "dies out" in dashboard.text("#sentence")
    assert dashboard.text("#lesson .answer").startswith("More")
    dashboard.press("Next")
    assert (dashboard.value("h1"), dashboard.value("h2")) == (0.4, 0.2)

    dashboard.open_files(STORED)
    page.locator("#lesson", has_text="<b>coexist</b>").wait_for()
    dashboard.press("Close the lesson")
    assert page.locator(".control:visible").count() == 13


def test_figures_and_files_are_downloaded_with_their_values(dashboard):
    page = dashboard.open("predator-disease").page
    dashboard.type("alpha", 0.345)

    def download(press):
        with page.expect_download() as pending:
            press()
        return pending.value.path()

    dashboard.menu("Export", FIGURES)
    page.get_by_label("The label time").fill("Time (years)")
    page.keyboard.press("Enter")
    svg = download(lambda: dashboard.press("SVG")).read_text(encoding="utf-8")
    assert all(text in svg for text in ("alpha=0.345", "infected predators (y)", "Time (years)"))
    dashboard.press("Phase portrait")
    assert Image.open(download(lambda: dashboard.press("PNG"))).size == (2000, 1360)
    assert download(lambda: dashboard.press("PDF")).read_bytes().startswith(b"%PDF")
    page.keyboard.press("Escape")
    assert "'alpha': 0.345" in download(lambda: dashboard.menu("Export", "SciPy")).read_text()
    values = download(lambda: dashboard.menu("Export", "The parameters")).read_text("utf-8")
    assert "alpha,transmission between predators,0.345" in values


def test_a_hidden_plot_is_not_exported_with_its_old_curves(dashboard):
    page = dashboard.open("holling-predator-disease", "Coexistence", "Global results").page
    dashboard.choose("#scenario", "Boom and bust")
    dashboard.menu("Export", FIGURES)
    offered = page.get_by_role("group", name="Figure").get_by_role("button").all_inner_texts()
    assert [title.partition(".")[0] for title in offered] == ["Bound", "Bound"]
