"""The page says what it assumed of an epidemic, or asks, and one click settles it in the text."""

import pytest

import ecoepi
from tests.web.asking import Visit

SEIR = (
    "S' = -3*S*I; E' = 3*S*I - E  # new\nI' = E - I; R' = I\n"
    "S(0) = 0.9; E(0) = 0; I(0) = 0.1; R(0) = 0"
)
DOUBTFUL = "x' = 1 - x - 4*x*y; y' = 4*x*y - 2*y"
XPPAUT = "par b=3\ns'=-b*s*i\ni'=b*s*i-i\nr'=i\ninit s=0.9, i=0.1, r=0\ndone"


def answered(source, is_epidemic):
    return Visit(source=source).change(do="answer-epidemic", is_epidemic=is_epidemic)


@pytest.mark.parametrize("source", [SEIR, XPPAUT])
def test_one_click_undoes_the_assumption_for_good(source):
    before = Visit(source=source)
    assert all(words in before.text for words in ("taken to be infected", "R₀ = 3", "Not an epi"))
    visit = answered(source, False)
    assert visit.reply["props"]["r0"]["children"] == ""
    assert visit.reply["props"].get("editor", {}).get("hidden", True)
    assert "not infected" in visit.scene["source"]
    assert "taken to be infected" not in Visit(**visit.scene).text


def test_the_mark_is_all_that_is_added():
    text = answered(SEIR, False).scene["source"]
    assert text.endswith("E(0) = 0  #: not infected\nI(0) = 0.1  #: not infected")
    assert "# new" in text


@pytest.mark.parametrize(("is_epidemic", "badge"), [(True, "R₀ = 2"), (False, "")])
def test_a_doubtful_model_asks_once(is_epidemic, badge):
    assert "Is y infected?" in Visit(source=DOUBTFUL).text
    again = Visit(**answered(DOUBTFUL, is_epidemic).scene)
    assert "Is y infected?" not in again.text
    assert again.reply["props"]["r0"]["children"] == badge


def test_marking_one_more_class_keeps_those_that_were_assumed():
    visit = Visit(source=SEIR).change(**{"do": "mark", "name": "R", "as": "infected"})
    model = ecoepi.parse(visit.scene["source"])
    assert [v.name for v in model.variables if v.infected] == ["E", "I", "R"]


def test_the_page_gives_r0_at_the_start_and_in_the_end():
    source = "S' = -5*S*I - S/50; I' = 5*S*I - I; R' = I + S/50; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
    text = Visit(source=source, view="why").text
    assert "R₀ = 5 at the start, 0 in the end" in text
    assert "nothing replaces them" in text


def test_the_working_looks_past_a_running_total():
    source = "I' = b*I*(1 - I) - 0.1*I; C' = b*I*(1 - I); b = 0.5; I(0) = 0.01; C(0) = 0"
    text = Visit(source=source, view="why").text
    assert "C is a running total" in text
    assert "eliminated" not in text
    assert "makes R₀ about 1%" in Visit(source=source, view="sensitivity").text
