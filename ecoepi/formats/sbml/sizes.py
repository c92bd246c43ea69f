"""The file's amounts are the individuals, so a concentration's size is that of its compartment."""

from typing import NamedTuple

from ecoepi.formats.sbml.equations import Equations
from ecoepi.formats.sbml.formulas import ONE, Math, number
from ecoepi.model.definition import LARGEST_VALUE


class Sizes(NamedTuple):
    """The amount in one unit of a species is the model's size times its own."""

    shared: float
    own: dict[str, Math]  # empty if `shared` says it all


def sizes_of(equations: Equations, is_ours: bool) -> Sizes:
    """Our own export gives the model's size apart, so its compartments are the species' own."""
    volumes = {name: equations.volumes[name] for name in equations.rates & equations.volumes.keys()}
    values = {name: equations.at_start(volume) for name, volume in volumes.items()}
    usable = {name: volumes[name] for name, value in values.items() if 0 < value <= LARGEST_VALUE}
    distinct = {values[name] for name in usable}
    if is_ours or len(distinct) > 1 or equations.moving_in(*usable.values()):
        return Sizes(1.0, usable)
    shared = next(iter(distinct), 1.0)
    if any(volume.names for volume in usable.values()):  # the amounts must follow its slider
        return Sizes(shared, {name: volume / number(shared) for name, volume in usable.items()})
    return Sizes(shared, {})


def in_amounts(flow: Math, size: Math) -> Math:
    """A rate that is in the unit of a species of this size."""
    top, bottom = flow.children if flow.kind == "quotient" else (flow, ONE)
    if bottom == size:
        return top
    if size.kind == "quotient" and bottom == size.children[0]:
        return top / size.children[1]
    return flow * size
