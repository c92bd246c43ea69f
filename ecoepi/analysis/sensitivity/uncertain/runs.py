"""Values at a time, peaks and troughs, for many sets of values.

Smooth models run in one compiled loop, as for a fit. Any row that this cannot vouch for is run
again as `simulate` does it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.fitting.batches import Batch, is_smooth
from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.prediction import Timetable, Wanted
from ecoepi.analysis.harvesting.removal import evident_harvests, removal
from ecoepi.analysis.sensitivity.uncertain.inputs import Inputs
from ecoepi.analysis.sensitivity.uncertain.outputs import Part
from ecoepi.analysis.trajectory.solution import TOLERANCE, Solution, Status, solve
from ecoepi.errors import InputError
from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.model.populations import populations_of
from ecoepi.model.symbolic import TIME, Max, symbol
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

# The tolerance of a step is this share of the result's relative spread, so far below any sampling
# error. A few trial runs show that spread.
_OF_THE_SPREAD = 1e-5
_TRIALS = 12
_GRID = 257  # times at which a peak is looked for
_RESOLVED = 0.03  # of a curve's span: a sharper bend between those times could hide a peak
_PARTS_OF_A_STEP = 32  # at which a careful run is looked at
_LEAST_STEPS, _TIMES_THE_TYPICAL = 2000, 20  # the budget of a quick run
_MOST_STEPS = 100_000  # of a careful one
_STILL_MOVING = 1e-4  # of its span, over the last hundredth of the run
# Work is counted, and not timed, so that a result does not depend on the machine.
_WORK_OF_A_QUICK_RUN, _WORK_OF_A_CAREFUL_RUN = 20, 1000  # in steps, on top of its own
_CLOCK = symbol("the time")


class Readings(NamedTuple):
    """A row for each set of values."""

    values: Array  # NaN where there is none
    reasons: dict[int, str]  # by row, why it has none
    is_cut_off: NDArray[np.bool_]  # a peak or a trough was still to come at the horizon
    work: int  # in steps of the solver, or as much


def batch_of(model: Model, inputs: Inputs, formulas: tuple[object, ...]) -> Batch:
    seen = Observables(model, formulas, len(model.variables))
    signed = [own.slot for own in inputs.ranges if own.low < 0]
    return Batch(seen, *inputs.setting(model, inputs.typical), inputs.slots, signed)


class RunReader:
    def __init__(self, model: Model, inputs: Inputs, parts: list[Part], horizon: float) -> None:
        self.stock = _lone_stock(model, inputs, parts)
        if self.stock is not None:
            x = model.system.variables[self.stock]
            parts = [own._replace(formula=own.formula.xreplace({x: Max(x, 0)})) for own in parts]
        self.model, self.inputs, self.parts, self.horizon = model, inputs, parts, horizon
        system, formulas = model.system, tuple(part.formula for part in parts)
        grid = np.linspace(0, horizon, _GRID)
        self.times = [np.array([part.time]) if part.kind == "at" else grid for part in parts]
        self.end = max(own[-1] for own in self.times)
        self.batch = batch_of(model, inputs, formulas)
        self.table = Timetable.of([Wanted("", k, t, t) for k, t in enumerate(self.times)])
        timed = (formula.xreplace({TIME: _CLOCK}) for formula in formulas)
        self.formulas = [
            compiled((f,), (*system.variables, _CLOCK), system.parameters) for f in timed
        ]
        self.steps = len(solve(model, *self.batch.vectors, self.end, _MOST_STEPS).pieces)
        has_extremes = any(part.kind != "at" for part in parts)
        self.is_quick = self.end > 0 and is_smooth(system) and not (system.events and has_extremes)
        self.tolerance = TOLERANCE
        if self.is_quick:
            values = np.full((_TRIALS, len(parts)), np.nan)
            self._quickly(inputs.trial(_TRIALS), values, np.zeros(_TRIALS, bool))
            if len(known := values[np.isfinite(values).all(axis=1)]):
                spread = np.nan_to_num(np.ptp(known, axis=0) / np.abs(known).max(axis=0)).min()
                self.tolerance = float(np.clip(_OF_THE_SPREAD * spread, TOLERANCE, _OF_THE_SPREAD))

    def __call__(self, rows: Array) -> Readings:
        values, reasons = np.full((len(rows), len(self.parts)), np.nan), {}
        is_cut_off, work = np.zeros(len(rows), bool), 0
        if self.is_quick:
            self._quickly(rows, values, is_cut_off)
            work = len(rows) * (_WORK_OF_A_QUICK_RUN + self.steps // 2)
        for row in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
            check_deadline()
            values[row], work = np.nan, work + _WORK_OF_A_CAREFUL_RUN
            try:
                vectors = self.model.vectors(*self.inputs.setting(self.model, rows[row]))
                run = solve(self.model, *vectors, self.end, _MOST_STEPS)
            except InputError as refusal:
                reasons[row] = str(refusal)
                continue
            (status, message), work = run.ending(), work + 3 * len(run.pieces)
            if status == Status.FINISHED or self._has_run_out(run):
                values[row], is_cut_off[row] = self._read(run)
            else:
                reasons[row] = message
        return Readings(values, reasons, is_cut_off, work)

    def _has_run_out(self, run: Solution) -> bool:
        if self.stock is None or (runaway := run.runaway()) is None:
            return False
        return runaway[0] == self.stock and (not runaway[1] or run.last[self.stock] < 0)

    def _quickly(self, rows: Array, values: Array, is_cut_off: NDArray[np.bool_]) -> None:
        means, steps = np.full((len(rows), self.table.count), np.nan), self.steps
        budget = min(_LEAST_STEPS + _TIMES_THE_TYPICAL * steps, _MOST_STEPS)
        self.batch.quickly(rows, self.table.schedules[""], self.tolerance, budget, means)
        curves = np.split(means, np.cumsum([len(own) for own in self.times])[:-1], axis=1)
        for k, (part, curve) in enumerate(zip(self.parts, curves, strict=True)):
            if part.kind == "at":
                values[:, k] = curve[:, 0]
                continue
            sign = 1 if part.kind == "max" else -1
            values[:, k] = sign * _peaks(sign * curve)
            is_cut_off |= _is_rising_to_its_end(sign * curve, sign * curve[:, -1 - _GRID // 100])

    def _read(self, run: Solution) -> tuple[list[float], bool]:
        values, is_cut_off = [], False
        for part, formula in zip(self.parts, self.formulas, strict=True):
            times = np.array(
                [part.time] if part.kind == "at" else [0.99 * self.horizon, self.horizon]
            )
            points = np.column_stack([run.states_at(times.clip(max=run.end)), times])
            points[times > run.end, :-1] = 0.0  # see `_lone_stock`
            if part.kind != "at" and len(run.pieces):
                moments, states = run.path.samples(
                    1 if self.model.system.is_discrete else _PARTS_OF_A_STEP
                )
                points = np.vstack(
                    [np.column_stack([states, moments])[moments < self.horizon], points]
                )
            if self.model.system.is_discrete:
                points[:, -1] = np.floor(points[:, -1])
            sign = -1 if part.kind == "min" else 1
            curve = sign * formula(points, run.parameters).T
            values.append(float(sign * curve.max()))
            is_cut_off |= part.kind != "at" and bool(_is_rising_to_its_end(curve, curve[:, -2])[0])
        return values, is_cut_off


def _lone_stock(model: Model, inputs: Inputs, parts: list[Part]) -> int | None:
    """The only variable that is read, if a quota can take all of it, and then it stays at 0.

    It does if nothing else acts on it. Other variables have no values past that time.
    """
    system = model.system
    read = [k for k, x in enumerate(system.variables) if any(p.formula.has(x) for p in parts)]
    if len(read) != 1 or not system.is_autonomous:
        return None
    (k,), (parameters, start) = read, model.vectors(*inputs.setting(model, inputs.typical))
    others = (x for x in system.variables if x != system.variables[k])
    if system.rates[k].has(*others) or start[k] <= 0 or system.at_zero(system.rates[k], [k]) == 0:
        return None
    is_harvested = any(k in removal(model, index).sources for index in evident_harvests(model))
    is_a_stock = is_harvested and not model.variables[k].range[0] < 0
    return k if is_a_stock or k in populations_of(model, parameters, start) else None


def _peaks(curves: Array) -> Array:
    """Of each row, by a parabola through three points. NaN where the grid is too coarse for it."""
    bends = curves[:, 2:] - 2 * curves[:, 1:-1] + curves[:, :-2]
    rows, top = np.arange(len(curves)), curves.argmax(axis=1)
    middle = top.clip(1, curves.shape[1] - 2)
    slope, bend = (curves[rows, middle + 1] - curves[rows, middle - 1]) / 2, bends[rows, middle - 1]
    is_inside = np.abs(slope) < -bend
    peaks = np.where(is_inside, curves[rows, middle] - slope**2 / (2 * bend), curves[rows, top])
    return np.where(np.abs(bends).max(axis=1) <= _RESOLVED * np.ptp(curves, axis=1), peaks, np.nan)


def _is_rising_to_its_end(curves: Array, late: Array) -> NDArray[np.bool_]:
    is_top = curves[:, -1] >= curves.max(axis=1)
    return np.asarray(is_top & (curves[:, -1] - late > _STILL_MOVING * np.ptp(curves, axis=1)))
