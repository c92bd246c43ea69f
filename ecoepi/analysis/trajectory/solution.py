"""A trajectory as a continuous function of time, with the reason it ended."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import (
    Coordinates,
    Indices,
    coordinates_for,
    staying_at_zero,
)
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, evaluate_pieces
from ecoepi.model.definition import Array, Model
from ecoepi.model.populations import populations_of
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import System
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline

TOLERANCE = 1e-10  # per step, relative to each population however small
MAX_STEPS = 500_000
# A population that starts at 0 has no logarithm. It is carried this share of the shortest time
# scale in plain coordinates first, and the error made there fades in proportion.
LIFT_OFF = 1e-11


class Status(StrEnum):
    FINISHED = "finished"
    BLOW_UP = "blow-up"
    REACHED_ZERO = "reached-zero"
    UNDEFINED = "undefined"
    STALLED = "stalled"
    STEP_BUDGET = "step-budget"


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    parameters: Array
    initial: Array
    coordinates: Coordinates
    knots: Array
    pieces: Array
    last: Array  # in `coordinates`
    stop: int

    @property
    def end(self) -> float:
        return float(self.knots[-1])

    def raw_at(self, times: Array) -> Array:
        """The solution in its own coordinates, at ascending times up to `end`."""
        if not len(self.pieces):
            return np.tile(self.last, (len(times), 1))
        return np.asarray(evaluate_pieces(self.knots, self.pieces, times))

    def states_at(self, times: Array) -> Array:
        states = self.coordinates.to_states(self.raw_at(times))
        states[: np.searchsorted(times, 0.0, side="right")] = self.initial
        return states

    def fine_times(self, per_step: int) -> Array:
        """`per_step` times in every step, so that they crowd where the solution moves fast."""
        fractions = np.arange(per_step) / per_step
        inside = self.knots[:-1, None] + np.diff(self.knots)[:, None] * fractions
        return np.append(inside.ravel(), self.end)

    def continued(self, end: float, max_steps: int) -> "Solution":
        """The stretch from this one's end onwards."""
        return _advance(
            self.model, self.parameters, self.initial, self.coordinates,
            self.end, end, self.last, max_steps,
        )  # fmt: skip

    def ending(self) -> tuple[Status, str]:
        """The status, and a plain sentence if the run stopped early."""
        if self.stop == stepping.FINISHED:
            return Status.FINISHED, ""
        when = f"t = {self.end:.6g}"
        if self.stop == stepping.OUT_OF_STEPS:
            return Status.STEP_BUDGET, (
                f"The run stops at {when}, where it has used its {len(self.pieces):,} steps. "
                "Shorten the time horizon."
            )
        runaway = self._runaway()
        if runaway is not None:
            index, grows = runaway
            variable = self.model.variables[index]
            name = variable.name
            if variable.meaning != name:
                name += f" ({variable.meaning})"
            if grows:
                verb = "grows" if self.last[index] > 0 else "falls"
                return Status.BLOW_UP, f"The run stops at {when}: {name} {verb} without bound."
            return Status.REACHED_ZERO, (
                f"The run stops at {when}: {name} hits zero, and the equations do not "
                "carry a population past that."
            )
        if self.stop == stepping.NOT_A_NUMBER:
            return Status.UNDEFINED, (
                f"The run stops at {when}: the equations have no value there (0/0, a division "
                "by zero, or the root or logarithm of a negative number)."
            )
        return Status.STALLED, (
            f"The run stops at {when}: the rates of change there are too fast to follow. "
            "The equations may divide by zero at that point."
        )

    def _runaway(self) -> tuple[int, bool] | None:
        """The variable that ended the run by racing to infinity (True) or to zero (False)."""
        logarithm = self.coordinates.is_logarithm
        with np.errstate(all="ignore"):
            sizes = np.where(logarithm, self.last, np.log(np.abs(self.last)))
            if self.stop == stepping.TOO_LARGE:
                return int(np.argmax(sizes)), True
            if not len(self.pieces):
                return None
            slopes = self.coordinates.rates(self.last[None], self.parameters, self.end)[0]
            growth = np.nan_to_num(np.where(logarithm, slopes, slopes / self.last))
            earlier = self.raw_at(np.array([0.999 * self.end]))[0]
            change = sizes - np.where(logarithm, earlier, np.log(np.abs(earlier)))
        racing = np.abs(growth) * self.end > 1e9
        for grows, moved in ((True, change > 2), (False, logarithm & (change < -2))):
            if (racing & moved).any():
                return int(np.argmax(np.where(racing & moved, np.abs(change), 0))), grows
        return None


def solve(
    model: Model,
    parameters: Array,
    initial: Array,
    end: float,
    max_steps: int = MAX_STEPS,
    first_output: float | None = None,
) -> Solution:
    """Integrate from t = 0 to `end`, given vectors that the model has checked."""
    system = model.system.for_parameters(parameters)
    populations = populations_of(model, parameters, initial)
    zeros = frozenset(index for index, value in enumerate(initial.tolist()) if value == 0)
    held = staying_at_zero(system, zeros)
    time, state = 0.0, initial
    if end > 0 and (zeros - held) & populations:
        time, state = _lift_off(system, held, parameters, initial, first_output or end)
    positive = frozenset(index for index in populations if state[index] > 0)
    coordinates = coordinates_for(system, positive, held)
    if _reads_zero_over_zero(system, zeros) or any(state[index] < 0 for index in populations):
        nowhere = np.zeros(1), np.empty((0, PIECE_ROWS, len(initial))), initial
        plain = coordinates_for(system, frozenset(), held)
        return Solution(model, parameters, initial, plain, *nowhere, stepping.NOT_A_NUMBER)
    start = coordinates.from_state(state)
    return _advance(model, parameters, initial, coordinates, time, end, start, max_steps)


@shared()
def _reads_zero_over_zero(system: System, zeros: Indices) -> bool:
    return any(is_undefined(system.at_zero(rate, zeros)) for rate in system.rates)


def _lift_off(
    system: System, held: Indices, parameters: Array, initial: Array, first_output: float
) -> tuple[float, Array]:
    rates = coordinates_for(system, frozenset(), held).rates
    slopes = rates(initial[None], parameters)[0]
    if not np.isfinite(slopes).all():
        return 0.0, initial
    # Rates per head show only once a population is there, so probe with a trace of each.
    probe = np.where(initial == 0, 1e-30 * (np.abs(initial).max() or 1.0), initial)
    losses = -(rates(probe[None], parameters)[0] - np.where(initial == 0, slopes, 0)) / probe
    fastest = np.nan_to_num(np.where(initial == 0, losses, np.abs(losses))).max()
    steps = len(initial) + 1  # enough for a chain of populations that feed one another
    h = LIFT_OFF / max(1 / first_output, fastest) / steps
    state = initial
    for step in range(steps):
        state = state + h * rates(state[None], parameters, step * h)[0]
    return (steps * h, state) if np.isfinite(state).all() else (0.0, initial)


def _advance(
    model: Model,
    parameters: Array,
    initial: Array,
    coordinates: Coordinates,
    begin: float,
    end: float,
    start: Array,
    max_steps: int,
) -> Solution:
    check_deadline()
    knots, pieces, last, stop = stepping.integrate(
        coordinates.rates, parameters, float(begin), float(end), start,
        coordinates.is_logarithm, TOLERANCE, max_steps,
    )  # fmt: skip
    return Solution(model, parameters, initial, coordinates, knots, pieces, last, stop)
