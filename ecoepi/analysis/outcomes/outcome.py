"""`find_outcome`: the judge's verdict on a run, as a result with a sentence."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.display import Tabular
from ecoepi.analysis.equilibria.results import Continuum, Equilibria, Equilibrium, equilibria_at
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic
from ecoepi.analysis.outcomes.arrival import has_arrived
from ecoepi.analysis.outcomes.cross_examination import objection_to
from ecoepi.analysis.outcomes.effort import USUAL, Effort
from ecoepi.analysis.outcomes.fates import LASTING
from ecoepi.analysis.outcomes.fates import Fate as Fate
from ecoepi.analysis.outcomes.flows import FlowRun, history_of
from ecoepi.analysis.outcomes.forced import ForcedRun
from ecoepi.analysis.outcomes.retrial import retried
from ecoepi.analysis.outcomes.runs import judged
from ecoepi.analysis.outcomes.sentence import ending_in_words, lasting_in_words, through_zero
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import Solution, Status, solve
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.wording import outcomes as words

if TYPE_CHECKING:
    import pandas as pd

SHOWN_STEPS = 60_000  # keeps a run up to the horizon to a fraction of a second
_NO_MORE = 1e-6  # relative: what a running total that has an end gains in the last half of the run


@dataclass(frozen=True, eq=False)
class Outcome(Tabular):
    """The long-term end of a run, from `find_outcome`.

    Attributes:
        fate: Such as "equilibrium", "cycle", "chaos", "collapse" or "undecided".
        sentence: The same, in words.
        detail: What else to know, such as the evidence for chaos.
        arrived: Whether it is there by the horizon, and not only later.
        persisting: The variables that do not die out. A running total is not among them.
        equilibrium: The `Equilibrium` that it settles at, if any.
        continuum: The `Continuum` that this lies on, if any.
        period: Of the cycle, if it cycles.
        cycle: That `Cycle`, where it could be solved for.
        is_on_a_switch: Whether it rests where the rates jump.
        forcing_period: Of a model that is periodic in time. `period` is then a multiple of it.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - d); K = 1, d = 2; x(0) = 0.5")
        >>> outcome = ecoepi.find_outcome(model)
        >>> outcome.fate == "equilibrium", outcome.persisting, outcome.equilibrium.state
        (True, ('x',), {'x': 1.0, 'y': 0.0})
    """

    fate: Fate
    sentence: str
    arrived: bool = False
    persisting: tuple[str, ...] = ()
    equilibrium: Equilibrium | None = None
    continuum: Continuum | None = None
    period: float | None = None
    cycle: Cycle | None = None
    is_on_a_switch: bool = False
    forcing_period: float | None = None
    _end: RunEnd | None = field(default=None, repr=False)
    detail: str = ""

    def caption(self) -> str:
        return f"{self.sentence} {self.detail}".strip()

    def ends_at(self, point: Equilibrium) -> bool:
        """Whether this is its `equilibrium`, which may also give a running total's last value."""
        own = self.equilibrium.state if self.equilibrium else {}
        return all(np.isnan(value) or own.get(name) == value for name, value in point.state.items())

    def to_frame(self) -> "pd.DataFrame":
        """One row: the fate, who persists, the period, and the equilibrium if there is one."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        row = {"fate": self.fate.value, "persisting": ", ".join(self.persisting)}
        state = self.equilibrium.state if self.equilibrium else {}
        return pd.DataFrame([{**row, "period": self.period, **state}])


def find_outcome(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Outcome:
    """What becomes of the run in the long term.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        An `Outcome`, with its `.fate` and a `.sentence`.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - d); K = 1, d = 2; x(0) = 0.5")
        >>> ecoepi.find_outcome(model).sentence
        'y dies out; x persists and settles at 1.'
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    found = equilibria_at(model, values, start) if model.system.is_autonomous else None
    return judge(solve(model, values, start, model.horizon, SHOWN_STEPS), found)


def judge(
    solution: Solution, equilibria: Equilibria | None, effort: Effort = USUAL,
    with_orbit: bool = True,
) -> Outcome:  # fmt: skip
    """`solution` is the run as shown. `equilibria` is None for a model that is not autonomous.

    Without `with_orbit`, a cycle is not solved for unless the verdict needs it.
    """
    status, message = solution.ending()
    if status == Status.BLOW_UP and (runaway := solution.runaway()):
        advice = through_zero(solution, history_of(solution), runaway[0])
        return Outcome(Fate.UNBOUNDED, f"{message} {advice}".strip())
    if status not in (Status.FINISHED, Status.STEP_BUDGET):
        fates = {Status.BLOW_UP: Fate.UNBOUNDED, Status.REACHED_ZERO: Fate.REACHED_ZERO}
        return Outcome(fates.get(status, Fate.STOPPED), message)
    try:
        run, verdict = judged(solution, effort, equilibria)
        outcome = _outcome(solution, run, retried(solution, run, verdict), with_orbit)
    except NotPeriodic as refusal:
        outcome = Outcome(Fate.UNDECIDED, words.not_judged(refusal.reason))
    if status == Status.FINISHED:
        return outcome
    if outcome.fate == Fate.UNDECIDED:
        return Outcome(Fate.STOPPED, message)
    return replace(outcome, sentence=f"{outcome.sentence} {message}")


def _outcome(shown: Solution, run: FollowedRun, verdict: Verdict, with_orbit: bool) -> Outcome:
    if with_orbit and verdict.fate == Fate.CYCLE and isinstance(verdict.run, FlowRun):
        verdict = _with_its_cycle(verdict.run, verdict)
    end = run.end(verdict) if isinstance(run, ForcedRun) else None
    forcing_period = end.map.period if end else None
    if verdict.fate not in LASTING:
        sentence = ending_in_words(shown, run, verdict)
        return Outcome(verdict.fate, sentence, forcing_period=forcing_period, _end=end)
    rest, names = verdict.rest, shown.model.variable_names
    point = _equilibrium(run, verdict)
    cycle = _cycle(run, verdict, end)
    arrived = has_arrived(shown, run, verdict)
    sentence, detail = lasting_in_words(shown, run, verdict, point, cycle, arrived)
    return Outcome(
        verdict.fate,
        sentence,
        arrived,
        tuple(name for name, flag in zip(names, verdict.is_present, strict=True) if flag),
        point,
        rest.continuum if rest else None,
        None if rest else verdict.period,
        cycle,
        rest is not None and rest.is_on_a_switch,
        forcing_period,
        end,
        detail,
    )


def _with_its_cycle(run: FlowRun, verdict: Verdict) -> Verdict:
    """Its multipliers are one more witness."""
    if not (cycle := run.solved_cycle(verdict)):
        return verdict
    solved = replace(verdict, cycle=cycle, period=cycle.period)
    objection = objection_to(solved)
    return Verdict(Fate.UNDECIDED, run, reason=objection) if objection else solved


def _cycle(run: FollowedRun, verdict: Verdict, end: RunEnd | None) -> Cycle | None:
    if verdict.fate != Fate.CYCLE:
        return None
    if end and end.orbit:
        try:
            return end.orbit.cycle
        except SolverFailure:
            return None
    # The seasons still act on an absent population, so the flow's multiplier for it would be wrong.
    return None if isinstance(run, ForcedRun) and verdict.absent else verdict.cycle


def _equilibrium(run: FollowedRun, verdict: Verdict) -> Equilibrium | None:
    """With the last value of each running total that has one, such as all cases of an outbreak."""
    if not verdict.rest:
        return None
    point = run.constant_state(verdict) if isinstance(run, ForcedRun) else verdict.rest.point
    assert point is not None
    names, history = run.dynamics.model.variable_names, run.history
    if not (totals := run.dynamics.running_totals) or verdict.run is not run:
        return point
    halfway = history.times[np.searchsorted(history.times, history.times[-1] / 2, "right") - 1]
    first, last = history.states(halfway)[[0, -1]].tolist()
    ended = {
        names[k]: last[k] for k in totals if abs(last[k] - first[k]) <= _NO_MORE * abs(last[k])
    }
    return replace(point, state=point.state | ended) if ended else point
