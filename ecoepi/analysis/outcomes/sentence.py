"""From a verdict to the facts that its sentence states."""

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.flows import FlowRun, with_system
from ecoepi.analysis.outcomes.forced import ForcedRun
from ecoepi.analysis.outcomes.history import History
from ecoepi.analysis.outcomes.outbreak import Outbreak, outbreak_along
from ecoepi.analysis.outcomes.rest import fastest_growth
from ecoepi.analysis.outcomes.shares import infected_shares
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.analysis.stability.invasion import invasion_rates
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.solution import Solution, solve
from ecoepi.model.infection import infected_classes
from ecoepi.wording import outcomes as words
from ecoepi.wording import seasons
from ecoepi.wording.survival import Census, Motion, survival_sentence

_PARTS_OF_A_STEP = 64  # place a crossing to the four digits that are shown


def ending_in_words(shown: Solution, run: FollowedRun, verdict: Verdict) -> str:
    """For a fate that does not last."""
    model = shown.model
    if verdict.fate == Fate.COLLAPSE:
        return words.collapses(model, verdict.culprits)
    if verdict.fate == Fate.REACHED_ZERO:
        return words.reaches_zero(model, verdict.culprits[0], verdict.time)
    if verdict.fate == Fate.UNBOUNDED:
        sentence = words.unbounded(model, verdict.culprits, verdict.is_rising)
        return f"{sentence} {through_zero(shown, run.history, verdict.culprits[0])}".strip()
    return words.undecided(verdict.reason)


def through_zero(shown: Solution, history: History, index: int) -> str:
    """For a variable that crossed zero once and fell for ever: it may be meant as a population."""
    values = history.values[:, index]
    changes = np.flatnonzero(np.diff(values > 0))
    if history.is_logarithm[index] or len(changes) != 1 or values[0] <= 0:
        return ""
    run = solve(shown.model, shown.parameters, shown.initial, history.times[changes[0] + 1])
    fine = run.fine_times(_PARTS_OF_A_STEP)[-2 * _PARTS_OF_A_STEP :]
    time = np.interp(0, -run.states_at(fine)[:, index], fine)
    return words.passed_zero(run.model, index, float(time))


def lasting_in_words(
    shown: Solution, run: FollowedRun, verdict: Verdict, point: Equilibrium | None,
    cycle: Cycle | None, has_arrived: bool,
) -> tuple[str, str]:  # fmt: skip
    """The sentence, and the detail that goes with it."""
    model, dynamics, rest = shown.model, run.dynamics, verdict.rest
    everyone = range(len(model.variables))
    census = Census(
        verdict.is_present,
        (run.history.values.any(axis=0) | run.history.is_logarithm | (shown.initial != 0)).tolist(),
        [k in dynamics.populations for k in everyone],
        rest.state.tolist() if rest else None,
    )
    shares = []
    is_endemic = any(census.is_present[k] for k in infected_classes(model))
    if rest and is_endemic and isinstance(verdict.run, FlowRun):
        shares = infected_shares(verdict.run.flow.equilibria.space, rest.state)
    outbreak = _outbreak(shown, run, verdict)
    sentence = survival_sentence(
        model, census, _motion(verdict), shares, outbreak, is_later=not has_arrived
    )
    details = [
        "" if has_arrived else words.still_changing(shown.end),
        words.on_a_continuum(rest.continuum.shape) if rest and rest.continuum else "",
        words.evidence_of_chaos(verdict.exponent, verdict.run.history.times[-1])
        if verdict.fate == Fate.CHAOS
        else "",
        words.EVIDENCE_OF_A_TORUS if verdict.fate == Fate.QUASI_PERIODIC else "",
        seasons.period_in_numbers(verdict.period)
        if _is_in_step(verdict) and verdict.period
        else "",
        words.looked_past(model, dynamics.running_totals) if dynamics.running_totals else "",
    ]
    caveat = _instability(run, verdict, point, cycle)
    doubt = verdict.reason and f"But {verdict.reason}."
    return " ".join(filter(None, (sentence, caveat, doubt))), " ".join(filter(None, details))


def _is_in_step(verdict: Verdict) -> bool:
    return verdict.fate == Fate.CYCLE and isinstance(verdict.run, ForcedRun)


def _motion(verdict: Verdict) -> Motion:
    if verdict.rest:
        return words.ON_A_SWITCH if verdict.rest.is_on_a_switch else words.AT_REST
    if verdict.period is None:
        return words.CHAOTIC if verdict.fate == Fate.CHAOS else words.QUASI_PERIODIC
    if isinstance(verdict.run, ForcedRun):
        period, name = verdict.run.map.period, verdict.run.dynamics.period_name
        return seasons.repeating(round(verdict.period / period), period, name)
    return words.cycling(verdict.period)


def _outbreak(shown: Solution, run: FollowedRun, verdict: Verdict) -> Outbreak | None:
    infected, paths = set(infected_classes(shown.model)), run.history.paths
    was_emptied = shown.model.system.is_discrete and shown.initial[list(infected)].any()
    is_over = infected <= verdict.absent and (was_emptied or not infected.isdisjoint(verdict.lost))
    if not (is_over and verdict.run is run and paths):
        return None
    whole = Path.joined(list(paths))
    system = shown.model.system.for_parameters(shown.parameters)  # births may be switched off
    model = shown.model if system is shown.model.system else with_system(shown.model, system)
    return outbreak_along(model, shown.parameters, shown.initial, whole)


def _instability(
    run: FollowedRun, verdict: Verdict, point: Equilibrium | None, cycle: Cycle | None
) -> str:
    """A run can end on a state that repels, if it starts on that state's stable set."""
    dynamics = run.dynamics
    attractor = point or cycle
    if attractor is None or attractor.stability != Stability.UNSTABLE:
        return ""
    if point and point.kind == "no Jacobian":  # it may attract from whole sectors all the same
        return words.OTHERS_LEAVE
    if cycle and stability_of(cycle.own) == Stability.UNSTABLE:
        return words.any_nudge()
    invaders = sorted(run.held)
    if point and verdict.rest and isinstance(run, FlowRun):
        state = verdict.rest.state
        if fastest_growth(dynamics.without_symmetry(), state, run.held) > 0:
            return words.any_nudge(point.kind)
        rates = invasion_rates(dynamics.equations, dynamics.parameters, state)
        invaders = [k for group, rate in rates if (rate or 0) > 0 for k in group if k in run.held]
    elif not _is_one_invader(run, invaders):
        invaders = []
    return words.could_invade(dynamics.model, invaders) if run.held else words.any_nudge()


def _is_one_invader(run: FollowedRun, absent: list[int]) -> bool:
    return len(absent) == 1 or set(absent) <= set(infected_classes(run.dynamics.model))
