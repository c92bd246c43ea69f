import numpy as np
import pytest

from tests.formats.tables.test_tables import workbook

CELLS = "Day\tCells\n0\t1010\n1\t590\n2\t372\n3\t219\n4\t138\n5\t80\n"


def test_pasted_cells_are_fitted_and_undo_takes_the_fit_back(dashboard):
    page = dashboard.open_scene(source="x' = -k*x; k = 2; x(0) = 500", view="data").page
    page.fill("#data-paste", CELLS)
    dashboard.press("Use these cells")
    assert dashboard.trace("data-plot", "data:Cells")["y"].tolist() == [
        1010,
        590,
        372,
        219,
        138,
        80,
    ]

    dashboard.press("Fit")
    page.wait_for_selector("table.estimates")
    dashboard.settle()
    curve = dashboard.trace("data-plot", "curve:Cells")
    assert curve["y"] == pytest.approx(1005 * np.exp(-0.508 * curve["x"]), rel=0.02)
    assert dashboard.trace("fit-profiles", "profile:k")["y"].min() == 0

    page.click("#undo")
    dashboard.settle()
    assert (dashboard.value("k"), dashboard.value("x")) == (2, 500)


def test_a_file_may_be_dropped_anywhere_on_the_page(dashboard):
    page = dashboard.open_scene(source="x' = -x").page
    files = page.evaluate_handle(
        """text => {
            const files = new DataTransfer();
            files.items.add(new File([text], "cells.tsv"));
            return files;
        }""",
        CELLS,
    )
    page.dispatch_event("#side", "drop", {"dataTransfer": files})
    page.wait_for_selector("table.first-rows")
    assert "6 of 'Cells'" in dashboard.text("#data-reading")


def test_columns_are_coloured_at_once_and_matched_by_the_pages_labels(dashboard):
    page = dashboard.open("lotka-volterra").page
    dashboard.open_files(("pelts.csv", b"year,lynx,hares\n0,4,30\n1,6,47\n2,9,70\n"))
    assert len({trace["marker"]["color"] for trace in dashboard.traces("data-plot")}) == 2
    assert dashboard.text("#data-legend").split() == ["●", "lynx", "●", "hares"]
    lists = page.locator(".measures select")
    lists.first.select_option(label="predators (y)")
    dashboard.settle()
    assert dashboard.trace("data-plot", "curve:lynx")["y"][0] == dashboard.value("y")
    lists.last.select_option(label="a formula…")
    page.get_by_label("hares =").fill("10*x")
    page.keyboard.press("Enter")
    dashboard.settle()
    assert dashboard.trace("data-plot", "curve:hares")["y"][0] == 10 * dashboard.value("x")


def test_a_sheet_a_treatment_and_a_bound_are_chosen_on_the_page(dashboard):
    rows = [[food, day, 100 * 0.6**day + day % 2] for food in ("oats", "rice") for day in range(6)]
    book = workbook([["Day", "x"], [0, 5], [1, 3]], [["Food", "Day", "x"], *rows])
    page = dashboard.open_scene(source="x' = -k*x; k = 2; x(0) = 100", view="data").page
    dashboard.open_files(("book.xlsx", book))
    page.select_option("#data-sheet select", "S1")
    dashboard.press("Only rice")
    assert "'Day', in days, from 0 to 5" in dashboard.text("#data-time")

    page.click("#fit-bounds-title")
    upper = page.get_by_role("group", name="Bounds of k").get_by_role("textbox").last
    upper.fill("0.4")
    upper.press("Enter")
    dashboard.settle()
    assert upper.is_visible()
    dashboard.press("Fit")
    page.wait_for_selector("table.estimates")
    dashboard.settle()
    assert dashboard.value("k") == pytest.approx(0.4)
