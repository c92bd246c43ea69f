"""No view is blank: on every model of the library it answers, or says why not and leads on."""

import json
import re

import pytest

from ecoepi.catalog import load_entry
from ecoepi.catalog.shelf import entries
from ecoepi.web.views import views_for
from tests.typed import SEIR
from tests.web.asking import Visit, step

SCENES = {entry.id: {"model": entry.id} for entry in entries()}


def cards_in(node):
    """Those that are not hidden."""
    if isinstance(node, list):
        return [card for child in node for card in cards_in(child)]
    if not isinstance(node, dict) or node["props"].get("hidden"):
        return []
    is_a_card = "card" in node["props"].get("className", "").split()
    return [node] if is_a_card else cards_in(node["props"].get("children"))


def body_of(card):
    parts = card["props"]["children"]
    return json.dumps([part for part in parts if part and part["type"] != "Header"])


@pytest.mark.parametrize("name", SCENES)
def test_every_card_of_every_view_has_words_a_picture_or_work_under_way(name):
    for view in views_for(load_entry(name)):
        visit = Visit(**SCENES[name], view=view.id)
        reply = visit.reply
        cards = cards_in(reply["layout"])
        assert cards, view.id
        drawn = [plot for plot, figure in reply["figures"].items() if figure["data"]]
        for card in cards:
            body, whole = body_of(card), json.dumps(card)
            jobs = " ".join(re.findall(r'"data-job": "([^"]*)"', whole)).split()
            assert (
                re.search(r'"children": \[?"[^"]{3}', body)
                or any(f'"{plot}-frame"' in body for plot in drawn)
                or not reply["jobs"].keys().isdisjoint(jobs)
            ), (view.id, whole[:300])
        if reply["view_problem"]:
            leads = re.findall(r'view\\": \\"(\w+)', json.dumps(reply["layout"]))
            assert leads
            assert not any(Visit(**SCENES[name], view=to).reply["view_problem"] for to in leads)
        for job in reply["jobs"].keys() - {"thresholds"}:
            assert "problem" not in step(visit.scene, job), (view.id, job)


def test_a_view_without_an_answer_gives_the_reason_in_its_place():
    visit = Visit(source="x' = -x + exp(-t)", view="why")
    assert "depend on the time t" in json.dumps(visit.reply["layout"])
    assert "See the run" in visit.text
    assert "Jacobian" in visit.change(do="edit", text="x' = 1 - x").text


def test_why_shows_only_what_bears_on_an_epidemic():
    shown = json.dumps(cards_in(Visit(source=SEIR, view="why").reply["layout"]), ensure_ascii=False)
    assert "can the disease spread" in shown
    assert not re.search("food web|unit circle|Sujatha|cannot tell", shown)
