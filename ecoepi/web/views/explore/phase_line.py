"""What stands in for the portrait when a model has one variable."""

from dataclasses import replace

import numpy as np

from ecoepi.figures.cobweb import cobweb
from ecoepi.figures.figure import Figure
from ecoepi.figures.phase_line import phase_line
from ecoepi.model.definition import Model
from ecoepi.model.discrete import as_differences
from ecoepi.model.notation import name_to_text
from ecoepi.model.symbolic import TIME
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.views.explore.portrait import PLOT, extent_of, window_in

_REVISION = "line"


def applies_to(model: Model) -> bool:
    return len(model.variables) == 1 and not as_differences(model).system.rates[0].has(TIME)


def caption(model: Model) -> str:
    name = name_to_text(model.variable_names[0])
    if model.system.is_discrete:
        return (
            f"Go up to the curve for the next {name}, then across to the diagonal. Fixed points "
            "are where they cross. Click to move the start."
        )
    events = " Events are not drawn." if model.system.events else ""
    return f"{name} grows where the curve is above zero.{events} Click to move the start."


def figure(scene: Scene, findings: Findings) -> Figure:
    whole = extent_of(0, [findings.samples.framed], findings, farthest=np.inf)
    click = {"x": ["initial", *scene.model.variable_names]}
    window, row = window_in(whole, scene.zoom(PLOT, _REVISION)[0]), findings.selected
    if scene.model.system.is_discrete:
        run, states = findings.samples.states[:, 0], list(findings.periodic.values())
        drawn = cobweb(scene.model, scene.parameters, run, states, findings.selected_state, window)
        return replace(drawn, revision=_REVISION, click=click)
    drawn = phase_line(
        scene.model,
        scene.parameters,
        float(scene.initial[0]),
        list(findings.equilibria or ()),
        row.equilibrium if row else None,
        window,
        findings.extents,
    )
    return replace(drawn, revision=_REVISION, click=click)
