"""What is learnt at one value of the parameter."""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.numerics.arrays import Array

# The solver's, for each step. A peak is then right to some 1e-6, far finer than a plot shows.
TOLERANCE = 1e-7
NOISE = 30 * TOLERANCE  # relative: a smaller rise is the solver's error, and no peak
MOST_PEAKS = 64  # that are kept of a run that does not repeat


class Visit(NamedTuple):
    fate: Fate
    peaks: Array = np.empty(0)  # each once if the run repeats; the level if it has none
    exponent: float = math.nan
    last: list[Amount] | None = None  # from which to go on; None to begin afresh
    faded: frozenset[int] = frozenset()  # the populations that have died out
