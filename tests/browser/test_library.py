"""New, Open and Save, and the work that the browser keeps."""

import json

import numpy as np

from ecoepi.catalog.shelf import entries

DECAY = "x' = -k*x\nk = 2\nx(0) = 500\n"
TABLE = b"Day,x\n0,1010\n1,590\n2,372\n3,219\n4,138\n5,80\n"


def yours(dashboard):
    dashboard.page.click("#model")
    dashboard.page.wait_for_selector("#library")
    dashboard.settle()
    titles = dashboard.page.locator(".yours b").all_inner_texts()
    kinds = dashboard.page.locator(".yours small").all_inner_texts()
    dashboard.page.keyboard.press("Escape")
    return [(title, kind.split(",")[0]) for title, kind in zip(titles, kinds, strict=True)]


def save(dashboard, name):
    dashboard.page.keyboard.press("Control+s")
    dashboard.page.fill("#save-name", name)
    with dashboard.page.expect_download() as download:
        dashboard.page.press("#save-name", "Enter")
    dashboard.settle()
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_each_model_has_a_picture_a_sentence_and_a_source(dashboard):
    page = dashboard.open("predator-disease").page
    assert "among predators" in dashboard.text("#lead")
    assert "Ashine, 2017" in dashboard.text("#lead")
    page.click("#model")
    page.wait_for_selector("#library")
    cards = page.locator(".entry[data-model]")
    assert cards.locator("b").all_inner_texts() == [entry.title for entry in entries()]
    assert all(cards.locator("span").all_inner_texts() + cards.locator("small").all_inner_texts())
    page.wait_for_function(
        "n => [...document.images].filter(e => e.naturalWidth).length === n", arg=len(entries())
    )


def test_one_draft_is_one_entry_however_it_is_typed(dashboard):
    dashboard.open("two-prey").page.evaluate("localStorage.clear()")
    dashboard.press("New")
    assert yours(dashboard) == []
    for text in ("N' = r*N", "N' = r*N - a*N*P\nP' = a*N*P - P", "N' = r*N - a*N*P; P' = -P*a"):
        dashboard.apply(text)
    dashboard.press("Undo")
    dashboard.type("r", 0.3)
    dashboard.reload()
    dashboard.apply(dashboard.edit() + "\n#: title = Foxes")
    assert yours(dashboard) == [("Foxes", "Draft")]
    dashboard.apply(DECAY)  # another model altogether
    assert yours(dashboard) == [("Untitled model in x", "Draft"), ("Foxes", "Draft")]
    dashboard.page.click("#model")
    dashboard.press("Remove Foxes")
    dashboard.page.keyboard.press("Escape")
    assert yours(dashboard) == [("Untitled model in x", "Draft")]


def test_text_with_a_mistake_is_listed_until_it_is_mended(dashboard):
    page, mistaken = dashboard.open("two-prey").page, "x' = -k*x +\nk = 2"
    page.evaluate("localStorage.clear()")
    dashboard.press("New")
    dashboard.apply(mistaken)
    page.keyboard.press("Control+s")
    assert "not a model yet" in dashboard.text("#saving")
    page.keyboard.press("Escape")
    dashboard.pick(entries()[0].title)
    dashboard.press("New")
    assert page.input_value("#editor-text") != mistaken
    assert yours(dashboard) == [("Unfinished text", "Draft")]
    dashboard.pick("Unfinished text")
    page.wait_for_selector("#editor-problem .problem")
    assert page.input_value("#editor-text") == mistaken
    dashboard.apply(DECAY)
    assert yours(dashboard) == [("Untitled model in x", "Draft")]


def test_changing_saved_work_leaves_its_later_draft_alone(dashboard):
    page = dashboard.open_scene(source=DECAY).page
    page.evaluate("localStorage.clear()")
    save(dashboard, "Decay")
    dashboard.type("k", 3)
    for kind, value, then in (("Saved", 2, 4), ("Draft", 3, 5)):
        page.click("#model")
        page.locator(".yours small", has_text=kind).last.click()
        dashboard.settle()
        assert dashboard.value("k") == value
        dashboard.type("k", then)
    assert sorted(kind for _, kind in yours(dashboard)) == ["Draft", "Draft", "Saved"]


def test_a_draft_from_an_earlier_release_is_listed_and_opens(dashboard):
    page = dashboard.open_scene(source=DECAY, parameters={"k": 0.7}).page
    link = page.evaluate("ecoepi.link()").partition("#")[2]
    dashboard.open("two-prey")
    kept = json.dumps([{"identity": "own:0123456789abcdef", "title": "Old", "link": link}])
    page.evaluate("text => localStorage.setItem('ecoepi:recent', text)", kept)
    dashboard.pick("Old")
    assert dashboard.value("k") == 0.7


def test_saved_work_comes_back_with_its_fit_from_the_library_and_from_its_file(dashboard):
    page = dashboard.open("two-prey").page
    page.evaluate("localStorage.clear()")
    dashboard.open_files(("cells.csv", TABLE), ("decay.txt", DECAY.encode()))
    dashboard.press("Fit")
    page.wait_for_selector("table.estimates")
    dashboard.settle()
    estimates = dashboard.text("table.estimates")
    file = save(dashboard, "Cells / run 2")
    assert file[0] == "Cells run 2.ecoepi.json"
    assert yours(dashboard) == [("Cells / run 2", "Saved")]
    dashboard.type("k", 0.3)
    assert [kind for _, kind in yours(dashboard)] == ["Draft", "Saved"]

    for bring_back in (
        lambda: (page.click("#model"), page.locator(".yours .entry", has_text="Saved").click()),
        lambda: (page.evaluate("localStorage.clear()"), dashboard.open_files(file)),
    ):
        dashboard.press("New")
        assert dashboard.scene()["options"] == {}
        bring_back()
        page.wait_for_selector("table.estimates")
        dashboard.settle()
        assert dashboard.text("table.estimates") == estimates
        assert round(dashboard.value("k"), 2) == 0.51


def test_a_table_too_large_for_a_link_outlasts_a_reload_and_another_model(dashboard):
    values = np.random.default_rng(0).random(3000)
    table = "t,x\n" + "".join(f"{k},{value}\n" for k, value in enumerate(values))
    dashboard.open("lotka-volterra").open_files(("long.csv", table.encode()))
    dashboard.reload()
    assert dashboard.scene()["options"]["data"] == table
    dashboard.pick("two-prey")
    assert "data" not in dashboard.scene()["options"]
    dashboard.pick("lotka-volterra")
    assert dashboard.scene()["options"]["data"] == table


def test_a_tab_answers_before_the_server_does_and_opens_at_its_top(fresh_dashboard):
    dashboard, waiting = fresh_dashboard, []
    page = dashboard.open("predator-disease", view="Why is it stable?").page
    page.evaluate("document.getElementById('view').scrollTo(0, 300)")
    page.route("**/_dash-update-component", lambda route: waiting.append(route))
    page.get_by_role("button", name="Is the paper right?").click()
    assert page.is_visible("#working span")
    assert dashboard.text("[data-chosen]") == "Is the paper right?"
    page.unroute_all()
    dashboard.settle()
    assert page.is_hidden("#working span")
    assert page.is_visible("#claims-summary")
    assert page.evaluate("document.getElementById('view').scrollTop") == 0
