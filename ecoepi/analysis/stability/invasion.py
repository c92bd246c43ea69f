"""How fast each absent group would grow if a few of it arrived at an equilibrium."""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.equilibria.classifier import linearize, linearize_on_face
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import eigenvalues, irreducible_blocks


class Invasion(NamedTuple):
    group: tuple[int, ...]  # absent variables that produce one another, and so invade together
    rate: float | None  # None where the equations give none


def invasion_rates(system: System, parameters: Array, state: Array) -> list[Invasion]:
    system = system.for_parameters(parameters)
    absent = np.flatnonzero(state == 0).tolist()
    (linear,) = linearize(system, parameters, state[None])
    if linear is None:
        return [Invasion((index,), _alone(system, parameters, state, index)) for index in absent]
    jacobian, sizes = (matrix[np.ix_(absent, absent)] for matrix in linear)
    found = []
    for block in irreducible_blocks((sizes != 0).tobytes()) if absent else ():
        part = np.ix_(block, block)
        rate = eigenvalues(jacobian[part], sizes[part])[-1].real
        found.append(Invasion(tuple(absent[k] for k in block), float(rate)))
    return found


def _alone(system: System, parameters: Array, state: Array, index: int) -> float | None:
    """With no Jacobian, the rate while the other absent groups stay away."""
    face = tuple(sorted({*np.flatnonzero(state).tolist(), index}))
    linear = linearize_on_face(system, parameters, state, face)
    return None if linear is None else float(linear[0][face.index(index), face.index(index)])
