"""`continue_equilibria`: the solutions of f(x, p) = 0 over a range of one parameter p.

No branch is followed by arclength. All equilibria are solved for at many values of p (`slices`),
every change between neighbouring values is closed in on (`sweep`, `refinement`), and the special
points are read off the resulting curves (`special_points`). So no branch needs a starting point.
"""

from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.changes import Crossing
from ecoepi.analysis.bifurcations.chart import PositiveChart
from ecoepi.analysis.bifurcations.hopf import criticality
from ecoepi.analysis.bifurcations.results import Branch, Diagram, SpecialPoint
from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.analysis.bifurcations.special_points import Bifurcation, find_bifurcations
from ecoepi.analysis.bifurcations.sweep import CELLS, sweep
from ecoepi.analysis.equilibria.classifier import Stability, classify
from ecoepi.analysis.equilibria.results import named_state, require_autonomous, structure_notes
from ecoepi.analysis.stability.invasion import invasion_rates
from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Model, Values, checked_number
from ecoepi.model.running_totals import standing_still
from ecoepi.model.state_space import state_space
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.progress import progress
from ecoepi.wording import bifurcations as words
from ecoepi.wording.communities import state_name

PATIENCE = 30.0  # seconds; see `Slicer`
_SMALLEST = 1e-90  # a range below this leaves no room for the steps near 0
_NARROWEST = 1e-9  # relative; special points are located no more finely


def read_sweep(
    model: Model, parameter: str, range: Any, parameters: Values | None, initial: Values | None
) -> tuple[str, float, float, Array, Array]:
    """A caller's arguments, checked: the parameter's name, its range, all values and the start."""
    if not isinstance(parameter, str):
        raise unknown_name("parameter", parameter, model.parameter_names)
    parameter = model.parameter_name(parameter)
    low, high = checked_range(model, parameter, range)
    if parameters is None or hasattr(parameters, "items"):
        parameters = {**(parameters or {}), parameter: high or low}
    return parameter, low, high, *model.vectors(parameters, initial)


def checked_range(model: Model, parameter: str, range: Any) -> tuple[float, float]:
    try:
        low, high = [] if isinstance(range, str | bytes) else list(range)
    except (TypeError, ValueError):
        raise InputError(f"Give the range as (low, high), not as {shorten(range)}.") from None
    low, high = (checked_number(f"The range of {parameter}", end) for end in (low, high))
    if not high - low > _NARROWEST * max(abs(low), abs(high), _SMALLEST):
        raise InputError(
            f"The range of {parameter} must run from a lower value to a clearly higher one, "
            f"not from {low:g} to {high:g}."
        )
    if low < 0:
        model.parameter_vector({parameter: low})  # refuses what cannot be negative
    return low, high


def diagram_of(
    model: Model,
    parameters: Array,
    parameter: str,
    low: float,
    high: float,
    cells: int = CELLS,
    patience: float = PATIENCE,
    initial: Array | None = None,
) -> Diagram:
    require_autonomous(model)
    index = model.parameter_names.index(parameter)
    start = model.initial_vector(None, parameters) if initial is None else initial
    space = state_space(model, parameters, start, {index: (low, high)})
    slicer = Slicer(space, index, patience)
    with np.errstate(all="ignore"), progress("Following equilibria", None, "values") as bar:
        found = sweep(slicer, low, high, cells, bar)
        points = [
            _special_point(parameter, slicer, found.chart, point)
            for point in find_bifurcations(found, slicer)
        ]
    curves = sorted(
        found.curves, key=lambda curve: (int(curve.faces[0]).bit_count(), curve.faces[0])
    )
    branches = tuple(
        _branch(model, slicer, curve._replace(states=found.chart.back(curve.states)))
        for curve in curves
    )
    notes = (
        *structure_notes(space, [index]),
        *slicer.report.notes,
        *_omissions(model, slicer, branches),
    )
    signed = tuple(model.variable_names[k] for k in found.chart.signed)
    running_totals = tuple(model.variable_names[k] for k in space.running_totals)
    return Diagram(
        parameter, (low, high), model.variable_names, branches, points, slicer.report.complete,
        notes, signed, model, running_totals,
    )  # fmt: skip


def _special_point(
    parameter: str, slicer: Slicer, chart: PositiveChart, point: Bifurcation
) -> SpecialPoint:
    model, state = slicer.space.model, chart.rounded(point.state)
    crossing, end = point.crossing, next(iter(point.ends), None)
    frequency = verdict = None
    if crossing and point.kind == "hopf":
        frequency = abs(crossing.eigenvalue.imag)
        verdict = criticality(slicer.space, slicer.at(point.value), state, frequency)
    facts = words.PointFacts(
        point.kind,
        point.value,
        state.tolist(),
        chart.signed,
        crossing.side if crossing else 0,
        bool(crossing and crossing.changes_stability),
        end.side if end else 0,
        chart.back(end.last).tolist() if end else [],
        any(end.is_stable for end in point.ends),
        bool(end and end.leaves_face),
        frequency,
        verdict,
        _invaders(slicer, crossing) if crossing and point.kind == "degenerate" else (),
        slicer.space.running_totals,
    )
    is_outbreak = bool(crossing and facts.invaders and crossing.is_first_instability)
    return SpecialPoint(
        point.kind,
        point.value,
        named_state(slicer.space, facts.state),
        words.explain(model, parameter, facts),
        facts.branch_is_stable or facts.changes_stability or is_outbreak,
        frequency,
        verdict,
    )


def _invaders(slicer: Slicer, crossing: Crossing) -> tuple[int, ...]:
    """The absent group whose growth rate changes sign, as the infected's does in a closed SIR."""
    model, rows = slicer.space.model, crossing.curve.take([crossing.below, crossing.above])
    if slicer.space.signed or not rows.states.any():
        return ()
    system = standing_still(model.system, slicer.space.running_totals)
    sides = (
        invasion_rates(system, slicer.at(value)[: len(model.parameters)], state)
        for value, state in zip(rows.values, rows.states, strict=True)
    )
    changing = (a.group for a, b in zip(*sides, strict=False) if (a.rate or 0) * (b.rate or 0) < 0)
    return next(changing, ())


def _branch(model: Model, slicer: Slicer, curve: Points) -> Branch:
    stability = np.array([Stability.STABLE] * len(curve.values), object)
    stability[curve.neutral > 0] = np.array(Stability.MARGINAL, object)
    stability[curve.unstable > 0] = np.array(Stability.UNSTABLE, object)
    rows = np.isnan(curve.spectra[:, 0]).nonzero()[0]

    def judged(row: int) -> Stability:
        parameters = slicer.at(curve.values[row])
        return classify(slicer.system, parameters, curve.states[row][None])[0].stability

    # Without a Jacobian the verdict is slow, so it is bisected between a few rows.
    def fill(first: int, last: int, start: Stability, end: Stability) -> None:
        if last - first > 1 and (start != end or last - first > len(rows) // 2 + 1):
            middle = (first + last) // 2
            between = judged(rows[middle])
            fill(first, middle, start, between)
            fill(middle, last, between, end)
        else:
            stability[rows[first:last]], stability[rows[last]] = [start], end

    if len(rows):
        fill(0, len(rows) - 1, judged(rows[0]), judged(rows[-1]))
    keeps_its_signs = not slicer.space.signed or not np.ptp(np.sign(curve.states), axis=0).any()
    name = state_name(model, curve.states[0].tolist()) if keeps_its_signs else "steady state"
    return Branch(name, curve.values, slicer.space.reported(curve.states), tuple(stability))


def _omissions(model: Model, slicer: Slicer, branches: tuple[Branch, ...]) -> list[str]:
    notes = [words.not_drawn(model, face.present) for face in slicer.report.families]
    for branch in branches:
        if branch.stability.count(Stability.MARGINAL) > len(branch.values) / 2:
            notes.append(words.stays_marginal(branch.name))
    return list(dict.fromkeys(notes))
