CUMULATIVE = (
    "I' = b*I*(1 - I) - 0.1*I\nC' = b*I*(1 - I)\nb = 0.5\nI(0) = 0.01  #: infected\nC(0) = 0"
)


def test_details_wait_in_a_tip(dashboard):
    page = dashboard.open("hastings-powell").page
    assert (
        page.inner_text("#sentence")
        == "Plants, grazers and predators persist and swing chaotically."
    )
    page.hover("#detail-mark")
    assert "Lyapunov exponent" in page.get_by_role("tooltip").inner_text()
    page.mouse.move(0, 0)
    dashboard.open("sir-with-births")
    assert not page.is_visible("#detail-mark")


def test_a_running_total_has_no_place_in_the_table_or_among_the_markers(dashboard):
    page = dashboard.open_scene(source=CUMULATIVE).page
    assert page.inner_text("#sentence") == "The disease stays endemic, with 80% infected."
    cells = page.locator("tr", has_text="run ends here").locator("td").all_inner_texts()
    assert cells[:2] == ["0.8", "—"]
