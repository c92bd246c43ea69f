import numpy as np
import pytest


def test_the_working_follows_the_sliders_and_marks_the_failing_condition(dashboard):
    dashboard.open("infected-prey", view="Why is it stable?")
    assert "fails" not in dashboard.text("#why-hurwitz")
    dashboard.type("a", 0.3)
    marks = dashboard.page.locator(".hurwitz .badge").all_inner_texts()
    assert ["fails" in mark for mark in marks] == [False, True, False]
    assert dashboard.trace("discs", "points")["x"] == pytest.approx(
        [-0.11952, 0.03791, 0.03791], abs=1e-5
    )
    assert dashboard.page.is_hidden("#why-circle-card")  # this paper never uses it
    assert "unbounded" in dashboard.text("#why-reproduction")
    dashboard.choose("[data-option=selected]", "x#1")
    assert "No Jacobian" in dashboard.text("#why-verdict")


def test_the_unit_circle_is_shown_for_the_paper_that_uses_it(dashboard):
    dashboard.open("two-prey", view="Why is it stable?")
    assert "Moduli below 1" in dashboard.text("#why-circle")


def test_no_disease_free_state_is_said(dashboard):
    dashboard.open("shared-disease", view="Why is it stable?")
    assert "No disease-free state" in dashboard.text("#why-reproduction")
    dashboard.type("w2", 0)
    # The healthy cycle here. SciPy gives its period as 28.9564, and R0 along it as 0.634921.
    assert "with period 28.96\t0.6349\ta few cases die out" in dashboard.text("#why-reproduction")


def test_a_bound_is_drawn_against_the_run(dashboard):
    dashboard.open("holling-predator-disease", view="Global results")
    assert "not shown The estimate assumes that δ₁ > δ₂" in dashboard.text("#bound-0-text")
    dashboard.type("delta1", 0.4)
    dashboard.type("delta2", 0.33)
    for name, verdict, is_under in (("bound-0", "fails", False), ("bound-1", "proved", True)):
        total, estimate = (dashboard.trace(name, meta)["y"] for meta in ("total", "estimate"))
        assert np.all(total <= estimate + 1e-6) == is_under
        assert verdict in dashboard.text(f"#{name}-text")
    dashboard.type("X", 1.4)
    assert "not shown" in dashboard.text("#bound-1-text")


def test_a_function_that_rises_outside_the_papers_region_is_no_failure(dashboard):
    dashboard.open("predator-disease", view="Global results")
    assert "not shown V rises" in dashboard.text("#lyapunov-0-text")
    assert "proved" in dashboard.text("#lyapunov-1-text")


def test_the_paper_shows_its_assumptions_and_the_kind_of_each_flaw(dashboard):
    page = dashboard.open("holling-predator-disease", view="Check the paper").page
    assert dashboard.text("#claims-summary").startswith(
        "Of the 21 claims that were checked, 11 hold"
    )
    assert "Proved" not in dashboard.text("#claims")  # until a claim is unfolded
    page.click(".verdicts summary")
    assert "read from text transcriptions" in dashboard.text("main")
    assert "because it assumes that δ₁ > δ₂" in dashboard.text(".outside")
    assert "False here" not in page.text_content("#claims")
    marks = page.locator(".claim > summary > .badge").all_inner_texts()
    assert (marks[:2], marks[-1]) == (["? gap in proof", "✗ misprint"], "✓ holds")
    assert {"✗ misprint", "✗ false", "? never applies"} < set(marks)
    claim = page.locator(".claim", has_text="Theorem 1, proof")
    claim.locator("summary").click()
    dashboard.press("Load values that it covers")
    assert page.locator(".outside").count() == 0
    assert "False here" in claim.inner_text()


def test_a_counterexample_loads_into_the_sliders(dashboard):
    page = dashboard.open("infected-prey-dimensional", view="Check the paper").page
    claim = page.locator(".claim", has_text="tabulated equilibria are stable")
    claim.locator("summary").click()
    claim.get_by_role("button").click()
    dashboard.settle()
    assert (dashboard.value("a"), dashboard.value("x")) == (0.3, 0.28)
    assert "unstable saddle-focus" in dashboard.text("tr.selected")


def test_a_global_result_that_has_no_value_is_not_drawn_or_called_proved(dashboard):
    page = dashboard.open("holling-predator-disease", "Boom and bust", "Global results").page
    assert page.is_hidden("#lyapunov-0")
    dashboard.choose("#scenario", "Coexistence")
    assert page.is_visible("#lyapunov-0")
    assert len(dashboard.trace("lyapunov-0", "V")["y"]) > 100
    dashboard.type("w", 0)
    assert "divides by zero" in dashboard.text("#bound-0-text")
