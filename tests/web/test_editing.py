"""The editor and the sliders follow each other."""

import pytest

import ecoepi
from ecoepi.formats.rewriting import with_values
from tests.web.asking import Visit

SIR = """# my own remark: b = 1
S' = -β*S*I; I' = β*S*I - g*I  # rates
β = 3/10, g = 0.1  # per day
S(0) = 1 - I(0); I(0) = 0.01
"""


def editing(**scene):
    return Visit(**scene).change(do="open-editor")


def text_in(visit):
    return visit.reply["text"]


def test_a_slider_rewrites_its_own_number_and_nothing_else():
    visit = editing(source=SIR)
    assert text_in(visit.change(do="type", name="beta", text="0.5")) == SIR.replace("3/10", "0.5")
    text = text_in(visit.change(do="type", name="I", text="0.2"))
    assert text == SIR.replace("3/10", "0.5").replace("0.01", "0.2")


@pytest.mark.parametrize(
    "text",
    [
        "x' = a*x - b",
        "x' = a*x - b; a = max(1, 2); b = 2e0 # a = 7",
        "x' = if(a == 1, x, b)\nat t = 3: x = 2\na=1,b=2\n#: horizon = 5",
        "par a=1 b=2\nx'=a*x-b\nx(0)=1",
    ],
)
def test_rewritten_text_reads_as_the_sliders_stand(text):
    new = with_values(text, ecoepi.parse(text), {"a": 3, "b": 1e-7}, {"x": 4}, 100)
    model = ecoepi.parse(new)
    assert {q.name: q.value for q in (*model.parameters, *model.variables)} == {
        "a": 3,
        "b": 1e-7,
        "x": 4,
    }
    assert (model.horizon, model.system.events) == (100, ecoepi.parse(text).system.events)


def test_a_typed_value_moves_the_slider_and_keeps_a_model_of_the_catalogue():
    visit = editing()
    visit.change(do="edit", text=text_in(visit).replace("alpha = 0.3", "alpha = 0.65"))
    assert (visit.scene["model"], visit.scene["parameters"]["alpha"]) == ("predator-disease", 0.65)
    assert "text" not in visit.reply


def test_a_draft_with_a_mistake_is_not_overwritten_by_a_slider():
    visit = editing(source=SIR).change(do="edit", text=SIR + "R' = (")
    assert "Line 5" in visit.text
    visit.change(do="type", name="g", text="0.2")
    assert "text" not in visit.reply
    assert "g = 0.2" in text_in(visit.change(do="open-editor"))


def test_a_click_marks_the_infected_and_brings_r0():
    visit, click = editing(source=SIR), {"do": "mark", "name": "I", "as": "infected"}
    assert "not infected" in text_in(visit.change(**click))  # it was assumed
    assert visit.reply["props"]["r0"]["children"] == ""
    text = text_in(visit.change(**click))
    assert [variable.infected for variable in ecoepi.parse(text).variables] == [False, True]
    assert all(remark in text for remark in ("my own remark", "# rates", "# per day"))
    assert visit.reply["props"]["r0"]["children"] == "R₀ = 2.97"
    for word, role in (("prey", "prey"), ("predator", "predator"), ("predator", "")):
        text = text_in(visit.change(**{"do": "mark", "name": "S", "as": word}))
        assert ecoepi.parse(text).variables[0].role == role
        assert ecoepi.parse(text).start_texts == {"S": "1 - I(0)"}
