from pathlib import Path

from PIL import Image

STORED = Path(__file__).parents[1] / "lessons" / "format-1.toml"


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

    def download(item, name):
        with page.expect_download(lambda file: file.suggested_filename.endswith(name)) as pending:
            dashboard.menu("Export", item)
        return pending.value.path()

    svg = download("as SVG", "time-series.svg").read_text(encoding="utf-8")
    assert "alpha=0.345" in svg
    assert "infected predators (y)" in svg
    assert Image.open(download("as PNG", "portrait.png")).size == (2000, 1360)
    assert "'alpha': 0.345" in download("SciPy script", "run.py").read_text()


def test_a_hidden_plot_is_not_exported_with_its_old_curves(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("holling-predator-disease", "Coexistence", "Global results").page
    dashboard.choose("#scenario", "Boom and bust")
    page.evaluate(
        """() => {
            const toImage = Plotly.toImage;
            window.pictures = 0;
            Plotly.toImage = (...given) => (pictures++, toImage(...given));
        }"""
    )
    with page.expect_download(lambda file: file.suggested_filename.endswith("bound-1.svg")):
        dashboard.menu("Export", "as SVG")
    assert page.evaluate("pictures") == 2
