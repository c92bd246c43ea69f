"""The one vocabulary for the ends that a run can come to."""

from enum import StrEnum


class Fate(StrEnum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    CHAOS = "chaos"
    QUASI_PERIODIC = "quasi-periodic"  # two rhythms that stay out of step
    COLLAPSE = "collapse"  # by ever deeper swings
    REACHED_ZERO = "reached-zero"  # in finite time
    UNBOUNDED = "unbounded"
    UNDECIDED = "undecided"
    STOPPED = "stopped"  # the run itself could not finish


# Those in which the run stays on an attractor, so that it is known who persists.
LASTING = frozenset({Fate.EQUILIBRIUM, Fate.CYCLE, Fate.CHAOS, Fate.QUASI_PERIODIC})
