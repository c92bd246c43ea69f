"""Which parameter, range and variable the bifurcation diagram shows. Its layers share this."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcations.diagram import diagram_of
from ecoepi.analysis.bifurcations.results import Diagram, SpecialPoint
from ecoepi.analysis.bifurcations.sweep import CELLS
from ecoepi.analysis.iterated.continuation.survey import QUICK, Thoroughness
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.errors import InputError
from ecoepi.figures.diagram import DiagramAxes, axis_variable, drawable_variables
from ecoepi.figures.extents import round_up
from ecoepi.model.definition import Model, Variable
from ecoepi.model.planes import sums_through
from ecoepi.model.running_totals import running_totals
from ecoepi.model.state_space import with_formulas
from ecoepi.model.structure import structure_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import OutOfTime, deadline
from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import slider_of
from ecoepi.web.scene.values import opening_scenario
from ecoepi.web.views.shared.surveys import SharedSurvey, shared_survey

PLOT = "diagram-plot"
PARAMETER_OPTION, VARIABLE_OPTION = "diagram_parameter", "diagram_variable"
ROUGH_CELLS = 32
_LOOKING_SECONDS = 1.5  # for parameters along which something happens, as a view opens


@dataclass(frozen=True)
class Sweep(DiagramAxes):
    others: tuple[float, ...]  # all parameters in order, with the swept one set to 1
    initial: tuple[float, ...]  # as far as it matters: see `start_that_matters`
    choices: tuple[Variable, ...]  # for the upright axis

    @property
    def revision(self) -> str:
        return f"{self.parameter.name},{self.variable.name}"

    @property
    def key(self) -> list[object]:
        """For a `Job`: it stays the same while the swept parameter's own slider moves."""
        return [self.revision, self.range, self.is_log, self.others, self.initial]

    def diagram(self, cells: int = CELLS) -> Diagram:
        return _diagram(
            self.model, self.parameter.name, self.range, self.others, self.initial, cells
        )

    def survey(self, how: Thoroughness) -> SharedSurvey:
        """In place of `diagram`, for a model that is analysed as a map."""
        name = self.parameter.name
        return shared_survey(self.model, name, self.range, self.others, self.initial, how)


def sweep_of(scene: Scene, parameter: str | None = None) -> Sweep:
    """Over the slider's range, widened if the present value lies outside it."""
    model = scene.model
    name = parameter or scene.option(
        PARAMETER_OPTION, model.parameter_names, _opening_parameter(model)
    )
    index = model.parameter_names.index(name)
    quantity = slider_of(scene, name).quantity
    (low, high), value = quantity.range, float(scene.parameters[index])
    if value > high:
        high = round_up(value) if value > 0 else 0.0
    if value < low:
        low = -round_up(-value) if value < 0 else 0.0
    others = scene.parameters.tolist()
    others[index] = 1.0
    values = np.array(others)
    aside = running_totals(model.system.for_parameters(values), values, (index,))
    names_aside = [model.variable_names[k] for k in aside]
    choices = tuple(drawable_variables(model, names_aside))
    shown = scene.option(VARIABLE_OPTION, [variable.name for variable in choices], "")
    variable = axis_variable(model, names_aside, shown)
    start = start_that_matters(scene)
    start = with_formulas(model, model.formulas_in(scene.parameters, start), values, start)
    return Sweep(
        model, quantity, (low, high), variable, tuple(others), tuple(start.tolist()), choices
    )


def thresholds(scene: Scene, name: str) -> list[SpecialPoint]:
    """Where the stable outcome changes along that parameter's slider."""
    sweep = sweep_of(scene, name)
    low, high = sweep.parameter.range
    rough = (
        sweep.survey(QUICK).finished() if is_iterated(scene.model) else sweep.diagram(ROUGH_CELLS)
    )
    points = rough.special_points
    return [point for point in points if point.changes_outcome and low <= point.value <= high]


def stretches(scene: Scene, name: str) -> list[float]:
    """A round value between each two thresholds of the slider."""
    low, high = slider_of(scene, name).quantity.range
    ends = [low, *(point.value for point in thresholds(scene, name)), high]
    return [float(f"{(a + b) / 2:.3g}") for a, b in pairwise(ends) if len(ends) > 2]


def lively(scene: Scene, names: list[str], count: int) -> list[str]:
    """The first `count` of these parameters that have thresholds, as far as a short look finds."""
    found: list[str] = []
    with suppress(OutOfTime), deadline(_LOOKING_SECONDS):
        for name in names:
            with suppress(InputError):  # moving this one alone may leave a forcing with no period
                if len(found) < count and thresholds(scene, name):
                    found.append(name)
    return found


def start_that_matters(scene: Scene) -> Array:
    """Without totals or planes only its signs do, so moving it need not redraw a diagram."""
    model, parameters, usual = scene.model, scene.parameters, scene.model.initial_vector()
    system = model.system.for_parameters(parameters)
    structure = structure_of(system, parameters, scene.initial)
    has_totals = len(structure.totals) > len(structure.running_totals)
    if has_totals or sums_through(system, parameters, usual):
        return scene.initial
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
