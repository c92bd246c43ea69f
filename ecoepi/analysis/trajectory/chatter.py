"""Recognise switches that pile up without end before some time (Zeno behaviour).

If the gaps between crossings shrink at a steady ratio r < 1, those after a gap d add up to the
finite time d r / (1 - r), and no run can be followed past it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ecoepi.analysis.trajectory.events import Occurrence

# Gaps between crossings of one guard that shrink steadily lead to a limit. The run stops once the
# time still to go is this share of the time that the shrinking has taken.
ALL_BUT_THERE = 1e-5
STEADY_SHRINKINGS = 3  # in a row, before the ratio is believed
# Gaps can also shrink for ever without a limit, as when a switch acts through a latent class.
LONG_SHRINKING = 500
STANDSTILLS = 100  # so many crossings in a row that get nowhere end the run
NO_PROGRESS = 1e-11  # of the time: a crossing this soon after the last gets nowhere
CLEAR = 100  # times the blur: so does one before the guard could move clear of its noise
SAME_SPEED = 0.999  # an event fades if its changes shrink while the run keeps this share of speed
SPENT = 1e-8  # of the time: with such gaps, a fading event has nothing left to change
NEARLY_BLURRED = 1e3  # times the blur: likewise


@dataclass
class _Crossings:
    """The recent history of one guard."""

    earlier: float = -math.inf  # the time of the last crossing but one
    latest: float = -math.inf
    gap: float = math.inf  # spanned by the last two
    ratio: float = 1.0  # of that gap to the one before
    since: float = 0.0  # when the steady shrinking began
    shrinkings: int = 0  # in a row, at a steady ratio
    falls: int = 0  # in a row, at any
    rate: float = 0.0  # of the guard
    keeps_speed: bool = False


@dataclass
class Chatter:
    by_guard: dict[int, _Crossings] = field(default_factory=dict)
    latest: float = -math.inf
    standstills: int = 0

    def copy(self) -> "Chatter":
        by_guard = {guard: replace(seen) for guard, seen in self.by_guard.items()}
        return Chatter(by_guard, self.latest, self.standstills)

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
