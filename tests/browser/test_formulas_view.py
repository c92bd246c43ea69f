from zipfile import ZipFile


def card(dashboard, title):
    heading = dashboard.page.get_by_role("heading", name=title, exact=True)
    return dashboard.page.locator(".formulas .card", has=heading)


def test_a_click_on_r0_leads_to_conditions_that_follow_a_drag(dashboard):
    dashboard.open("predator-disease")
    dashboard.page.click("#r0")
    dashboard.settle()
    healthy = card(dashboard, "Disease-free")
    assert healthy.locator(".bad:visible").all_inner_texts() == [
        "exists, unstable",
        "✗ false, as 1.12 > 1",
    ]
    dashboard.drag("h1", 0.4, 0.7, release=False)
    healthy.get_by_text("exists, stable").wait_for()
    assert not healthy.locator(".bad:visible").count()
    card(dashboard, "Coexistence").get_by_text("does not exist now").wait_for()
    dashboard.page.mouse.up()
    dashboard.settle()
    dashboard.type("h1", 0.45)
    assert "on the boundary" in healthy.inner_text()
    dashboard.type("h2", 0)
    assert "h₂ is 0" in dashboard.text("#formulas-caution")


def test_each_root_of_a_polynomial_is_judged(dashboard):
    dashboard.open("spruce-budworm", view="Formulas")
    text = card(dashboard, "Positive").inner_text()
    assert "now 0.6834, 2, 7.317" in text
    assert "the number of positive roots is 1 or 3" in text
    assert (text.count("exists, stable"), text.count("exists, unstable")) == (2, 1)


def test_a_formula_is_copied_and_a_report_downloaded(dashboard):
    page = dashboard.open("sir-outbreak", view="Formulas").page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.locator(".formula", has=page.locator("[data-copy^='R_0']")).get_by_role("button").click()
    page.get_by_text("Copied", exact=True).wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == r"R_0 = \frac{\beta}{\gamma}"
    dashboard.type("gamma", 0.375)
    with page.expect_download() as download:
        dashboard.press("Download a report, as LaTeX")
    with ZipFile(download.value.path()) as folder:
        assert r"$\gamma$ & $0.375$" in folder.read("report.tex").decode()
        assert folder.read("series.pdf").startswith(b"%PDF")
