"""Where the runs and the equations part ways, and what else a reader of the runs must be told."""

import math
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.outcomes.fates import LASTING
from ecoepi.analysis.outcomes.outcome import SHOWN_STEPS, Outcome, judge
from ecoepi.analysis.stochastic import ledger
from ecoepi.analysis.stochastic.answers import Answers, Spread, hosts_at_the_start
from ecoepi.analysis.stochastic.batches import Experiment
from ecoepi.analysis.stochastic.reactions import counted_variables, reactions_of, reading_notes
from ecoepi.analysis.stochastic.tallies import Group, new_cases
from ecoepi.analysis.trajectory.solution import Status, solve
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes, recovered_classes, susceptible_classes
from ecoepi.model.spelling import to_text
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording import chance as words

STATUSES = {
    ledger.FINISHED: Status.FINISHED,
    ledger.BLOW_UP: Status.BLOW_UP,
    ledger.UNDEFINED: Status.UNDEFINED,
    ledger.OUT_OF_WORK: Status.STEP_BUDGET,
    ledger.CHATTER: Status.CHATTER,
}
_NOTABLE = 0.05  # a smaller share of the runs does not change the story
_WHOLE = 1e-12  # relative; 0.07 × 100 is meant to be 7


class EventRow(NamedTuple):
    label: str
    change: str  # such as "S → I"
    rate: str
    is_stated: bool
    formula: Expr


@shared()
def event_table(model: Model) -> tuple[EventRow, ...]:
    reactions = list(reactions_of(model))
    return tuple(
        EventRow(
            reaction.label or words.kind_of_event(model, reaction, bool(cases)),
            words.event_change(model, reaction),
            to_text(reaction.rate, model.system.variables),
            k < len(model.reactions),
            reaction.rate,
        )
        for k, (reaction, cases) in enumerate(
            zip(reactions, new_cases(model, reactions), strict=True)
        )
    )


def prospect_rows(answers: Answers) -> list[list[str]]:
    """Under `words.PROSPECT_HEADINGS`."""
    names: dict[int, list[str]] = {}
    for group in answers.prospects:
        names.setdefault(group.column, []).append(group.name)
    return [
        [
            words.one_and_the_same(names[group.column]),
            words.chance_text(*astuple(prospect.extinction)),
            *map(_spread_text, (prospect.extinction_time, prospect.peak, prospect.final)),
        ]
        for group, prospect in answers.prospects.items()
        if group.name == names[group.column][0]
    ]


def outbreak_lines(answers: Answers) -> list[str]:
    outbreak, lines = answers.outbreak, []
    if outbreak and outbreak.minor:
        simulated = words.chance_text(*astuple(outbreak.minor))
        lines.append(words.minor_outbreak(simulated, outbreak.minor_limit, outbreak.branching))
    if outbreak and outbreak.final_size:
        lines.append(words.final_size(_spread_text(outbreak.final_size)))
    return lines


def _spread_text(spread: Spread | None) -> str:
    return words.spread_text(*astuple(spread)) if spread else ""


def notes_on(experiment: Experiment) -> tuple[str, ...]:
    """What was chosen in reading the equations, and which starts were rounded."""
    asked, names = experiment.initial * experiment.units, experiment.model.variable_names
    rounded = np.flatnonzero(~np.isclose(asked, experiment.start, rtol=_WHOLE, atol=0))
    changes = [(names[k], asked[k], experiment.start[k]) for k in rounded]
    on_starts = [words.rounded_starts(changes)] if changes else []
    resized = [v.name for v in experiment.model.variables if v.size and v.size.changes]
    on_sizes = [words.sizes_kept(resized)] if resized else []
    return (*reading_notes(experiment.model), *on_sizes, *on_starts)


def ending_of(accounts: Array, runs: int) -> tuple[Status, str]:
    """Of an ensemble of `runs`, of which these were begun."""
    endings, times = accounts[:, ledger.ENDING], accounts[:, ledger.TIME]
    kinds = [kind for kind in STATUSES if kind != ledger.FINISHED and kind in endings]
    sentences = [
        words.stopped(
            STATUSES[kind], int((endings == kind).sum()), runs, times[endings == kind].min()
        )
        for kind in kinds
    ]
    sentences += [words.NOT_BEGUN] * (len(accounts) < runs)
    return STATUSES[kinds[0] if kinds else ledger.FINISHED], " ".join(sentences)


def method_of(accounts: Array) -> str:
    return words.LEAPING if accounts[:, ledger.LEAPS].any() else words.EXACT


def sentence_of(answers: Answers) -> str:
    experiment = answers.experiment
    model, parameters, initial = experiment.model, experiment.parameters, experiment.initial
    solution = solve(model, parameters, initial, experiment.times[-1], SHOWN_STEPS)
    found = equilibria_at(model, parameters, initial) if model.system.is_autonomous else None
    return compared(answers, judge(solution, found, with_orbit=False))


def compared(answers: Answers, outcome: Outcome) -> str:
    """The runs beside the `outcome` of the equations."""
    experiment, outbreak = answers.experiment, answers.outbreak
    model, start = experiment.model, experiment.start
    actors = [group for group in answers.prospects if _is_an_actor(model, group)]
    actors.sort(key=lambda group: (group.is_disease, group.members[0]))
    for group in actors:
        if experiment.initial[list(group.members)].any() and not start[list(group.members)].any():
            return words.rounds_to_nobody(_subject(model, group))
    if (answers.endings == ledger.OUT_OF_WORK).any():
        return words.TOO_LONG_TO_TELL

    fizzles = 0.0
    if outbreak and outbreak.minor and (outbreak.branching or 0.0) < 1 - _NOTABLE:
        fizzles = outbreak.minor.value if outbreak.branching is not None else 0.0
    losses = [
        (_subject(model, group), share)
        for group in actors
        if (share := answers.prospects[group].extinction.value) > 0
        and not (group.is_disease and fizzles >= _NOTABLE and share < fizzles + _NOTABLE)
        and _is_kept(model, group, outcome)
    ]
    losses.sort(key=lambda loss: -loss[1])
    setting = _setting(experiment, actors)
    notable = [loss for loss in losses if loss[1] >= _NOTABLE]
    if notable or fizzles >= _NOTABLE:
        fizzles = fizzles if fizzles >= _NOTABLE else 0.0
        return words.changed(outcome.fate, setting, fizzles, notable, answers.runs)
    if (answers.endings != ledger.FINISHED).any():
        return words.some_stop(
            setting, float((answers.endings != ledger.FINISHED).mean()), answers.runs
        )
    return words.unchanged(setting, fizzles, losses, answers.runs, experiment.times[-1])


def _is_an_actor(model: Model, group: Group) -> bool:
    """A species, the disease, or a variable that is no mere class of a disease's hosts."""
    if group.is_species or group.is_disease:
        return True
    classes = infected_classes(model)
    if classes:
        classes += (*recovered_classes(model), *susceptible_classes(model, model.system))
    return not model.variables[group.members[0]].species and group.members[0] not in classes


def _subject(model: Model, group: Group) -> words.Subject:
    if group.is_disease:
        return words.THE_DISEASE
    return words.subject(model, group.members[0])


def _is_kept(model: Model, group: Group, outcome: Outcome) -> bool:
    """By the judge's verdict on the equations. In a collapse they recover from every crash."""
    names = {model.variable_names[k] for k in group.members}
    return outcome.fate not in LASTING or not names.isdisjoint(outcome.persisting)


def _setting(experiment: Experiment, actors: list[Group]) -> str:
    """The population that the size is told by: the first species that is there."""
    model, start = experiment.model, experiment.start
    for group in actors:
        if group.is_species and (count := start[list(group.members)].sum()):
            return words.population(count, model, group.members[0])
    count = start[list(counted_variables(model))].sum()
    hosts = hosts_at_the_start(experiment) if infected_classes(model) else math.inf
    return words.population(max(count, hosts) if hosts < math.inf else count)
