"""The Floquet multipliers of an orbit that shooting has closed, and the `Cycle` that they complete.

They are the eigenvalues of the monodromy matrix M = M_N ... M_1, the product of the transfer
matrices of the steps. Absent populations make M block triangular, so their multipliers (of
invasion) are found apart from the cycle's own. The flow's direction and the totals' gradients are
split off first, so neither the trivial multiplier nor one across a total is among the results.

Source: Kuznetsov, Elements of Applied Bifurcation Theory.
"""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import (
    Multipliers,
    lone_multiplier,
    multipliers_of,
    stability_of,
)
from ecoepi.analysis.cycles.orbit import Shot
from ecoepi.analysis.cycles.shooting import Shooting
from ecoepi.analysis.trajectory.variational import RESOLVED, Transfers, parts_within
from ecoepi.numerics.linear_algebra import perpendiculars, restricted

_RESOLVING_STEPS = 3000  # spent on decay that is too fast for the orbit's own steps
_PARTS_WITH_KINKS = 8  # of each step: the Jacobian can jump where the orbit's steps feel nothing
_SAFETY = 3.0  # on the error that the flow's own direction shows
_LEAST_ERROR = 1e-8  # of a multiplier's logarithm: what the orbit's own error leaves


class CycleMultipliers(NamedTuple):
    own: Multipliers  # non-trivial, within the cycle's face
    invasion: Multipliers  # of the populations that it lacks


def cycle_of(shooting: Shooting, shot: Shot) -> Cycle:
    own, invasion = multipliers_along(shooting, shot)
    values = [1.0, *own.values, *invasion.values]
    extent, states = map(shooting.coordinates.to_states, (shot.extent, shot.drawn_values))
    for index in shooting.structure.running_totals:
        extent[:, index] = states[:, index] = math.nan
    return Cycle(
        shot.orbit.period,
        np.array(sorted(values, key=lambda m: (-abs(m), m.imag)), complex),
        stability_of(own, invasion),
        dict(zip(shooting.model.variable_names, map(tuple, extent.T.tolist()), strict=True)),
        states,
        own,
        invasion,
    )


def multipliers_along(shooting: Shooting, shot: Shot) -> CycleMultipliers:
    """The orbit's steps are cut finer where disturbances need that."""
    e_folds, spaces, is_smooth = shot.transfers.folds, shooting.spaces, shooting.system.is_plain
    is_stiff = e_folds.max() > RESOLVED and (spaces.freedom > 2 or len(spaces.absent) > 1)
    if is_smooth and not is_stiff:
        return _multipliers(shooting, shot, shot.transfers)

    def resolved(halvings: int) -> CycleMultipliers:
        parts = parts_within(e_folds, _RESOLVING_STEPS // 2**halvings if is_stiff else 0)
        parts = parts.clip(1 if is_smooth else _PARTS_WITH_KINKS // 2**halvings)
        transfers = shooting.transfers(shot.steps, shot.orbit.value, shot.units, parts)
        return _multipliers(shooting, shot, transfers)

    if is_smooth and e_folds.sum() < RESOLVED * _RESOLVING_STEPS:
        return resolved(0)
    # Not all can be resolved. Whatever still changes with the effort is in doubt by as much.
    own, invasion = (
        fine._replace(errors=fine.errors + np.abs(fine.logarithms - rough.logarithms))
        for fine, rough in zip(resolved(0), resolved(1), strict=True)
    )
    return CycleMultipliers(own, invasion)


def _multipliers(shooting: Shooting, shot: Shot, transfers: Transfers) -> CycleMultipliers:
    spaces, moving, value = shooting.spaces, shooting.moving, shot.orbit.value
    points = np.vstack([transfers.states[-1], transfers.states])
    matrices = transfers.matrices[:, moving][:, :, moving]
    flows = shooting.flows(points, value, shot.units)
    # The flow is itself a disturbance, so it shows how well each matrix is known.
    defects = (matrices @ flows[:-1, :, None])[..., 0] - flows[1:]
    shares = np.linalg.norm(defects, axis=1) / np.linalg.norm(flows[1:], axis=1)
    error = _LEAST_ERROR + _SAFETY * float(shares.sum())
    diagonal = transfers.diagonals.sum(axis=0)  # of the Jacobian, integrated over the period
    if spaces.freedom == 2:
        own = lone_multiplier(diagonal[moving].sum(), error)
    else:  # the flow's direction is split off at each step, so that it cannot mask the others
        normals = np.hstack([shooting.gradients(points, value, shot.units), flows[:, None]])
        own = multipliers_of(restricted(matrices, perpendiculars(normals)), error)
    if spaces.invaders.shape[1] == 1:
        return CycleMultipliers(own, lone_multiplier(diagonal[spaces.absent].sum(), error))
    return CycleMultipliers(own, multipliers_of(spaces.of_invaders(transfers.matrices), error))
