import numpy as np
import pytest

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


def test_a_file_may_be_dropped_anywhere_on_the_view(dashboard):
    page = dashboard.open_scene(source="x' = -x", view="data").page
    files = page.evaluate_handle(
        """text => {
            const files = new DataTransfer();
            files.items.add(new File([text], "cells.tsv"));
            return files;
        }""",
        CELLS,
    )
    page.dispatch_event(".drop-zone", "drop", {"dataTransfer": files})
    page.wait_for_selector("table.first-rows")
    assert "6 of 'Cells'" in dashboard.text("#data-reading")
