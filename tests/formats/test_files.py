from pathlib import Path

import pytest

import ecoepi
from ecoepi.catalog import model_ids
from ecoepi.formats.source import model_from_source, model_to_source

STORED = Path(__file__).parent / "format-1.toml"
TEXT = STORED.read_text(encoding="utf-8")
# Editor text as links carry it in format 1. Never change it.
STORED_SOURCE = """H' = r*H*(1 - H/K)
r = 1.5  #: growth rate | group = Growth | range = 0.1 to 3 | scale = log | never negative
K = 10
H(0) = 5  #: sick hares | role = prey | infected | species = hares | range = 0 to 20
#: title = Hares
#: horizon = 40
#: format = 1
"""


def test_a_stored_file_opens_whole():
    model = ecoepi.load(STORED)
    assert ecoepi.find_equilibria(model)[-1].state == pytest.approx({"H": 4, "L": 1.8})
    assert [e.name for e in ecoepi.find_equilibria(model)][1:] == ["hares only", "coexistence"]
    scenario = model.scenario("Lynx starve")
    assert (scenario.initial, scenario.horizon) == ({"H": 5, "L": 2}, 40)
    assert not model.assumptions[0].holds(scenario.parameters)
    assert (model.parameters[1].logarithmic, model.citation.authors) == (True, "A. J. Lotka")


def test_stored_editor_text_opens_whole():
    model = model_from_source(STORED_SOURCE)
    (hares,), (r, _) = model.variables, model.parameters
    assert (model.title, model.horizon) == ("Hares", 40)
    assert (hares.meaning, hares.role, hares.species) == ("sick hares", "prey", "hares")
    assert hares.infected
    assert (r.group, r.range, r.logarithmic, r.may_be_negative) == ("Growth", (0.1, 3), True, False)


@pytest.mark.parametrize("name", model_ids())
def test_the_editors_text_is_the_same_model(name):
    model = ecoepi.load(name)
    values = ({q.name: q.value for q in group} for group in (model.parameters, model.variables))
    again = model_from_source(model_to_source(model, *values, model.horizon))
    for part in ("variables", "parameters", "title", "horizon", "latex"):
        assert getattr(again, part) == getattr(model, part)
    assert again.system.rates == model.system.rates


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_other_systems_save_them(tmp_path, encoding, newline):
    path = tmp_path / "saved.TOML"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert ecoepi.load(str(path)).summary == "Räuber und Beute."


def test_a_legacy_encoding_is_not_guessed(tmp_path):
    (path := tmp_path / "old.toml").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(ecoepi.InputError, match="Line 4 is not UTF-8"):
        ecoepi.load(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1\n", "", "format is missing"),
        ("format = 1\n", "format = 2\n", "Upgrade"),
        ("horizon", "horizont", "Did you mean 'horizon'"),
        ("value = 1.5", 'value = "1.5"', "parameters.r.value must be a number"),
        ("[1, 1000]", "[0, 1000]", "above 0 on a log scale"),
        ("[0, 3]", "[3]", r"\[low, high\]"),
        ('role = "prey"', 'role = "plant"', "Choose from: prey, predator"),
        ("- d*L", "", "parameters.d is no parameter"),
        ("{ d = 3 }", "{ q = 3 }", "scenario 'Lynx starve'.*no parameter 'q'"),
        ("0 < d <", "0 < H <", "'H' is not defined"),
        ("a*H*L/2", "a*H*L/)", "In equations: Line 2"),
        ("[citation]", "[citation", "not valid TOML"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, old, new, words):
    (path := tmp_path / "mine.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ecoepi.InputError, match=f"mine.toml: .*{words}"):
        ecoepi.load(path)
