"""Decide, at one instant, on which side of each switch a run goes on, or along which it slides.

A switch's place is a whole number: 2k on level k of its guard, and 2k + 1 between k and k + 1.
Only a staircase has levels other than 0.

The rule is Filippov's. The run crosses a surface where the rates on both sides carry its guard the
same way, and slides where both point at it. Where a guard's rate is 0, higher orders decide.

Source: Filippov, Differential Equations with Discontinuous Righthand Sides.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.trajectory.fields import Field, Slide, values_of
from ecoepi.analysis.trajectory.watching import NO_GUARD
from ecoepi.numerics.arrays import Array

Places = tuple[int, ...]

# Where a run goes on, as seen from one surface. The first three add to twice a level.
BELOW = -1
ON = 0
ABOVE = 1
SLIDING = 2
NEAR = 8  # times a guard's noise: it is on the level, for all that the run can tell
ACROSS_A_POLE = 1e5  # times its noise: the guard changed sign through infinity, not through zero
TOGETHER = 1e-9  # of the time: two crossings this close differ by the run's own error
BRISK = 1e3  # times its noise, in the time so far: a slower guard is only creeping up to its level
PARALLEL = 1e-7  # between the normals of one surface that is written twice
STILL = 1e-13  # of the terms of a rate: below this it is rounding
LOOKS_AHEAD = (1e-9, 1e-6, 1e-3)  # in steps, to see where a run that starts level will head
INDEPENDENT = 1e-9  # of the terms of a rate: two switches add their effects, to this precision
MOST_SLIDES = 8  # at once; the determinants in their rates double in size with each


class Ambiguous(Exception):
    """The equations do not say how the run goes on from where several switches meet."""


@dataclass(frozen=True)
class Mode:
    sides: tuple[Places, ...]  # the first is the near side of every slide; then each far side
    slides: tuple[Slide, ...] = ()
    along: frozenset[int] = frozenset()  # the switches of the surfaces that it slides along

    @property
    def places(self) -> Places:
        """Where the state itself is."""
        if not self.slides:
            return self.sides[0]
        return tuple(
            (min(places) + max(places)) // 2 if k in self.along else places[0]
            for k, places in enumerate(zip(*self.sides, strict=True))
        )


@dataclass(frozen=True)
class Arrival:
    """A guard as the run reached this instant."""

    value: float
    rate: float
    place: int
    is_met: bool  # the run is crossing it, or keeps to it


@dataclass(frozen=True)
class Crossing:
    """The guard that ended a stretch, counted through those of its `Flow`."""

    guard: int = NO_GUARD
    noise: float = 0.0


@dataclass
class _Surface:
    switch: int
    normal: list[float]  # in time, then each coordinate
    members: set[int]
    choice: int = ON


def inputs_for(field: Field, parameters: Array, sides: Sequence[Places]) -> Array:
    modes = [
        place // 2 if switch.is_staircase else place >= 0
        for places in sides
        for switch, place in zip(field.branches.switches, places, strict=True)
    ]
    return np.array(parameters.tolist() + modes, float)


def limits_of(field: Field, mode: Mode) -> tuple[list[float], list[float]]:
    """Between which each guard of the mode's `Flow` stays."""
    lower, upper = list[float](), list[float]()
    for places in mode.sides:
        for k, (switch, place) in enumerate(zip(field.branches.switches, places, strict=True)):
            is_open = not switch.is_staircase
            lower.append(-math.inf if k in mode.along or (is_open and place < 0) else place // 2)
            upper.append(
                math.inf if k in mode.along or (is_open and place > 0) else (place + 1) // 2
            )
    positive = 2 * len(mode.slides) + len(field.bounded)
    return lower + [0.0] * positive, upper + [math.inf] * positive


def arrivals(
    field: Field,
    mode: Mode,
    parameters: Array,
    t: float,
    y: Array,
    velocity: Array,
    crossing: Crossing,
) -> list[list[Arrival]]:
    """For each switch, on each side."""
    switches = field.branches.switches
    found: list[list[Arrival]] = [[] for _ in switches]
    for side, places in enumerate(mode.sides if switches else ()):
        readings = field.read(t, y, inputs_for(field, parameters, [places]), velocity).T.tolist()
        for k, (value, rate, noise) in enumerate(readings):
            level = _level(value, switches[k].is_staircase)
            gap, offset = abs(value - level), places[k] - 2 * level
            if crossing.guard == side * len(switches) + k:
                is_met = gap <= ACROSS_A_POLE * max(noise, crossing.noise)
            else:
                reach = t * abs(rate)
                is_next = offset * rate < 0 and gap <= TOGETHER * reach and reach > BRISK * noise
                is_met = k in mode.along or (gap <= NEAR * noise and (is_next or not offset))
            found[k].append(Arrival(value, rate, places[k], is_met))
    return found


def _level(value: float, is_staircase: bool) -> int:
    return round(value) if is_staircase and math.isfinite(value) else 0


def _place(value: float, is_staircase: bool) -> int:
    if is_staircase and math.isfinite(value):
        return 2 * math.floor(value) + (1 if value % 1 else 0)
    if value == 0:
        return ON
    return ABOVE if value > 0 else BELOW


def _sign(rate: float) -> int:
    """ON also for a rate that has no value."""
    if rate > 0:
        return ABOVE
    return BELOW if rate < 0 else ON


class _Side(NamedTuple):
    """The equations at this instant, on one side of every surface."""

    places: Places
    rates: Array
    term_sizes: Array  # of each rate: the scale of its rounding


class Junction:
    """The switches at one instant. `arrived` is empty at the start of a run."""

    def __init__(
        self,
        field: Field,
        parameters: Array,
        t: float,
        y: Array,
        velocity: Array,
        arrived: Sequence[Sequence[Arrival]],
        step_size: float,
    ) -> None:
        self.field, self.parameters, self.t, self.y = field, parameters, t, y
        self.velocity, self.arrived, self.step_size = velocity, arrived, step_size
        self.surfaces: list[_Surface] = []
        self._readings: dict[Places, list[list[float]]] = {}
        self._found: dict[tuple[int, Places], tuple[int, int]] = {}
        self._sides: dict[tuple[int, ...], _Side] = {}

    def instant(self) -> Places:
        """The places at this very instant: on every surface that the run meets."""
        return self._places(None)

    def onward(self) -> Mode:
        """The mode just after this instant."""
        places = self._places(())
        if not self.surfaces:
            return Mode((places,))
        choices = self._consistent_choices(1)
        # If the order of choosing matters, the equations allow more than one way on.
        if len(self.surfaces) > 1 and self._consistent_choices(-1) != choices:
            raise Ambiguous
        return self._mode()

    def _consistent_choices(self, order: int) -> tuple[int, ...]:
        """Each surface chooses in turn, given the others, until none has cause to change."""
        for surface in self.surfaces:
            surface.choice = ON
        for _ in range(2 * len(self.field.branches.switches) + 2):
            before = self._choices()
            for index in range(len(before))[::order]:
                self.surfaces[index].choice = self._choose(index)
            if self._choices() == before or len(self.surfaces) == 1:
                return self._choices()
        raise Ambiguous

    def _choices(self) -> tuple[int, ...]:
        return tuple(surface.choice for surface in self.surfaces)

    def _inputs(self, places: Sequence[int]) -> Array:
        return inputs_for(self.field, self.parameters, [tuple(places)])

    def _places(self, choices: tuple[int, ...] | None) -> Places:
        """With the run on the chosen side of each surface. Inner switches decide first."""
        branches = self.field.branches
        places = [seen[0].place for seen in self.arrived] or [ON] * len(branches.switches)
        inner: tuple[int, ...] = ()
        for layer in branches.layers:
            # Only the modes of inner switches enter a guard.
            key = tuple(places[k] for k in inner)
            inner += layer
            if key not in self._readings:
                readings = self.field.read(self.t, self.y, self._inputs(places), self.velocity)
                self._readings[key] = readings.T.tolist()
            for k in layer:
                value, rate, noise = self._readings[key][k]
                is_staircase = branches.switches[k].is_staircase
                level = _level(value, is_staircase)
                is_near, same = abs(value - level) <= NEAR * noise, None
                for seen in self.arrived[k] if self.arrived else ():
                    if abs(seen.value - value) <= noise:
                        same = seen
                if not (same.is_met if same else is_near):
                    places[k] = same.place if same and is_near else _place(value, is_staircase)
                elif choices is None:
                    places[k] = 2 * level
                elif not branches.on_state[k]:
                    places[k] = 2 * level + _sign(rate)
                else:
                    if (k, key) not in self._found:
                        self._found[k, key] = self._surface_of(k, self._inputs(places))
                    index, sense = self._found[k, key]
                    places[k] = 2 * level + (sense * choices[index] if index < len(choices) else 0)
        return tuple(places)

    def _surface_of(self, k: int, inputs: Array) -> tuple[int, int]:
        """Its index, and whether the guard of switch `k` rises (1) or falls (-1) across it."""
        normal = self.field.normals(self.t, self.y, inputs)[k].tolist()
        for index, surface in enumerate(self.surfaces):
            if k == surface.switch and normal == surface.normal:
                return index, 1
            if ratio := _ratio(normal, surface.normal):
                surface.members.add(k)
                return index, -1 if ratio < 0 else 1
        self.surfaces.append(_Surface(k, normal, {k}))
        return len(self.surfaces) - 1, 1

    def _side(self, choices: tuple[int, ...]) -> _Side:
        if choices not in self._sides:
            places = self._places(choices)
            both = values_of(self.field.rates_and_sizes, self.t, self.y, self._inputs(places))
            self._sides[choices] = _Side(places, both[: len(self.y)], both[len(self.y) :])
        return self._sides[choices]

    def _motion(self, choices: tuple[int, ...], t: float, y: Array) -> tuple[Array, Array]:
        """The rates at or near this instant, mixed so as to keep to the surfaces that slide."""

        def rates(chosen: tuple[int, ...]) -> tuple[Array, Array]:
            side = self._side(chosen)
            if y is self.y:
                return side.rates, side.term_sizes
            both = values_of(self.field.rates_and_sizes, t, y, self._inputs(side.places))
            return both[: len(y)], both[len(y) :]

        sliding = [index for index, choice in enumerate(choices) if choice == SLIDING]
        near, sizes = rates(_across(choices, ()))
        if not sliding:
            return near, sizes
        changes = np.array([rates(_across(choices, (index,)))[0] - near for index in sliding])
        normals = np.array([self.surfaces[index].normal for index in sliding])
        try:
            shares = np.linalg.solve(normals[:, 1:] @ changes.T, -normals @ np.append(1.0, near))
        except np.linalg.LinAlgError:
            shares = np.zeros(len(sliding))
        return near + shares.clip(0, 1) @ changes, sizes + np.abs(changes).sum(axis=0)

    def _guard_direction(self, index: int, choice: int) -> int:
        """Whether the surface's guard then rises, falls or stays, at once or to a higher order."""
        surface, before = self.surfaces[index], self._choices()
        choices = (*before[:index], choice, *before[index + 1 :])
        for reach in (0.0, *LOOKS_AHEAD):
            t, y, normal = self.t, self.y, surface.normal
            velocity, sizes = self._motion(choices, t, y)
            for _ in range(len(y) if reach else 0):  # enough to pass a push along a chain
                h = reach * self.step_size
                t, y = t + h, y + h * np.where(np.abs(velocity) > STILL * sizes, velocity, 0.0)
                velocity, sizes = self._motion(choices, t, y)
            if reach:
                inputs = self._inputs(self._side(_across(choices, ())).places)
                normal = self.field.normals(t, y, inputs)[surface.switch].tolist()
            rate, size = normal[0], abs(normal[0])
            for component, speed, terms in zip(
                normal[1:], velocity.tolist(), sizes.tolist(), strict=True
            ):
                if component:
                    rate, size = rate + component * speed, size + abs(component) * terms
            if not abs(rate) <= STILL * size:
                return _sign(rate)
        return ON

    def _choose(self, index: int) -> int:
        """The side of this surface on which the run goes on, given the choices of the others."""
        branches = self.field.branches
        members = self.surfaces[index].members
        if not any(branches.switches[k].is_jump and k < branches.in_rates for k in members):
            return self._guard_direction(index, ON)  # the rates are the same on both sides
        above, below = self._guard_direction(index, ABOVE), self._guard_direction(index, BELOW)
        if above == below:
            return above
        if above < 0 < below:
            return SLIDING
        # One side is still, or both repel. The value that the switch has on its level decides.
        on = self._guard_direction(index, ON)
        if on == ON or on == (above if on > 0 else below):
            return on
        return SLIDING if above <= 0 <= below else above or below

    def _mode(self) -> Mode:
        """Of the choices made. Several slides must add their effects, and attract together."""
        choices = self._choices()
        sliding = [index for index, choice in enumerate(choices) if choice == SLIDING]
        if not sliding:
            return Mode((self._places(choices),))
        if len(sliding) > MOST_SLIDES:
            raise Ambiguous
        near, rates, sizes = self._side(_across(choices, ()))
        far = [self._side(_across(choices, (index,))) for index in sliding]
        for (i, one), (j, other) in combinations(zip(sliding, far, strict=True), 2):
            _, both, more = self._side(_across(choices, (i, j)))
            if (
                np.abs(both - one.rates - other.rates + rates) > INDEPENDENT * (sizes + more)
            ).any():
                raise Ambiguous
        if len(sliding) > 1:
            normals = np.array([self.surfaces[index].normal[1:] for index in sliding])
            matrix = normals @ np.array([rates - side.rates for side in far]).T
            if not np.linalg.det(matrix) > INDEPENDENT * abs(matrix.diagonal().prod()):
                raise Ambiguous
        slides = tuple(
            Slide(
                self.surfaces[index].switch,
                tuple(k for k, place in enumerate(side.places) if place != near[k]),
            )
            for index, side in zip(sliding, far, strict=True)
        )
        along = frozenset(k for index in sliding for k in self.surfaces[index].members)
        return Mode((near, *(side.places for side in far)), slides, along)


def _across(choices: tuple[int, ...], far: tuple[int, ...]) -> tuple[int, ...]:
    """`choices` with each slide replaced by its near side, or for those of `far` its far side."""
    return tuple(
        (ABOVE if index in far else BELOW) if choice == SLIDING else choice
        for index, choice in enumerate(choices)
    )


def _ratio(normal: list[float], other: list[float]) -> float:
    """Of two normals that are parallel, else 0."""
    pairs = list(zip(normal, other, strict=True))
    top, bottom = max(pairs, key=lambda pair: abs(pair[1]))
    ratio = top / bottom if bottom else 0.0
    return ratio if all(abs(a - ratio * b) <= PARALLEL * abs(a) for a, b in pairs) else 0.0
