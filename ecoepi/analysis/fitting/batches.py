"""Many quick runs of one model, in which some of its values vary."""

from collections.abc import Sequence

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.runs import Schedule, run_many
from ecoepi.analysis.trajectory.agenda import timing_of
from ecoepi.analysis.trajectory.coordinates import coordinates_for
from ecoepi.analysis.trajectory.dynamics import staying_empty
from ecoepi.analysis.trajectory.events import changes_of, emptied_by_events
from ecoepi.analysis.trajectory.timed import kinds_of
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.model.definition import Values
from ecoepi.model.populations import populations_of
from ecoepi.model.symbolic import TIME
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared


class Batch:
    def __init__(
        self, seen: Observables, parameters: Values, initial: Values, slots: Sequence[int],
        signed: Sequence[int],
    ) -> None:  # fmt: skip
        """`slots` are as for `run_many`. The values in those that are `signed` may be negative.

        A start that is not in `initial` follows its formula.
        """
        self.seen, self.model, system = seen, seen.model, seen.model.system
        self.vectors = self.model.vectors(parameters, initial)
        self.given = np.concatenate(self.vectors)
        self.slots, self.signed = np.array(slots, np.int64), signed
        names = self.model.variable_names
        self.followers = np.array(
            [-1 if names[k] in initial else k for k, _ in self.model.starts], np.int64
        )
        starts = tuple(formula for _, formula in self.model.starts) or (sympy.S.Zero,)
        self.starts: NativeFunction = compiled(starts, system.variables, system.parameters)
        self.lags, self.reading = lags_of(seen), reading_of(seen)

    @lazy
    def equations(self) -> tuple[object, ...]:
        """The first arguments of `run_many`.

        All points have the same coordinates, so that the kernel needs no Python between its runs.
        """
        (parameters, start), first = self.vectors, len(self.model.parameters)
        signed = self.signed
        moving = {*(self.slots - first).tolist(), *self.followers.tolist()}
        generic = parameters.copy()
        generic[[slot for slot in signed if slot < first]] = 1.0  # a free 0 switches no term off
        system = self.model.system.for_parameters(generic)
        zeros = frozenset(k for k, value in enumerate(start) if value == 0 and k not in moving)
        held = staying_empty(system, zeros)
        changes = [change for event in system.events for change in event.assignments]
        # A class that starts empty costs many short steps, which are wasted if nothing reads it.
        read = (*system.rates, *self.seen.without_lags, *(v for _, v in changes))
        idle = zeros - {k for k, _ in changes}
        held |= {k for k in idle if not any(part.has(system.variables[k]) for part in read)}
        positive = {k for k, value in enumerate(start) if value > 0 and first + k not in signed}
        populations = populations_of(self.model, parameters, start)
        positive &= populations - emptied_by_events(system)
        if signed:
            positive = {k for k in positive if system.at_zero(system.rates[k], [k]) == 0}
        face = frozenset(positive), held
        # An event must not take more than there is. Without one, a fit lets a class dip below zero.
        bounded = populations if system.events else frozenset()
        kinds = kinds_of(len(start), *face, bounded, frozenset())
        rates = coordinates_for(system, *face).rates
        return rates, *changes_of(system, *face), kinds, timing_of(system)

    def quickly(
        self, values: Array, schedule: Schedule, tolerance: float, steps: int, means: Array
    ) -> NDArray[np.bool_]:
        """Returns which rows are left to be run with care."""
        needs_care: NDArray[np.bool_] = run_many(
            *self.equations, self.starts, self.followers, self.lags, *self.reading, self.given,
            self.slots, values, *schedule, tolerance, steps, means,
        )  # fmt: skip
        return needs_care


def reading_of(seen: Observables) -> tuple[NativeFunction, int, NDArray[np.bool_]]:
    """The first arguments of `read_means`."""
    formulas = compiled(seen.formulas, seen.inputs, seen.model.system.parameters)
    return formulas, formulas.size, seen.is_rise


def lags_of(seen: Observables) -> NativeFunction:
    system = seen.model.system
    return compiled((sympy.S.Zero, *seen.lags), system.variables, system.parameters)


@shared()
def is_smooth(system: System) -> bool:
    """Whether error control alone can follow it between timed events, as it can a wave."""
    if system.is_discrete or any(event.condition is not None for event in system.events):
        return False
    waves = {f for rate in system.rates for f in rate.atoms(sympy.sin, sympy.cos) if f.has(TIME)}
    if any(not wave.args[0].is_polynomial(TIME) for wave in waves) or system.has_jumps:
        return False
    still = dict.fromkeys(waves, sympy.Dummy(real=True))
    calm = tuple(rate.xreplace(still) for rate in system.rates)
    has_pulse = any(
        part.has(*still.values()) for rate in calm for part in rate.atoms(sympy.Function, sympy.Pow)
    )
    is_plain = System(system.variables, system.parameters, calm).is_plain
    return is_plain and not has_pulse
