import pytest


def test_the_best_harvest_is_marked_and_clicks_move_the_slider(dashboard):
    dashboard.open("schaefer-fishery", "Overfishing", "Harvest").settle(jobs=True)
    assert "yields 16,000" in dashboard.text("#harvest-answer")
    dashboard.click_at("harvest-plot", 500, 5000)
    dashboard.page.wait_for_function("() => ecoepi.scene().parameters.E < 1000")
    assert dashboard.scene()["parameters"]["E"] == pytest.approx(500, abs=15)
    dashboard.press("Set E to 1,000")
    assert dashboard.scene()["parameters"]["E"] == 1000


def test_ranges_and_their_result_survive_a_reload(dashboard):
    dashboard.open("sir-with-births", view="Sensitivity").press("Ranges")
    dashboard.choose("[data-option=uncertain_output]", "I(200)")
    assert dashboard.page.input_value("[data-option=uncertain_output]") == "I(200)"
    dashboard.choose("[data-option=uncertain_output]", "R0")
    dashboard.choose("[aria-label='Add a range']", "R(0)")
    assert dashboard.page.input_value("[aria-label='Add a range']") == ""
    dashboard.page.get_by_label("β from").fill("0.1")
    dashboard.page.keyboard.press("Enter")
    dashboard.page.wait_for_function("() => location.hash.includes('beta:0.1:1.25,')")
    dashboard.reload()
    dashboard.settle(jobs=True)
    assert dashboard.page.get_by_label("β from").input_value() == "0.1"
    assert "β matters most" in dashboard.text("#uncertain-words")
