"""Where runs head for: the faces worth solving, when there are too many to solve them all."""

import numpy as np

from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.state_space import StateSpace

_LONG_RUN = 1e4  # in natural time scales
_MOST_STEPS = 3000
_DYING_OUT = 1e-6  # of its typical size
_TRACE = 1e-3  # of its typical size, for a population that the start leaves out


def communities_reached(space: StateSpace) -> list[tuple[int, ...]]:
    """Those that last from the start, and from there with a trace of everything absent."""
    sizes, end = space.scales.variables, _LONG_RUN / space.scales.rate
    seeded = np.where(space.initial == 0, _TRACE * sizes, space.initial)
    found: dict[tuple[int, ...], None] = {}
    for start in (space.initial, seeded)[: 2 - bool(space.initial.all())]:
        run = solve(space.model, space.own_parameters, start, end, _MOST_STEPS)
        last = run.states_at(np.array([run.end]))[0]
        lasting = np.flatnonzero(last > _DYING_OUT * sizes).tolist()
        found[tuple(sorted({*lasting, *space.signed}))] = None
    return list(found)
