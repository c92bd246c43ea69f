"""Judge one file or one model, and say how it came out."""

import re
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

import ecoepi
from ecoepi.formats.sbml import decode_xml, model_to_sbml, sbml_to_text
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

AGREES = "agrees"
AGREEMENT = 1e-5  # of each variable's largest value


def road_runner(xml: str, model: Model, times: Array) -> dict[str, Array]:
    """The model's variables that the file has too, each in the unit of its symbol."""
    import roadrunner  # not needed for the Test Suite's own references

    document = libsbml.readSBMLFromString(xml)
    selections = {}
    for name in model.variable_names:
        if (element := document.getModel().getElementBySId(name)) is not None:
            selections[name] = f"[{name}]" if _is_concentration(element) else name
    runner = roadrunner.RoadRunner(xml)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-20
    runner.integrator.maximum_num_steps = 1_000_000
    runner.integrator.maximum_time_step = times[-1] / 2000  # it does not look for pulses
    table = np.array(runner.simulate(times=times.tolist(), selections=list(selections.values())))
    return dict(zip(selections, table.T, strict=True))


def beside_road_runner(xml: str, model: Model, times: Array) -> str:
    run = ecoepi.simulate(model, times=times)
    if run.status != "finished":
        return f"stops: {run.status}"
    for name, theirs in road_runner(xml, model, times).items():
        gaps = np.abs(run.states[:, model.variable_names.index(name)] - theirs)
        if not gaps.max() <= AGREEMENT * np.abs(theirs).max() + 1e-12:
            return f"DIFFERS in {name}, by {gaps.max():.2g} at t = {times[gaps.argmax()]:g}"
    return AGREES


def imported(xml: str, times: Array) -> str:
    return beside_road_runner(xml, ecoepi.parse(sbml_to_text(xml)), times)


def exported(model: Model, end: float) -> str:
    # Off the round times, where the two report different sides of an event.
    times = end * np.append(0, np.linspace(0.0137, 0.9971, 40))
    return beside_road_runner(model_to_sbml(model, {}, {}, end), model, times)


def suite_case(folder: Path) -> str:
    """A case of the SBML Test Suite, in the highest level that the folder has."""
    xml = decode_xml(max(folder.glob("*.xml"), key=lambda path: path.name[-8:]).read_bytes())
    pairs = re.findall(r"(\w+):(.*)", next(folder.glob("*settings.txt")).read_text())
    settings = {key: value.replace(",", " ").split() for key, value in pairs}
    try:
        model = ecoepi.parse(sbml_to_text(xml))
    except ecoepi.InputError as error:
        return "refused: " + re.sub(r"^Line \d+: ", "", str(error))
    times, *columns = np.genfromtxt(next(folder.glob("*results.csv")), delimiter=",")[1:].T
    run = ecoepi.simulate(model, times=times)
    if run.status != "finished":
        return f"stops: {run.status}"
    expected = dict(zip(settings["variables"], columns, strict=True))
    ours = dict(zip(model.variable_names, run.states.T, strict=True))
    sizes = (
        expected | ours | dict(zip(model.parameter_names, model.parameter_vector(), strict=True))
    )
    document = libsbml.readSBMLFromString(xml)
    if not (compared := expected.keys() & ours.keys()):
        return "lists no state variable"
    for name in compared:
        values, species = ours[name], document.getModel().getSpecies(name)
        if species is not None and _is_concentration(species) == (name in settings["amount"]):
            home = species.getCompartment()
            size = sizes[home] if home in sizes else _size(xml, home, times)
            values = values * size if _is_concentration(species) else values / size
        relative, absolute = (float(settings[key][0]) for key in ("relative", "absolute"))
        if not np.allclose(values, expected[name], relative, absolute):
            return f"DIFFERS in {name}"
    return AGREES


def _size(xml: str, compartment: str, times: Array) -> Array:
    import roadrunner

    runner = roadrunner.RoadRunner(xml)
    return np.array(runner.simulate(times=times.tolist(), selections=[compartment]))[:, 0]


def _is_concentration(element: Any) -> bool:
    return isinstance(element, libsbml.Species) and not element.getHasOnlySubstanceUnits()
