"""What a harvest gains, as a formula, and its mean over time along a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.fitting.observables import present_formula
from ecoepi.analysis.harvesting.removal import removal
from ecoepi.analysis.iterated.seasons.forcing import forcing_of, is_iterated
from ecoepi.analysis.iterated.seasons.rhythms import rhythms_of
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, TO_POWERS
from ecoepi.analysis.trajectory.events import Occurrence
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.errors import InputError, shorten
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.model.definition import Model
from ecoepi.model.running_totals import running_totals
from ecoepi.model.symbolic import TIME, Expr, Step, is_undefined, symbol
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording import harvest as words

# Gauss-Legendre, on a step. It has no node at the ends, where a season may open or close.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES = (_ROOTS + 1) / 2
_BASIS = _NODES[:, None] ** np.arange(PIECE_ROWS) @ TO_POWERS
_BATCHES = 10  # of a run that never repeats; the scatter of their means gives the error
_WHOLE = 1e-9  # a ratio of periods this near a whole number is one
_CANCELLED = 1e-6  # of the jump in the rates
_CLOCK = symbol("the time")  # as one more variable; no name of a model has a space


class Mean(NamedTuple):
    gain: float
    error: float  # its standard error, if the path is a sample of an irregular motion
    state: Array


@dataclass(frozen=True)
class Gain:
    text: str
    rate: Expr  # per unit of time, or per step of a map
    pulses: tuple[tuple[str, Expr], ...] = ()  # an event's text, and what is gained each time
    is_yield: bool = False  # it is what the harvest removes

    def at(self, system: System, parameters: Array, state: Array) -> float:
        """Of a state of rest. NaN where it has no value."""
        absent = frozenset(np.flatnonzero(state == 0).tolist())
        rate = _compiled(system, _in_the_end(self.rate, system, parameters), absent)
        return float(rate(np.append(state, 0.0)[None], parameters)[0, 0])

    def on_a_switch(self, system: System, parameters: Array, state: Array) -> float:
        """A switch that holds the state is on for the share of time that makes the rates cancel.

        The gain is mixed in the same shares (Filippov). NaN if it jumps in some other way.
        """
        switches = [own for own in self.rate.atoms(Step) if own.has(*system.variables)]
        for switch in switches:
            sides = [{switch: on, Step(-switch.args[0]): 1 - on} for on in map(sympy.S, (0, 1))]
            off, on = np.array([
                [Gain("", f.xreplace(side)).at(system, parameters, state) for f in formulas]
                for side in sides
                for formulas in [(self.rate, *system.rates)]
            ])  # fmt: skip
            jump = on - off
            share = -(off[1:] @ jump[1:]) / (jump[1:] @ jump[1:])
            if np.abs(off + share * jump)[1:].max() < _CANCELLED * np.abs(jump[1:]).max():
                return float(off[0] + share * jump[0])
        return np.nan if switches else self.at(system, parameters, state)

    def along(
        self, system: System, parameters: Array, path: Path, events: Sequence[Occurrence],
        absent: Indices,
    ) -> Mean:  # fmt: skip
        """The variables `absent` count as 0, though the path may still hold a trace of them."""
        states = _BASIS @ path.pieces
        np.exp(states, out=states, where=path.logarithms[:, None, :])
        states[:, :, list(absent)] = 0.0
        times = path.begins[:, None] + path.lengths[:, None] * _NODES
        points = np.dstack([states, np.floor(times) if system.is_discrete else times])
        rate = _compiled(system, _in_the_end(self.rate, system, parameters), absent)
        rates = rate(points.reshape(times.size, -1), parameters).reshape(times.shape)
        moments, gains = [*path.begins], [*(path.lengths * (rates @ _WEIGHTS) / 2)]
        for text, take in self.pulses:
            if rows := [[*event.before, event.time] for event in events if event.text == text]:
                gains += [*_compiled(system, take, absent)(np.array(rows), parameters)[:, 0]]
                moments += [row[-1] for row in rows]
        duration = path.lengths.sum()
        batches = ((np.array(moments) - path.begins[0]) * _BATCHES / duration).astype(int)
        batches = batches.clip(0, _BATCHES - 1)
        lengths = np.bincount(batches[: len(path.lengths)], path.lengths, _BATCHES)
        shares = np.bincount(batches, gains, _BATCHES)[lengths > 0] / lengths[lengths > 0]
        return Mean(
            float(np.sum(gains) / duration),
            float(shares.std() / np.sqrt(max(len(shares) - 1, 1))),
            path.lengths @ (_WEIGHTS @ states) / (2 * duration),
        )


def gain_of(model: Model, index: int, text: str | None, parameters: Array) -> Gain:
    """Of the parameter `index`: the user's formula, or else what it removes."""
    system = model.system
    if isinstance(text, str):
        gain = Gain(text.strip(), present_formula(model, text))
    elif text is not None:
        raise InputError(f'Give the gain as a formula such as "h*x", not as {shorten(text)}.')
    else:
        rate, pulses, sources = removal(model, index)
        if not sources:
            raise InputError(words.removes_nothing(model.parameter_names[index]))
        named = tuple((system.events[event].text, take) for event, take in pulses)
        gain = Gain(words.formula_of_yield(rate, [take for _, take in named]), rate, named, True)
    for k in running_totals(system.for_parameters(parameters), parameters, (index,)):
        if gain.rate.has(system.variables[k]):
            raise InputError(words.gain_is_a_tally(model.variable_names[k]))
    if not gain.is_yield and not _is_in_step(model, gain.rate, parameters):
        raise InputError(words.GAIN_DRIFTS)
    return gain


def _is_in_step(model: Model, rate: Expr, parameters: Array) -> bool:
    """Whether it ends up free of time, or repeats with the model's own seasons."""
    rhythms = rhythms_of(_alone(rate, model.system), parameters)
    if not (rhythms.is_periodic and rhythms.periods):
        return rhythms.is_periodic
    if not is_iterated(model) or (forcing := forcing_of(model, parameters)).is_switched_off:
        return False
    counts = forcing.period / np.array(rhythms.periods)
    return bool((np.abs(counts - counts.round()) < _WHOLE * counts).all())


def _in_the_end(rate: Expr, system: System, parameters: Array) -> Expr:
    """Past any switch that comes only once, such as the opening of a fishery."""
    return rhythms_of(_alone(rate, system), parameters).system.rates[0] if rate.has(TIME) else rate


@shared()
def _alone(rate: Expr, system: System) -> System:
    return System(system.variables, system.parameters, (rate,) * len(system.variables))


@shared()
def _compiled(system: System, formula: Expr, absent: Indices) -> NativeFunction:
    limit = system.at_zero(formula, absent)
    formula = sympy.S(formula if is_undefined(limit) else limit).xreplace({TIME: _CLOCK})
    return compiled((formula,), (*system.variables, _CLOCK), system.parameters)
