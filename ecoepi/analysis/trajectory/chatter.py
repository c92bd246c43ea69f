"""Recognise switches that pile up without end before some time (Zeno behaviour)."""

import math
from dataclasses import dataclass, field

# Gaps between crossings of one guard that shrink steadily lead to a limit. The run stops once the
# time still to go is this share of the time that the shrinking has taken.
ALL_BUT_THERE = 1e-5
STEADY_SHRINKINGS = 3
# Gaps can also shrink for ever without a limit, as when a switch acts through a latent class.
LONG_SHRINKING = 500
# So many crossings in a row get nowhere: each came within this share of the time since the last,
# or before the guard could move clear of its noise.
STANDSTILLS, NO_PROGRESS, CLEAR = 100, 1e-11, 100


@dataclass
class _Crossings:
    earlier: float = -math.inf
    latest: float = -math.inf
    gap: float = math.inf
    ratio: float = 1.0
    since: float = 0.0
    shrinkings: int = 0  # in a row, at a steady ratio
    falls: int = 0  # in a row, at any


@dataclass
class Chatter:
    by_guard: dict[int, _Crossings] = field(default_factory=dict)
    latest: float = -math.inf
    standstills: int = 0

    def is_endless(self, guard: int, t: float, blur: float) -> bool:
        """Note a crossing and judge all so far. In a time `blur`, the guard moves by its noise."""
        seen = self.by_guard.setdefault(guard, _Crossings())
        is_still = t - self.latest <= NO_PROGRESS * t or t - seen.latest <= CLEAR * blur
        self.latest, self.standstills = t, self.standstills + 1 if is_still else 0
        gap = t - seen.earlier  # there and back, as the two ways may differ in length
        ratio = gap / seen.gap if 0 < seen.gap < math.inf else 1.0
        seen.falls = seen.falls + 1 if ratio < 1 else 0
        if ratio < 1 and seen.ratio**2 <= ratio <= math.sqrt(seen.ratio):
            seen.shrinkings += 1
        else:
            seen.since, seen.shrinkings = max(seen.earlier, 0.0), 0
        seen.earlier, seen.latest, seen.gap, seen.ratio = seen.latest, t, gap, ratio
        has_limit = seen.shrinkings >= STEADY_SHRINKINGS and (
            gap * ratio / (1 - ratio) < ALL_BUT_THERE * (t - seen.since)
        )
        return has_limit or self.standstills > STANDSTILLS

    def is_hopeless(self, guard: int, time_left: float, crossings_left: float) -> bool:
        """Whether the gaps have long been shrinking, and are already too short to reach the end."""
        seen = self.by_guard[guard]
        return seen.falls >= LONG_SHRINKING and time_left > crossings_left * seen.gap / 2
