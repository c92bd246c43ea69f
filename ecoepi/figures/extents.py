"""How far axes reach, and how they hold still under a moving slider."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

Interval = tuple[float, float]

_HEADROOM = 0.5  # of an axis, when a curve leaves it in a drag: it is likely to go on
_LEAST_FILLED = 0.2  # of an axis, or the curves are given a new one when the hand lets go


def round_up(value: float) -> float:
    """The next round number."""
    if not value > 1e-290:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return next(
        step * unit for step in (1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12) if step * unit >= value
    )


@dataclass(frozen=True, eq=False)
class Extents:
    """`held` are those on the screen, by name. `chosen` gathers those of the new figures."""

    held: Mapping[str, Interval] = field(default_factory=dict)
    is_moving: bool = False
    chosen: dict[str, Interval] = field(default_factory=dict)

    def choose(self, name: str, needed: Interval, wanted: Interval) -> Interval:
        """`needed` just holds the curves, and `wanted` is the axis that would suit them."""
        low, high = self.held.get(name, wanted)
        headroom = _HEADROOM * (high - low) * self.is_moving
        if needed[0] < low:
            low = min(wanted[0], _outwards(low - headroom, -1))
            low = max(low, 0.0) if wanted[0] >= 0 else low
        if needed[1] > high:
            high = max(wanted[1], _outwards(high + headroom, 1))
        if not self.is_moving and wanted[1] - wanted[0] < _LEAST_FILLED * (high - low):
            low, high = wanted
        self.chosen[name] = low, high
        return low, high


def _outwards(end: float, direction: int) -> float:
    return direction * round_up(direction * end) if direction * end > 0 else end
