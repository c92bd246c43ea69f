"""`continue_equilibria` and what it returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ecoepi.analysis.bifurcations.explanations import explain
from ecoepi.analysis.bifurcations.hopf import criticality
from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.analysis.bifurcations.special_points import Event, find_events
from ecoepi.analysis.bifurcations.sweep import CELLS, survey
from ecoepi.analysis.equilibria.results import require_autonomous
from ecoepi.analysis.stability.classifier import Stability, classify
from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Array, Model, Values, checked_number, require_model
from ecoepi.model.notation import listed
from ecoepi.wording.communities import community_name

if TYPE_CHECKING:
    import pandas as pd

PATIENCE = 30.0  # seconds; see `Slicer`
_STABILITIES = np.array([Stability.STABLE, Stability.MARGINAL, Stability.UNSTABLE], object)


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    kind: str  # fold, transcritical, hopf, pitchfork, boundary, infinity or degenerate
    value: float
    state: dict[str, float]
    explanation: str
    changes_outcome: bool  # whether a stable equilibrium appears, vanishes or turns unstable
    frequency: float | None = None  # of a Hopf point, in radians per unit of time
    criticality: str | None = None  # of a Hopf point: supercritical, subcritical or degenerate


@dataclass(frozen=True, eq=False)
class Branch:
    """One equilibrium along ascending values of the parameter. Two branches meet at a fold."""

    name: str
    values: Array
    states: Array  # a row for each value
    stability: tuple[Stability, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Diagram:
    parameter: str
    range: tuple[float, float]
    variables: tuple[str, ...]
    branches: tuple[Branch, ...] = field(repr=False)
    special_points: list[SpecialPoint]  # by ascending value
    complete: bool  # whether every equilibrium is known to be found at each value tried
    notes: tuple[str, ...]

    def to_frame(self) -> "pd.DataFrame":
        """One row per point of a branch: branch, name, the parameter, each variable, stability."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        columns = ["branch", "name", self.parameter, *self.variables, "stability"]
        return pd.DataFrame(branch_rows(self), columns=columns)


def branch_rows(diagram: Diagram) -> list[tuple[Any, ...]]:
    return [
        (number, branch.name, value, *state, stability.value)
        for number, branch in enumerate(diagram.branches, 1)
        for value, state, stability in zip(
            branch.values.tolist(), branch.states.tolist(), branch.stability, strict=True
        )
    ]


def continue_equilibria(
    model: Model, parameter: str, range: tuple[float, float], parameters: Values | None = None
) -> Diagram:
    """Every non-negative branch of equilibria over `range`, and the special points inside it."""
    require_model(model)
    if not isinstance(parameter, str) or parameter not in model.parameter_names:
        raise unknown_name("parameter", parameter, model.parameter_names)
    try:
        low, high = range if not isinstance(range, str | bytes) else ()
    except (TypeError, ValueError):
        raise InputError(f"Give the range as (low, high), not as {shorten(range)}.") from None
    low, high = (checked_number(f"The range of {parameter}", end) for end in (low, high))
    if not high - low > 1e-9 * max(abs(low), abs(high), 1e-90):
        raise InputError(
            f"The range of {parameter} must run from a lower value to a clearly higher one, "
            f"not from {low:g} to {high:g}."
        )
    if low < 0:
        model.parameter_vector({parameter: low})  # refuses what cannot be negative
    if hasattr(parameters, "items"):
        parameters = {**(parameters or {}), parameter: high or low}
    return diagram_of(model, model.parameter_vector(parameters), parameter, low, high)


def diagram_of(
    model: Model,
    parameters: Array,
    parameter: str,
    low: float,
    high: float,
    cells: int = CELLS,
    patience: float = PATIENCE,
) -> Diagram:
    require_autonomous(model)
    slicer = Slicer(model.system, parameters, model.parameter_names.index(parameter), patience)
    with np.errstate(all="ignore"):
        found = survey(slicer, low, high, cells)
        points = [
            _special_point(model, parameter, slicer, event) for event in find_events(found, slicer)
        ]
    curves = sorted(
        found.curves, key=lambda curve: (int(curve.faces[0]).bit_count(), curve.faces[0])
    )
    branches = tuple(_branch(model, slicer, curve) for curve in curves)
    notes = [*slicer.report.notes, *_omissions(model, slicer, branches)]
    complete = slicer.report.complete
    return Diagram(
        parameter, (low, high), model.variable_names, branches, points, complete, tuple(notes)
    )


def _special_point(model: Model, parameter: str, slicer: Slicer, event: Event) -> SpecialPoint:
    frequency = verdict = None
    crossing = event.crossing
    if crossing and event.kind == "hopf":
        frequency = abs(crossing.eigenvalue.imag)
        verdict = criticality(slicer.system, slicer.at(event.value), event.state, frequency)
    return SpecialPoint(
        event.kind,
        event.value,
        dict(zip(model.variable_names, event.state.tolist(), strict=True)),
        explain(model, parameter, event, verdict),
        any(end.is_stable for end in event.ends) or bool(crossing and crossing.changes_stability),
        frequency,
        verdict,
    )


def _branch(model: Model, slicer: Slicer, curve: Points) -> Branch:
    stability = _STABILITIES[np.where(curve.unstable > 0, 2, curve.neutral > 0)]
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
    name = community_name(model, tuple((curve.states[0] > 0).tolist()))
    return Branch(name, curve.values, curve.states, tuple(stability))


def _omissions(model: Model, slicer: Slicer, branches: tuple[Branch, ...]) -> list[str]:
    notes = [
        "The equilibria with only "
        f"{listed([model.variables[index].meaning for index in present])} present form a line "
        "or a larger set, which is not drawn."
        for present in slicer.report.families
    ]
    for branch in branches:
        if branch.stability.count(Stability.MARGINAL) > len(branch.values) / 2:
            notes.append(
                f"Along “{branch.name}” the largest real part stays at zero, as at a centre, "
                "so the Jacobian does not decide its stability."
            )
    return list(dict.fromkeys(notes))
