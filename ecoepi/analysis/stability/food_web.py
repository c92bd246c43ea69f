"""Who affects whom, read from the form of the equations."""

from typing import NamedTuple

from ecoepi.model.algebra import evident_sign
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared


class Link(NamedTuple):
    source: int
    target: int
    sign: int | None  # None where it can go either way


def food_web(system: System, parameters: Array) -> list[Link]:
    negative = (p.name for p, value in zip(system.parameters, parameters, strict=True) if value < 0)
    return _links(system.for_parameters(parameters), tuple(negative))


@shared()
def _links(system: System, negative: tuple[str, ...]) -> list[Link]:
    return [
        Link(source, target, evident_sign(entry, dict.fromkeys(negative, -1.0)))
        for target, row in enumerate(system.jacobian)
        for source, entry in enumerate(row)
        if source != target and entry != 0
    ]
