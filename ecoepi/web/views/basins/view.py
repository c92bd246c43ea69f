"""Basins of attraction: where the run ends, over two starting values."""

import textwrap
from dataclasses import replace
from typing import Any

from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.analysis.regimes.bands import basin_band
from ecoepi.figures.figure import Figure
from ecoepi.figures.palette import INK
from ecoepi.model.definition import Model
from ecoepi.web.components import Child, hint
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Job, Progress, Question, Reply, View
from ecoepi.web.views.shared.choices import Offer
from ecoepi.web.views.shared.outcome_map import MapView
from ecoepi.wording.numbers import state_text

_PLOT = "basins-plot"
_LINE = 28  # characters, which a phone has room for


def _preferred(model: Model) -> list[str]:
    """An infected class against the last variable, since the start often decides a disease."""
    infected = [variable.name for variable in model.variables[:-1] if variable.infected]
    names = model.variable_names
    return list(dict.fromkeys([*infected[:1], *names[:1] * (not infected), *names[::-1]]))


def _has_two_attractors(findings: Findings) -> bool:
    if is_iterated(findings.scene.model):
        return sum(state.stability == "stable" for state in findings.periodic.values()) > 1
    stable = [point for point in findings.equilibria or () if point.stability == "stable"]
    return len(stable) + (findings.outcome.cycle is not None) > 1


OFFER = Offer(
    "two-outcomes",
    "two possible outcomes",
    _has_two_attractors,
    ("holling-predator-disease", "Two stable states"),
)


def _if_plain() -> list[Child]:
    return [hint("Basins differ only where a model has more than one outcome."), OFFER.button()]


MAP = MapView("basins", "initial", lambda model: model.variables, _preferred, basin_band, _if_plain)


def _step(scene: Scene, state: Any) -> Progress:
    """A finished map of one colour has nothing to show, so it fades behind its meaning in words."""
    progress = MAP.step(scene, state)
    picture, tags, *key = progress.reply.figures[_PLOT].data
    if progress.state is not None or len(key) != 1:
        return progress
    outcome = key[0]["name"].partition(": ")[2]
    lines = [
        "<b>The same for every start</b>",
        "<b>on this map:</b>",
        *textwrap.wrap(outcome, _LINE),
    ]
    place = {
        "x": picture["x"][[len(picture["x"]) // 2]],
        "y": picture["y"][[-len(picture["y"]) // 3]],
    }
    words = tags | place | {"text": ["<br>".join(lines)], "textfont": {"color": INK, "size": 16}}
    figure = Figure([picture | {"opacity": 0.12}, words, *key])
    return replace(progress, reply=replace(progress.reply, figures={_PLOT: figure}))


def layout(model: Model) -> Child:
    return MAP.layout("Where each start leads", "The ring is the present start. Click to move it.")


def update(scene: Scene, findings: Findings) -> Reply:
    reply = MAP.update(scene, findings)
    others = {
        name: value
        for k, (name, value) in enumerate(scene.initial_values.items())
        if k not in MAP.axes(scene)
    }
    note = hint(f"Every run starts with {state_text(others)}.") if others else None
    return Reply({**reply.parts, "basins-note": note}, reply.figures)


VIEW = View(
    "basins",
    "Basins",
    Question.WHAT,
    16,
    layout,
    update,
    (Job("basins", MAP.key, _step),),
    applies_to=lambda model: len(model.variables) > 1 and has_steady_states(model),
    actions={OFFER.name: OFFER},
)
