"""What a scene's options say about its uncertain values, and the actions that change them."""

import re
from contextlib import suppress

from ecoepi.analysis.fitting.unknowns import slot_names
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.analysis.sensitivity.uncertain.inputs import LOG, read_inputs
from ecoepi.analysis.sensitivity.uncertain.sampling import Question
from ecoepi.analysis.sensitivity.uncertain.study import posed
from ecoepi.errors import InputError, unknown_name
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.sliders import read_number, slider_of, written
from ecoepi.web.settings import editor_is_on
from ecoepi.wording.communities import counted

RANGES, OUTPUT = "uncertain_ranges", "uncertain_output"
ENDS = ("low", "high")
_USUAL_SHARE = 0.25  # of a value, on each side
_USUAL_COUNT = 6  # of the parameters
_PLAIN_OUTPUT = re.compile(r"R0|(?:max|min)\(\w+\)|\w+\([\d.e+-]+\)")

Ranges = dict[str, list[float | str]]


def ranges_in(scene: Scene) -> Ranges:
    """The option reads "beta:0.3:0.9,I(0):1:100:log". Without it, they follow the sliders."""
    if isinstance(text := scene.options.get(RANGES), str):
        with suppress(ValueError):
            entries = [entry.split(":") for entry in text.split(",") if entry]
            found: Ranges = {n: [float(a), float(b), *rest] for n, a, b, *rest in entries}
            if found.keys() <= set(slot_names(scene.model)):
                if found:
                    read_inputs(scene.model, found, None, None)
                return found
    names = [name for name, value in scene.parameter_values.items() if value]
    return {name: _around(scene, name) for name in names[:_USUAL_COUNT]}


def _around(scene: Scene, name: str) -> list[float | str]:
    """Within its slider's range, where the value is. A value of 0 gets the slider's first part."""
    slider = slider_of(scene, name.removesuffix("(0)"))
    value, (least, most) = slider.value_in(scene), slider.quantity.range
    if not value:
        return [0.0, float(f"{_USUAL_SHARE * (most or -least):.3g}")]
    low, high = (float(f"{value + side * _USUAL_SHARE * abs(value):.3g}") for side in (-1, 1))
    return [max(low, least), min(high, most)] if least <= value <= most else [low, high]


def offered_outputs(scene: Scene) -> dict[str, str]:
    """The first is the usual one."""
    model, offers = scene.model, {}
    if model.has_disease and _has_r0(model):
        offers["R0"] = "R₀"
    time = written(float(int(scene.horizon)) if model.system.is_discrete else scene.horizon)
    variables = sorted(
        enumerate(model.variables),
        key=lambda own: (not own[1].infected, own[0] not in counted(model)),
    )
    for _, variable in variables:
        peak = {f"max({variable.name})": f"the peak of {label(variable)}"}
        last = {f"{variable.name}({time})": f"{label(variable)} at t = {time}"}
        offers |= peak | last if variable.infected else last | peak
    return offers


@shared()
def _has_r0(model: Model) -> bool:
    try:
        return reproduction_of(model, *model.vectors(None, None)).value < float("inf")
    except InputError:
        return False


def output_in(scene: Scene) -> str:
    text = scene.options.get(OUTPUT)
    text = text.strip() if isinstance(text, str) else ""
    is_allowed = text and (editor_is_on() or _PLAIN_OUTPUT.fullmatch(text))
    return text if is_allowed else next(iter(offered_outputs(scene)))


def question_in(scene: Scene) -> Question:
    """It stays the same while the slider of a value with a range of its own moves."""
    ranges = ranges_in(scene)
    parameters = {
        name: value for name, value in scene.parameter_values.items() if name not in ranges
    }
    initial = {
        name: value
        for name, value in scene.initial_values.items()
        if name not in scene.following and f"{name}(0)" not in ranges
    }
    return posed(scene.model, output_in(scene), ranges, parameters, initial, scene.horizon)


def _kept(scene: Scene, ranges: Ranges) -> Json:
    if ranges:
        read_inputs(scene.model, ranges, None, None)
    entries = (
        ":".join([name, *(own if isinstance(own, str) else written(own) for own in parts)])
        for name, parts in ranges.items()
    )
    return {"options": {RANGES: ",".join(entries)}}


def _name(request: Json, key: str, names: list[str]) -> str:
    if (name := expect(request.get(key), str, key)) not in names:
        raise unknown_name("uncertain value", name, names)
    return str(name)


def _add(findings: Findings, request: Json) -> Json:
    scene = findings.scene
    name = _name(request, "text", slot_names(scene.model))
    return _kept(scene, ranges_in(scene) | {name: _around(scene, name)})


def _remove(findings: Findings, request: Json) -> Json:
    ranges = ranges_in(findings.scene)
    del ranges[_name(request, "name", [*ranges])]
    return _kept(findings.scene, ranges)


def _set_end(findings: Findings, request: Json) -> Json:
    """An end that passes the other takes it along, so that either can be typed first."""
    ranges = ranges_in(findings.scene)
    own, end = ranges[_name(request, "name", [*ranges])], ENDS.index(_name(request, "end", [*ENDS]))
    own[end] = value = read_number(expect(request.get("text"), str, "text"))
    if value and not float(own[0]) < float(own[1]):
        own[1 - end] = float(f"{value + (1 - 2 * end) * 2 * _USUAL_SHARE * abs(value):.3g}")
    return _kept(findings.scene, ranges)


def _switch_scale(findings: Findings, request: Json) -> Json:
    ranges = ranges_in(findings.scene)
    own = ranges[_name(request, "name", [*ranges])]
    own[2:] = [] if own[2:] else [LOG]
    return _kept(findings.scene, ranges)


ACTIONS = {
    "uncertain-add": _add,
    "uncertain-remove": _remove,
    "uncertain-end": _set_end,
    "uncertain-scale": _switch_scale,
}
