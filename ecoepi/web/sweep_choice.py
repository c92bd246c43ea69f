"""Which parameter, range and variable the bifurcation diagram shows. Its layers share this."""

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.bifurcations.diagram import Diagram, diagram_of
from ecoepi.analysis.bifurcations.sweep import CELLS
from ecoepi.model.definition import Array, Model, Parameter, Variable
from ecoepi.model.state_space import with_formulas
from ecoepi.model.totals import conserved_totals
from ecoepi.runtime.caches import shared
from ecoepi.web.figures import round_up
from ecoepi.web.scene import Scene, opening_scenario

PLOT = "diagram-plot"
PARAMETER_OPTION, VARIABLE_OPTION = "diagram_parameter", "diagram_variable"


@dataclass(frozen=True)
class Sweep:
    model: Model
    parameter: Parameter
    range: tuple[float, float]
    others: tuple[float, ...]  # all parameters in order, with the swept one set to 1
    variable: Variable
    initial: tuple[float, ...]  # as far as it matters: see `start_that_matters`

    @property
    def column(self) -> int:
        return self.model.variable_names.index(self.variable.name)

    @property
    def revision(self) -> str:
        return f"{self.parameter.name},{self.variable.name}"

    @property
    def key(self) -> list[object]:
        """For a `Job`: it stays the same while the swept parameter's own slider moves."""
        return [self.revision, self.range, self.others, self.initial]

    def diagram(self, cells: int = CELLS) -> Diagram:
        return _diagram(
            self.model, self.parameter.name, self.range, self.others, self.initial, cells
        )


def sweep_of(scene: Scene, parameter: str | None = None) -> Sweep:
    """Over the slider's range, widened if the present value lies outside it."""
    model = scene.model
    name = parameter or scene.option(
        PARAMETER_OPTION, model.parameter_names, _opening_parameter(model)
    )
    index = model.parameter_names.index(name)
    (low, high), value = model.parameters[index].range, float(scene.parameters[index])
    if value > high:
        high = round_up(value) if value > 0 else 0.0
    if value < low:
        low = -round_up(-value) if value < 0 else 0.0
    others = scene.parameters.tolist()
    others[index] = 1.0
    telling = next((v for v in model.variables if v.infected), model.variables[-1])
    shown = scene.option(VARIABLE_OPTION, model.variable_names, telling.name)
    variable = model.variables[model.variable_names.index(shown)]
    start = start_that_matters(scene)
    start = with_formulas(
        model, model.formulas_in(scene.parameters, start), np.array(others), start
    )
    return Sweep(
        model, model.parameters[index], (low, high), tuple(others), variable, tuple(start.tolist())
    )


def start_that_matters(scene: Scene) -> Array:
    """Without conserved totals only its signs do, so moving it need not redraw a diagram."""
    model, parameters = scene.model, scene.parameters
    if conserved_totals(model.system.for_parameters(parameters), parameters):
        return scene.initial
    usual = model.initial_vector()
    return np.where(
        (usual < 0) == (scene.initial < 0),
        usual,
        np.where(scene.initial < 0, -1.0, 1.0) * np.where(usual == 0, 1.0, np.abs(usual)),
    )


@shared(64)
def _opening_parameter(model: Model) -> str:
    """The one that the scenarios vary most often, which is the one that the model is about."""
    opening = opening_scenario(model).parameters
    return max(
        model.parameters,
        key=lambda p: len(
            {s.parameters.get(p.name, p.value) for s in model.scenarios}
            - {opening.get(p.name, p.value)}
        ),
    ).name


@shared(32)
def _diagram(
    model: Model,
    name: str,
    ends: tuple[float, float],
    others: tuple[float, ...],
    initial: tuple[float, ...],
    cells: int,
) -> Diagram:
    patience = 1.0 if cells >= CELLS else 0.1  # keeps a step of a job short
    return diagram_of(model, np.array(others), name, *ends, cells, patience, np.array(initial))


def axis_range(diagram: Diagram, sweep: Sweep) -> tuple[float, float]:
    """That of the upright axis. A branch that shoots off may leave the picture."""
    depth, height = (_reach(diagram, sweep, sign) for sign in (-1, 1))
    top = round_up(1.1 * height) if height or not depth else 0.05 * depth
    return -round_up(1.1 * depth) if depth else -0.05 * top, top


def _reach(diagram: Diagram, sweep: Sweep, sign: int) -> float:
    low, high = diagram.range
    is_log = sweep.parameter.logarithmic and low > 0
    even = np.geomspace(low, high, 200) if is_log else np.linspace(low, high, 200)
    heights = [0.0]
    for branch in diagram.branches:
        column = sign * branch.states[:, sweep.column]
        seen = even[(even >= branch.values[0]) & (even <= branch.values[-1])]
        typical = np.interp(seen, branch.values, column) if len(seen) else column
        heights.append(min(column.max(), 2 * np.quantile(np.abs(typical), 0.85)))
    levels = (sign * point.state[sweep.variable.name] for point in diagram.special_points)
    return max([*heights, *filter(math.isfinite, levels)])
