"""Read documents of our own, which benchmarks/sbml/documents.py builds from a few lines."""

import ecoepi
from benchmarks.sbml.documents import document
from ecoepi.formats.sbml import sbml_to_text

CLOCK = "parameter x 0\nrate x: 1\n"


def read(lines, level=3, version=2):
    return ecoepi.parse(sbml_to_text(document(lines, level, version)))


def state_at(model, time, parameters=None):
    run = ecoepi.simulate(model, parameters, times=[time])
    assert run.status == "finished", run.message
    return dict(zip(model.variable_names, run.states[0].tolist(), strict=True))


def picked(state, expected):
    return {name: state[name] for name in expected}
