"""How far axes reach, and how they hold still under a moving slider."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

Interval = tuple[float, float]

_FINE = (1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12)
# An axis that a curve leaves in a drag gets such a length. It then has room for the curve to go on,
# and does not depend on how the hand came, so that users of one scene can share their frames.
_COARSE = (1, 2, 5, 10, 20)
_LEAST_GROWN = 0.25  # of an axis, that it then has on that side of zero
_LEAST_FILLED = 0.2  # of an axis, or the curves are given a new one when the hand lets go


def round_up(value: float, steps: tuple[float, ...] = _FINE) -> float:
    """The next round number."""
    if not value > 1e-290:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return next(step * unit for step in steps if step * unit >= value)


@dataclass(frozen=True, eq=False)
class Extents:
    """`held` are those on the screen, by name. `chosen` gathers those of the new figures."""

    held: Mapping[str, Interval] = field(default_factory=dict)
    is_moving: bool = False
    chosen: dict[str, Interval] = field(default_factory=dict)

    def choose(self, name: str, needed: Interval, wanted: Interval) -> Interval:
        """`needed` just holds the curves, and `wanted` is the axis that would suit them."""
        low, high = self.held.get(name, wanted)
        if needed[0] < low:
            low = -_grown(-high, -low, -wanted[0]) if self.is_moving else wanted[0]
            low = max(low, 0.0) if wanted[0] >= 0 else low
        if needed[1] > high:
            high = _grown(low, high, wanted[1]) if self.is_moving else wanted[1]
        if not self.is_moving and wanted[1] - wanted[0] < _LEAST_FILLED * (high - low):
            low, high = wanted
        self.chosen[name] = low, high
        return low, high


def _grown(low: float, high: float, wanted: float) -> float:
    """The new upper end: a coarse length from zero, or from `low` if zero is not between."""
    base = max(low, 0.0) if wanted > 0 else low
    return base + round_up(max(wanted - base, _LEAST_GROWN * (high - low)), _COARSE)
