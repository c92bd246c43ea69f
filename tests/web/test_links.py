import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecoepi.catalog import model_ids
from ecoepi.web.scene import Scene
from ecoepi.web.scene.links import write_link
from ecoepi.web.shell.navigation import scene_at as read_link

# Links that users hold. Add to this file, and never change what is in it.
STORED = json.loads((Path(__file__).parent / "links-format-1.json").read_text(encoding="utf-8"))
WHOLE = STORED[0]["link"]


@pytest.mark.parametrize("case", STORED, ids=[case["about"] for case in STORED])
def test_a_stored_link_opens_whole(case):
    assert read_link(case["link"]) == (case["scene"], "")


@pytest.mark.parametrize("case", STORED, ids=[case["about"] for case in STORED])
def test_a_scene_survives_being_written(case):
    assert read_link(write_link(Scene.from_json(case["scene"]))) == (case["scene"], "")


@pytest.mark.parametrize("name", model_ids())
def test_a_link_does_not_lean_on_the_defaults(name):
    scene = Scene.from_json({"model": name})
    data, _ = read_link(write_link(scene))
    assert (data["parameters"], data["initial"]) == (scene.parameter_values, scene.initial_values)


def test_a_link_cut_anywhere_never_gives_a_wrong_number():
    whole = read_link(WHOLE)[0]
    for length in range(2, len(WHOLE)):
        data, notice = read_link(WHOLE[:length])
        assert "cut short" in notice
        assert data["parameters"].items() <= whole["parameters"].items()
        assert data.get("horizon") in (None, whole["horizon"])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("p.a=fast", "'p.a' cannot be read"),
        ("p.a=nan", "a must be a finite number"),
        ("p.q=1", "no parameter 'q'"),
        ("i.x=-1", "cannot be negative"),
        ("t=1e300", "at most"),
        ("view=nowhere", "no view 'nowhere'"),
        ("j.zoom={", "cannot be read"),
        ("z.text=AAAA", "cannot be read"),
        ("pin=model:two-prey", "cannot be read"),
        ("colour=red", "'colour' is not known"),
    ],
)
def test_a_damaged_entry_is_named_and_the_rest_opens(damage, words):
    data, notice = read_link(f"v=1&model=predator-disease&{damage}&p.b=0.9&end=1")
    assert data["parameters"] == {"b": 0.9}
    assert words in notice


def test_values_for_a_lost_model_are_not_put_into_another():
    data, notice = read_link("v=1&model=gone&p.a=2&end=1")
    assert data["parameters"] == {}
    assert "no model 'gone'" in notice


def test_a_later_format_opens_as_far_as_it_can():
    data, notice = read_link("v=2&model=two-prey&p.d=0.5&end=1")
    assert data["parameters"] == {"d": 0.5}
    assert "format is '2'" in notice


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, len(WHOLE)), st.integers(0, 9), st.text(max_size=6))
def test_any_damage_leaves_a_scene_that_opens(position, length, text):
    data, _ = read_link(WHOLE[:position] + text + WHOLE[position + length :])
    assert write_link(Scene.from_json(data)).startswith("v=1&model=")


# Written by the first release, with the values and the rates at the start that it showed.
OWN = json.loads(
    (Path(__file__).parent / "own-model-links-format-1.json").read_text(encoding="utf-8")
)
SIR = "S' = -b*S*I/N; I' = b*S*I/N; N = 1000; b = 0.3; I(0) = 1\nS(0) = N - I(0) #: never negative"


def reopened(link):
    data, notice = read_link(link)
    assert not notice
    return Scene.from_json(data)


@pytest.mark.parametrize("case", OWN, ids=[case["about"] for case in OWN])
def test_a_stored_model_means_what_it_meant(case):
    first = reopened(case["link"])
    for scene in (first, reopened(write_link(first))):
        assert (scene.parameter_values, scene.initial_values) == (
            case["parameters"],
            case["initial"],
        )
        system = scene.model.system
        symbols = (*system.variables, *system.parameters)
        values = dict(zip(symbols, (*scene.initial, *scene.parameters), strict=True))
        assert [float(rate.subs(values)) for rate in system.rates] == pytest.approx(case["rates"])


def test_a_word_with_no_value_in_the_link_is_a_product():
    bare = "&".join(part for part in OWN[0]["link"].split("&") if not part.startswith("p"))
    assert reopened(bare).model.parameter_names == ("beta", "gamma")
    assert "Did you mean beta*S*I?" in reopened(OWN[0]["link"]).model.notes[0]


@pytest.mark.parametrize(
    ("initial", "following", "start"),
    [({}, ("S",), 4999), ({"I": 2000}, ("S",), 3000), ({"S": 7}, (), 7), ({"S": 4999}, (), 4999)],
)
def test_a_link_knows_which_starts_follow(initial, following, start):
    scene = Scene.from_json({"source": SIR, "parameters": {"N": 5000}, "initial": initial})
    again = reopened(write_link(scene))
    assert (again.following, again.initial_values["S"]) == (following, start)


def test_a_link_whose_formula_has_no_valid_start_still_opens():
    link = write_link(Scene.from_json({"source": SIR})).replace("&i.S=999", "")
    data, notice = read_link(link.replace("N=1000", "N=0.5"))
    assert "S cannot be negative" in notice
    assert Scene.from_json(data).parameter_values["N"] == 0.5
