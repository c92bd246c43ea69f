"""How long and how accurately a run is followed. The tests are the same at every effort."""

from typing import NamedTuple

from ecoepi.analysis.trajectory.stepping import TOLERANCE


class Effort(NamedTuple):
    """A run is followed in looks. Each longer one is taken only if the last was inconclusive."""

    steps: tuple[int, ...]  # of each look
    forced_steps: tuple[int, ...]  # likewise, for a model that is periodic in time
    tolerance: float = TOLERANCE  # the solver's, for each step
    closure: float = 1e-5  # of its swing: the gap that a cycle may leave over half a look
    # Whether equilibria are listed, and cycles solved for, to decide a slow approach early.
    is_thorough: bool = True
    retrials: int = 0  # from starts that differ in their last digits, after a spell of chaos


_USUAL_STEPS = (800, 5000, 25_000, 120_000)
_PATIENT_STEPS = (800, 5000, 30_000, 200_000)

USUAL = Effort(_USUAL_STEPS, _USUAL_STEPS, retrials=6)
PATIENT = Effort(_PATIENT_STEPS, _PATIENT_STEPS, retrials=6)
MAPPING = Effort(_USUAL_STEPS, _USUAL_STEPS)  # a cell is only a sample of its starts anyway
# While a slider moves. It finds the state that a run is near, but not chaos.
BRIEF = Effort(_USUAL_STEPS[:2], _USUAL_STEPS[:2])
# For a run that starts on the attractor at a neighbouring value of a parameter. Its peaks are then
# right to about 1e-4 of their swing, far finer than a plot shows.
SWEEPING = Effort(
    (150, 500, 1600, 3200, 6400, 12_000), (150, 800, 3000, 12_000), 1e-7, 1e-4, is_thorough=False
)
