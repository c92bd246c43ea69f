from benchmarks.size.models import age_groups


def test_twelve_classes_keep_their_verdicts_in_sight(dashboard):
    page = dashboard.open_scene(source=age_groups(12)[0]).page
    assert dashboard.text("#equilibria tr.stable .verdict").endswith("stable focus")
    card = page.locator("#stability-table").bounding_box()
    for verdict in page.locator("#equilibria .verdict").all():
        box = verdict.bounding_box()
        assert box["x"] + box["width"] <= card["x"] + card["width"]
        assert box["y"] + box["height"] <= card["y"] + card["height"]
    page.get_by_label("Find a slider").fill("gam")
    assert (page.is_visible("#slider-gamma"), page.is_visible("#slider-beta")) == (True, False)
    page.get_by_label("Find a slider").fill("")
