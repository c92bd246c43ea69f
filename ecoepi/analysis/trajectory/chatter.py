"""Recognise switches that pile up without end before some time (Zeno behaviour)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ecoepi.analysis.trajectory.events import Occurrence

# Gaps between crossings of one guard that shrink steadily lead to a limit. The run stops once the
# time still to go is this share of the time that the shrinking has taken.
ALL_BUT_THERE = 1e-5
STEADY_SHRINKINGS = 3
# Gaps can also shrink for ever without a limit, as when a switch acts through a latent class.
LONG_SHRINKING = 500
# So many crossings in a row get nowhere: each came within this share of the time since the last,
# or before the guard could move clear of its noise.
STANDSTILLS, NO_PROGRESS, CLEAR = 100, 1e-11, 100
# An event fades if its changes shrink while the run keeps at least this share of its speed across
# the level. It is spent once its gaps are this share of the time, or this many times the blur.
SAME_SPEED, SPENT, NEARLY_BLURRED = 0.999, 1e-8, 1e3


@dataclass
class _Crossings:
    earlier: float = -math.inf
    latest: float = -math.inf
    gap: float = math.inf
    ratio: float = 1.0
    since: float = 0.0
    shrinkings: int = 0  # in a row, at a steady ratio
    falls: int = 0  # in a row, at any
    rate: float = 0.0  # of the guard
    keeps_speed: bool = False


@dataclass
class Chatter:
    by_guard: dict[int, _Crossings] = field(default_factory=dict)
    latest: float = -math.inf
    standstills: int = 0

    def is_endless(self, guard: int, t: float, blur: float, rate: float) -> bool:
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
        seen.keeps_speed = seen.rate != 0 and rate / seen.rate >= SAME_SPEED
        seen.rate = rate
        has_limit = seen.shrinkings >= STEADY_SHRINKINGS and (
            gap * ratio / (1 - ratio) < ALL_BUT_THERE * (t - seen.since)
        )
        return has_limit or self.standstills > STANDSTILLS

    def is_fading(self, guard: int, events: Sequence[Occurrence]) -> bool:
        """Whether one event piles up only because it sets the state ever nearer to where it is.

        In the limit it changes nothing and its condition stays true, so the run has one way on.
        A bouncing ball differs: it loses its speed too.
        """
        seen = self.by_guard[guard]
        if len(events) < 2 or not seen.keeps_speed or self.standstills > STANDSTILLS:
            return False
        older, newer = (abs(event.after - event.before) for event in events[-2:])
        is_alone = events[-2].text == events[-1].text and events[-1].time == seen.earlier
        return is_alone and bool((newer <= math.sqrt(seen.ratio) * older).all())

    def is_spent(self, guard: int, blur: float) -> bool:
        seen = self.by_guard[guard]
        return seen.gap <= max(SPENT * seen.latest, NEARLY_BLURRED * blur)

    def is_hopeless(self, guard: int, time_left: float, crossings_left: float) -> bool:
        """Whether the gaps have long been shrinking, and are already too short to reach the end."""
        seen = self.by_guard[guard]
        return seen.falls >= LONG_SHRINKING and time_left > crossings_left * seen.gap / 2
