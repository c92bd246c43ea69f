"""What a portrait of a run should show: which variables, how closely, and whether with arrows."""

from collections.abc import Collection

import numpy as np
import sympy

from ecoepi.analysis.equilibria.portraits.phase_plane import Plane
from ecoepi.figures.series import length_of
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes, new_infections, susceptible_classes
from ecoepi.numerics.arrays import Array
from ecoepi.wording.communities import counted

_CONFINED, _CONFINED_ORBIT = 0.2, 0.5  # of an axis from zero: a run that covers less is a blot
_SWINGING = 6  # times its own range, that an orbit covers
_BEARINGS = np.radians([side + turn for side in (-90, 0, 90, 180) for turn in (25, 45, 65)])
_EYE_DISTANCE, _EYE_HEIGHT, _CELLS = 1.9, 0.6, 24
_AT_REST = 1e-3  # of its size; a variable that moves less has nothing to show
_PROBES = 160  # along a run, at which its direction is compared with the arrows
_ASKEW = 0.5  # the cosine of 60°
_MOST_ASKEW = 0.25  # of a run's length; with more, the arrows tell another story than the run


def _movement(states: Array) -> Array:
    return np.ptp(states, axis=0) / np.maximum(np.abs(states).max(axis=0), 1e-300)


def telling_order(model: Model, states: Array, swinging: Collection[str]) -> list[int]:
    """The columns, best first.

    That is prey and a healthy predator, or the susceptible and the infectious. But those that keep
    swinging come first, and running totals and what never moves come last.
    """
    first, *rest = range(len(model.variables))
    kinds = [(variable.role, variable.infected) for variable in model.variables]
    order = [first, *sorted(rest, key=lambda k: kinds[k] != ("predator", False))]
    if infected_classes(model) and not any(role for role, _ in kinds):
        pair = [*sorted(susceptible_classes(model, model.system))[:1], *_infectious(model)[:1]]
        order = list(dict.fromkeys([*pair, *order]))
    is_still, populations = _movement(states) < _AT_REST, counted(model)
    names = model.variable_names
    order.sort(key=lambda k: (names[k] not in swinging, k not in populations, is_still[k]))
    return sorted(order[:2]) + order[2:]


def _infectious(model: Model) -> list[int]:
    """The infected classes that new infections come from, which a latent one is not."""
    gains = new_infections(model, model.system).values()
    factors = [sympy.numer(term) for gain in gains for term in sympy.Add.make_args(gain)]
    symbols = set().union(*(factor.free_symbols for factor in factors))
    return [k for k in infected_classes(model) if model.system.variables[k] in symbols]


def confined_columns(states: Array) -> frozenset[int]:
    """Those whose axis should fit the run, and not begin at zero."""
    lengths = np.array([length_of(values - values.min()) for values in states.T])
    movement, most = _movement(states), np.where(lengths > _SWINGING, _CONFINED_ORBIT, _CONFINED)
    is_confined = (movement > _AT_REST) & (movement < most) & (states.min(axis=0) > 0)
    return frozenset(np.flatnonzero(is_confined).tolist())


def clearest_eye(points: Array) -> dict[str, float]:
    """Where to look from so that an orbit hides least of itself. Columns: across, up and depth."""
    across, up, depth = ((points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-300)).T

    def area(bearing: float) -> int:
        sideways = depth * np.cos(bearing) - across * np.sin(bearing)
        nearness = across * np.cos(bearing) + depth * np.sin(bearing)
        upwards = up - nearness * _EYE_HEIGHT / _EYE_DISTANCE
        return len(np.unique(np.floor(_CELLS * sideways) + 1j * np.floor(_CELLS * upwards)))

    best = max(_BEARINGS.tolist(), key=area)
    x, y = (round(_EYE_DISTANCE * float(part(best)), 2) for part in (np.cos, np.sin))
    return {"x": x, "y": y, "z": _EYE_HEIGHT}


def along(path: Array, sides: Array, shares: Array) -> tuple[Array, Array]:
    """The places at these shares of a path's length on the screen, and its directions there.

    `path` has rows of time and place, and `sides` are the lengths of the axes. Jumps are left out.
    """
    steps = np.diff(path[:, 1:], axis=0) / sides
    lengths = np.nan_to_num(np.hypot(*steps.T)) * (np.diff(path[:, 0]) > 0)
    if not 0 < lengths.sum() < np.inf:
        return np.empty((0, 2)), np.empty((0, 2))
    ends = np.cumsum(lengths)
    rows = np.searchsorted(ends, shares * ends[-1])
    beyond = (ends[rows] - shares * ends[-1])[:, None]
    directions = steps[rows] / lengths[rows, None]
    return path[rows + 1, 1:] - beyond * directions * sides, directions


def against_the_arrows(plane: Plane, path: Array) -> Array:
    """The places at which the run goes another way than the plane's flow.

    It can, since the plane holds the other variables still and the run does not.
    """
    sides = np.ptp(plane.window, axis=1)
    places, directions = along(path, sides, (np.arange(_PROBES) + 0.5) / _PROBES)
    with np.errstate(all="ignore"):
        flow = plane.rates_at(places) / sides
        return places[(flow * directions).sum(axis=1) <= _ASKEW * np.hypot(*flow.T)]


def follows_the_arrows(plane: Plane, path: Array) -> bool:
    return len(against_the_arrows(plane, path)) <= _MOST_ASKEW * _PROBES
