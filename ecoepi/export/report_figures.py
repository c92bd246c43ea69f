"""The main figures of a report: the run, its phase portrait, and a bifurcation diagram."""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.results import Branch, Diagram
from ecoepi.analysis.continue_equilibria import continue_equilibria
from ecoepi.analysis.equilibria.portraits.phase_plane import Plane
from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.formulas.results import Formulas
from ecoepi.analysis.outcomes.outcome import find_outcome
from ecoepi.analysis.trajectory.run import Run, simulate, usual_times
from ecoepi.analysis.trajectory.sampling import Samples, for_print
from ecoepi.errors import InputError
from ecoepi.figures.figure import Figure
from ecoepi.figures.framing import telling_order
from ecoepi.figures.portrait import Projection, reach_of
from ecoepi.figures.publication import to_file
from ecoepi.figures.results import figure_of
from ecoepi.figures.sizes import SIZES
from ecoepi.model.definition import Model, Parameter
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import OutOfTime, deadline
from ecoepi.wording.numbers import number
from ecoepi.wording.special_points import KINDS

_DIAGRAM_SECONDS = 5.0
_POINTS = 8001
_NOTHING_TO_DRAW = (
    "There is no bifurcation diagram, since no isolated equilibrium moves or is stable."
)


class Illustration(NamedTuple):
    file: str
    caption: str
    content: bytes


def illustrations(
    formulas: Formulas, parameters: Array, initial: Array, horizon: float, found: Equilibria | None
) -> tuple[list[Illustration], list[str]]:
    """Those that could be drawn, and why any other was not."""
    model, drawn, missing = formulas.model, list[tuple[str, str, Figure]](), []
    values = dict(zip(model.parameter_names, parameters.tolist(), strict=True))
    starts = dict(zip(model.variable_names, initial.tolist(), strict=True))
    with for_print():
        try:
            run = simulate(model, values, starts, usual_times(model, horizon, _POINTS))
            sentence = find_outcome(model, values, starts).sentence
            drawn.append(("series", f"The run at these values. {sentence}", figure_of(run)))
            if len(model.variables) > 1:
                drawn.append(("portrait", *_portrait(model, run, parameters, found)))
        except InputError as refusal:
            missing.append(f"There is no figure of the run. {refusal}")
        if found is not None and (varied := _most_telling(formulas)):
            try:
                with deadline(_DIAGRAM_SECONDS):
                    diagram = continue_equilibria(model, varied.name, varied.range, values, starts)
                    if any(map(_shows_something, diagram.branches)):
                        caption = _diagram_caption(varied, diagram)
                        drawn.append(("diagram", caption, figure_of(diagram)))
                    else:
                        missing.append(_NOTHING_TO_DRAW)
            except (InputError, OutOfTime) as refusal:
                missing.append(
                    f"There is no bifurcation diagram. {str(refusal) or 'It takes too long.'}"
                )
    return [
        Illustration(f"{name}.pdf", caption, to_file(figure, SIZES["page"], "pdf", {}))
        for name, caption, figure in drawn
    ], missing


def _shows_something(branch: Branch) -> bool:
    states = np.nan_to_num(branch.states)
    return "stable" in branch.stability or not np.allclose(states, states[0], atol=0)


def _most_telling(formulas: Formulas) -> Parameter | None:
    """A harvest, or else one that moves R₀, or else the first in the conditions."""
    shown = formulas.derivation.shown if formulas.derivation else []
    solved = [
        own.solved.parameter for working in shown for own in working.inequalities if own.solved
    ]
    names = [*formulas.thresholds, *(symbol.name for symbol in solved[::-1] if symbol is not None)]
    ranks = {name: k for k, name in reversed([*enumerate(names)])}
    parameters = formulas.model.parameters
    return min(
        parameters, key=lambda p: (not p.harvest, ranks.get(p.name, len(names))), default=None
    )


def _diagram_caption(varied: Parameter, diagram: Diagram) -> str:
    name = name_to_text(varied.name)
    points = [
        f"{k}, {KINDS[point.kind][0]} at {name} = {number(point.value)}"
        for k, point in enumerate(diagram.special_points, 1)
    ]
    listing = f" The stars: {'; '.join(points)}." * bool(points)
    return " ".join([f"The equilibria as {name} changes.{listing}", *diagram.notes])


def _portrait(
    model: Model, run: Run, parameters: Array, found: Equilibria | None
) -> tuple[str, Figure]:
    samples = Samples(run.times, run.states, False)
    columns, points = telling_order(model, samples.framed, ())[:2], [*(found or ())]
    picture, (path, _) = Projection(model, columns), samples.path(columns)
    x, y = (
        reach_of((run.states[:, k].min(), run.states[:, k].max()), [p.place[k] for p in points])[1]
        for k in columns
    )
    caption, flow = "The run, projected on two of the variables.", [picture.heading(path, (x, y))]
    if len(model.variables) == 2:
        caption = "The phase portrait."
        if found is not None:
            flow = picture.flow(
                Plane(model.system, parameters, (columns[0], columns[1]), run.states[0], (x, y))
            )
    return caption, picture.figure(
        [*flow, *picture.run(path), *picture.equilibria(points, False)], (x, y)
    )
