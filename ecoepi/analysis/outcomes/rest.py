"""Whether the far end of a run has come to rest, or is sure to."""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.analysis.equilibria.results import Continuum, Equilibria, Equilibrium, describe_states
from ecoepi.analysis.stability.dulac import dulac_planes
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import eigenvalues

CONVERGED = 1e-3  # relative distance at which a run counts as caught by an attracting equilibrium
VANISHED = 1e-4  # share of a population's own peak
_STILL = 1e-6  # relative motion over half the run, of a state that is not a listed equilibrium
_NOISE = 1e-8  # a relative gap that the integrator's error could keep open
_STEADY = 1e-3  # relative change in a rate of decline
_SAME_RATE = 1e-6  # relative; populations that fall this nearly together keep their ratio
_SMALL_SPIRAL = 0.5  # relative swing within which decay is nearly linear in its square
_SPIRAL_FIT = 0.15  # how well the observed decay must then extrapolate to the eigenvalue
_IMPERCEPTIBLE = 1e-5  # relative change in a swing over one lap


class Rest(NamedTuple):
    point: Equilibrium
    continuum: Continuum | None = None
    is_on_a_switch: bool = False


def resting_place(future: Solution, equilibria: Equilibria, peaks: Array) -> Rest | None:
    window = future.raw_at(np.linspace((future.knots[0] + future.end) / 2, future.end, 41))
    states = future.coordinates.to_states(window)
    falling = (window[-1] < window[0]) | ~future.coordinates.is_logarithm
    vanished = (np.abs(states).max(axis=0) <= VANISHED * peaks) & falling

    for equilibrium in equilibria:
        values = equilibrium.state.values()
        if not all(value or gone for value, gone in zip(values, vanished, strict=True)):
            continue
        target = equilibrium.vector
        present = target != 0
        gaps = np.abs(states[:, present] / target[present] - 1).max(axis=1, initial=0)
        if gaps.max() < CONVERGED:
            closing = gaps[-10:].max() < max(0.9 * gaps[:10].max(), _NOISE)
            if _attracts(future, equilibrium, window, closing):
                return Rest(equilibrium)

    # Otherwise it may rest on a continuum, on a switch, or where the equations read 0/0.
    target = np.where(vanished & future.coordinates.is_logarithm, 0.0, states[-1])
    target[vanished & (np.abs(target) <= _NOISE * peaks)] = 0.0
    if (np.ptp(states, axis=0) > _STILL * np.abs(target))[target != 0].any():
        return None
    (point,) = describe_states(equilibria.space, target[None])
    continuum = next((c for c in equilibria.continua if c.variables == point.present), None)
    is_for_good = future.stop == stepping.FINISHED
    if is_for_good and future.ends_sliding:
        return Rest(point, None, True) if _fade_steadily(future, target, window) else None
    is_unlisted = point.eigenvalues is None or (is_for_good and not equilibria.complete)
    if (continuum or is_unlisted) and _attracts(future, point, window, closing=True):
        return Rest(point, continuum)
    return None


def _attracts(future: Solution, point: Equilibrium, window: Array, closing: bool) -> bool:
    if len(future.coordinates.held) == len(point.state):
        return True
    if (leading := leading_eigenvalue(future, point)) is None:
        return closing and _fade_steadily(future, point.vector, window)
    return leading.real < 0 or (leading.real == 0 and closing)


def leading_eigenvalue(future: Solution, point: Equilibrium) -> complex | None:
    """For this run, whose absent populations can never appear. None if there is no Jacobian."""
    held = future.coordinates.held
    if not held or point.eigenvalues is None:
        return None if point.eigenvalues is None else complex(point.eigenvalues[-1])
    free = [index for index in range(len(point.state)) if index not in held]
    system = future.model.system.for_parameters(future.parameters)
    (linear,) = linearize(system, future.parameters, point.vector[None])
    return linear and complex(eigenvalues(*(part[np.ix_(free, free)] for part in linear))[-1])


def _fade_steadily(future: Solution, target: Array, window: Array) -> bool:
    """With no Jacobian the ratios of the vanishing populations matter: none may be catching up."""
    fading = window[:, future.coordinates.is_logarithm & (target == 0)]
    first, second = fading[len(fading) // 2] - fading[0], fading[-1] - fading[len(fading) // 2]
    by_size = second[np.argsort(fading[-1])]
    is_steady = (np.abs(first - second) <= -_STEADY * second).all()
    return bool(is_steady and (np.diff(by_size) >= _SAME_RATE * by_size[:-1]).all())


def spiralling_in(future: Solution, equilibria: Equilibria, peaks: Array) -> Rest | None:
    """A stable focus whose eigenvalue accounts for how the run's swings are shrinking.

    Near a focus, the rate of decay is linear in the square of the swing. If the rates seen
    extrapolate to the eigenvalue, no cycle lies between the run and the focus.
    """
    if not (stable := [point for point in equilibria if point.stability == "stable"]):
        return None
    times = future.fine_times(4)
    states = future.coordinates.to_states(future.raw_at(times))
    for point in stable:
        target, leading = point.vector, _slowest_swing(point)
        quarter, absent = (future.end - times[0]) / 4, target == 0
        if leading is None or quarter * leading.imag < 6 * np.pi or absent.all():
            continue
        if (np.abs(states[len(states) // 2 :, absent]) > VANISHED * peaks[absent]).any():
            continue
        gaps = np.abs(states[:, ~absent] / target[~absent] - 1).max(axis=1)
        begins = times[0] + quarter * np.arange(1, 5) - 2.2 * np.pi / leading.imag
        laps = [
            (times >= begin) & (times <= begin + 2.2 * np.pi / leading.imag) for begin in begins
        ]
        if not all(lap.any() for lap in laps):
            continue
        swings = np.array([gaps[lap].max() for lap in laps])
        rates, squares = np.diff(np.log(swings)) / quarter, swings[1:] * swings[:-1]
        predicted = leading.real + (rates[0] - leading.real) * squares[1:] / squares[0]
        is_small = swings[0] < _SMALL_SPIRAL and swings[-1] < 0.7 * swings[0]
        if is_small and (np.abs(rates[1:] - predicted) < -_SPIRAL_FIT * predicted).all():
            return Rest(point)
    return None


def _slowest_swing(point: Equilibrium) -> complex | None:
    values = [] if point.eigenvalues is None else point.eigenvalues.tolist()
    return next((value for value in reversed(values) if value.imag > 0), None)


def slow_focus(
    equilibria: Equilibria, present: tuple[str, ...], period: float
) -> Equilibrium | None:
    """One around which a spiral closes in or opens so slowly that it passes for a cycle."""
    for point in (point for point in equilibria if point.present == present):
        if (swing := _slowest_swing(point)) and 0 < abs(swing.real) * period < _IMPERCEPTIBLE:
            return point
    return None


def has_no_cycles(future: Solution, point: Equilibrium) -> bool:
    """By Dulac's criterion, in the plane of the two populations at `point`."""
    plane = tuple(np.flatnonzero(point.vector > 0).tolist())
    if len(plane) != 2 or not future.coordinates.is_logarithm[list(plane)].all():
        return False
    results = dulac_planes(future.model.system, future.parameters)
    return any(result.plane == plane and result.rules_out_cycles for result in results)
