import libsbml
import numpy as np
import pytest

import ecoepi
from ecoepi.catalog import all_ids
from ecoepi.cli import main
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.model.symbolic import TIME
from tests.export.switching_models import MODELS

OWN = {
    **{name: MODELS[name] for name in ("weeks", "fed later", "root", "vaccination")},
    "coinciding": (MODELS["swaps"][0].replace("4.5", "4"), 9),
    "reactions": (
        "S' = -b*S*I*V; I' = b*S*I*V - I; V' = I - V; b = 2\n"
        "S + I + V -> 2 I + V: b*S*I*V\nI -> : I",
        5,
    ),
    "SBML's own words": ("time' = t*inf - avogadro*time + min(pi, 1e12*time)^0.5; inf = 2", 2),
}


def valid(model, parameters=(), initial=(), horizon=10):
    xml = model_to_sbml(model, dict(parameters), dict(initial), horizon)
    document = libsbml.readSBMLFromString(xml)
    # Equation text has no units, so the file declares none.
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    assert document.getErrorLog().toString() == ""
    return xml


@pytest.mark.parametrize("name", all_ids())
def test_a_catalogue_model_is_valid_and_comes_back_whole(name):
    model = ecoepi.load(name)
    back = ecoepi.parse(valid(model, horizon=model.horizon))
    assert back.variables == model.variables
    assert set(back.parameters) == set(model.parameters)
    assert (back.title, back.citation, back.horizon) == (model.title, model.citation, model.horizon)
    point = dict(zip(model.system.parameters, model.parameter_vector(), strict=True))
    point |= {x: 0.3 + k / 10 for k, x in enumerate((*model.system.variables, TIME))}
    for ours, theirs in zip(model.system.rates, back.system.rates, strict=False):
        assert float(theirs.xreplace(point)) == pytest.approx(float(ours.xreplace(point)), 1e-12)


@pytest.mark.parametrize("name", OWN)
def test_switches_and_events_come_back(name):
    text, horizon = OWN[name]
    model = ecoepi.parse(text)
    back, times = ecoepi.parse(valid(model)), np.linspace(0, horizon, 19)
    ours, theirs = (ecoepi.simulate(each, times=times).to_frame() for each in (model, back))
    np.testing.assert_allclose(theirs[ours.columns], ours, rtol=1e-7, atol=1e-12)
    assert [r.changes for r in back.reactions] == [r.changes for r in model.reactions]


def test_a_start_that_was_set_stops_following_its_formula():
    model = ecoepi.parse("S' = -S; I' = S; N = 10; S(0) = N - I(0); I(0) = N/10")
    back = ecoepi.parse(valid(model, {"N": 20}, {"I": 3}))
    assert back.vectors({"N": 50}, None)[1].tolist() == [47, 3]


def test_markup_in_a_title_stays_text():
    model = ecoepi.parse("x' = 1\nx(0) = 1  #: </a>&\x07\n#: title = <i>\n#: summary = a<b & ]]>")
    back = ecoepi.parse(valid(model))
    assert (back.title, back.summary, back.variables[0].meaning) == (
        "<i>",
        "a<b & ]]>",
        "</a>&",
    )


def test_the_command(capsys):
    main(["export", "sir-with-births", "--format", "sbml", "-p", "beta=2.5"])
    assert ecoepi.parse(capsys.readouterr().out).parameter_vector().max() == 2.5
