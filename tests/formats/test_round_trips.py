"""A seasonal or pulsed model that is exported and opened again is the model that it was."""

import numpy as np
import pytest

import ecoepi
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.xpp.writer import model_to_ode
from tests.zoo.specimens import NAMES, specimen

FORCED = [n for n in NAMES if specimen(n).has_time or "every" in specimen(n).equations]
OWN = [
    "N' = N*(1 - N); every 1: N = 0.6*N",
    "N' = N*(1 - N) - 0.5*N*(mod(t, 365) < 90)",
    "N' = N*(1 - N)*(1 + cos(2*pi*t)); every 1/3 from t = 1/7: N = 0.9*N",
    "N' = N*(1 - N); every T from t = T/2: N = N/2; at t = s: N = 2; T = 3; s = 1",
    "N' = -N; every 1: N += 1*(mod(t, 7) < 5)",
    "N' = N*(1 - N); when mod(t, 3) > 1: N = N/2",
]


def model_file(model, *values):
    return f"format = 1\nequations = '''\n{model_to_source(model, *values)}'''\n"


@pytest.mark.parametrize("write", [model_to_source, model_file, model_to_ode, model_to_sbml])
@pytest.mark.parametrize("name", [*OWN, *FORCED])
def test_a_forced_model_comes_back_the_same(name, write):
    model = ecoepi.parse(name) if name in OWN else specimen(name).model
    values = ({q.name: q.value for q in of} for of in (model.parameters, model.variables))
    back = ecoepi.parse(write(model, *values, model.horizon))
    assert len(back.variables) == len(model.variables)
    period = ecoepi.forcing_period(model)
    assert ecoepi.forcing_period(back) == pytest.approx(period, rel=1e-12)
    times = np.linspace(0, 3.1 * (period or 1), 12)
    ours, theirs = (ecoepi.simulate(each, times=times).states for each in (model, back))
    np.testing.assert_allclose(theirs, ours, rtol=1e-6, atol=1e-12)
    if name in OWN:
        assert ecoepi.find_outcome(back).sentence == ecoepi.find_outcome(model).sentence


def test_a_counter_that_the_equations_use_stays_a_variable():
    xml = model_to_sbml(ecoepi.parse("N' = -k*N; every 1: N += 1; k = 1"), {}, {}, 5)
    back = ecoepi.parse(xml.replace("<ci> k </ci>", "<ci> event1_count </ci>"))
    assert back.variable_names == ("N", "event1_count")


def test_a_flag_that_is_well_before_its_time_is_not_taken_for_an_exported_event():
    model = ecoepi.parse("x'=0\nglobal 1 {t-(5)+1} {x=t}\ndone")
    assert ecoepi.simulate(model, times=[0, 9]).states[-1, 0] == pytest.approx(4)
