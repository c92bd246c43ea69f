"""What is said about runs with whole individuals."""

import math
from collections.abc import Sequence
from itertools import groupby

from ecoepi.model.definition import Model
from ecoepi.model.notation import first_few, listed
from ecoepi.model.system import Reaction
from ecoepi.wording.numbers import number
from ecoepi.wording.survival import Subject as Subject

EXACT, LEAPING = "exact", "tau-leaping"
METHODS = {
    EXACT: "Gillespie's exact method",
    LEAPING: "tau-leaping with error control, and exact events for small populations",
}
NOTHING_HAPPENS = "Every rate is 0, so nothing happens that chance could change."
EVENT_HEADINGS = ("Event", "Change", "Rate")
BAND = "The band holds nine runs in ten."
PROSPECT_HEADINGS = ("Who", "Died out", "When", "Peak", "At the end")
BRACKETS = (
    "Amounts are in the model's units. "
    "In brackets: the 95% interval of a chance, or the range of nine runs in ten."
)
NOT_BEGUN = "No later run was begun."
TOO_LONG_TO_TELL = (
    "The runs have too many events to follow to the horizon. Shorten it, or lower the size."
)
_MOST_LOSSES = 3  # in one sentence
_MOST_NAMED = 4  # choices of one kind; the table of events shows them all
_FATES = {
    "equilibrium": "keep {} for ever",
    "cycle": "cycle for ever",
    "chaos": "swing for ever",
    "quasi-periodic": "swing for ever",
    "collapse": "survive ever deeper crashes",
}
_STOPS = {
    "blow-up": ("explodes", "explode", "A population grows past all counting."),
    "undefined": ("stops", "stop", "A rate or a sudden change has no value there, as with 0/0."),
    "step-budget": (
        "stops",
        "stop",
        "It has too many events to follow. Shorten the time horizon, or lower the size.",
    ),
    "chatter": ("stops", "stop", "Sudden changes set each other off there without end."),
}


THE_DISEASE = Subject("the disease", False)


def starts_negative(name: str) -> str:
    return f"{name} starts below 0, so it is no number of individuals, and chance does not apply."


def not_a_count(name: str) -> str:
    return (
        f"The equations can take {name} below 0, so it is no number of individuals, and chance "
        f"does not apply. If it is one, write “#: never negative” after {name}(0)."
    )


def too_many_to_count(name: str, most: float) -> str:
    return f"{name} would start with more than {number(most)} individuals. Lower the size."


def no_size(name: str) -> str:
    return f"The size of {name} is not a number above 0 here, so its individuals cannot be counted."


def sizes_kept(names: Sequence[str]) -> str:
    return (
        f"The volume that holds {_some(names)} changes. One unit stays as many individuals as at "
        "the model's own start, so later counts are not the true amounts."
    )


def _some(parts: Sequence[str]) -> str:
    return first_few(parts, _MOST_NAMED)


def too_many_numbers(runs: int, times: int, most: int) -> str:
    return (
        f"{runs:,} runs at {times:,} times would not fit in two gigabytes. "
        f"Ask for at most {most:,} runs, or for fewer times."
    )


def _plural(species: str) -> str:
    return "predators" if species == "predator" else species


def species_name(model: Model, species: str) -> str:
    """Of all its classes together. It differs from every variable's name."""
    name = _plural(species)
    return f"all {name}" if name in (*model.variable_names, "disease") else name


def disease_name(model: Model) -> str:
    return THE_DISEASE.text if "disease" in model.variable_names else "disease"


def one_and_the_same(names: Sequence[str]) -> str:
    return names[0] + "".join(f" ({name})" for name in names[1:])


def subject(model: Model, index: int) -> Subject:
    variable = model.variables[index]
    if variable.species:
        return Subject(f"the {_plural(variable.species)}", True)
    return Subject(variable.name, False)


def individuals(count: float) -> str:
    return f"{count:,.0f}" if count < 1e9 else number(count, 3)


def population(count: float, model: Model | None = None, index: int = 0) -> str:
    if not count:
        return "nobody at the start"
    if model is None or count == 1:
        return f"{individuals(count)} individual{'' if count == 1 else 's'}"
    return f"{individuals(count)} {_plural(model.variables[index].species)}"


def kind_of_event(model: Model, reaction: Reaction, infects: bool) -> str:
    changes = reaction.changes
    if infects:
        return "infection"
    if min(changes.values()) < 0:
        return "transfer" if max(changes.values()) > 0 else "loss"
    return "birth" if reaction.rate.has(*model.system.variables) else "arrival"


def event_change(model: Model, reaction: Reaction) -> str:
    sides = (
        " + ".join(f"{count} " * (count > 1) + model.variable_names[k] for k, count in side) or "∅"
        for side in (reaction.reactants, reaction.products)
    )
    return " → ".join(sides)


def where_events_come_from(model: Model) -> str:
    backwards = "An event whose rate is negative runs backwards."
    if model.reactions:
        return f"The text states these events, or the first of them. {backwards}"
    name = model.variable_names[0]
    return (
        "Each term of the equations is one event. If you mean other births and deaths, state them "
        f"in the text, as in “{name} -> : d*{name}”. {backwards}"
    )


def read_apart(difference: str) -> str:
    return f"{difference} is read as births and deaths, each at its own rate."


def read_as_crowding(bracket: str) -> str:
    return f"{bracket} is read as births and deaths by crowding, not as fewer births."


def read_as_one(difference: str) -> str:
    return f"{difference} is read as the rate of one event, not as births less deaths."


def read_as_births(rate: str) -> str:
    return f"{rate} is read as births, which come apart from any deaths."


def read_together(model: Model, reactions: Sequence[Reaction]) -> str:
    changes = list(dict.fromkeys(event_change(model, reaction) for reaction in reactions))
    return f"Terms that are whole multiples of one rate are read as one event: {_some(changes)}."


def read_as_net(model: Model, reactions: Sequence[Reaction]) -> str:
    changes = list(dict.fromkeys(event_change(model, reaction) for reaction in reactions))
    return (
        f"The rate of {_some(changes)} is a difference, and is run as one net event. Two opposite "
        "events would vary more."
    )


def read_as_shares(moves: Sequence[tuple[str, str]]) -> str:
    """Each is a class that is left, and one in which a share of those arrive."""
    parts = [f"{source} → {target}" for source, target in moves]
    return f"A gain that is a share of a loss is read as a transfer: {_some(parts)}."


def read_as_own_gains(gains: Sequence[tuple[str, str]]) -> str:
    """Each is a variable that gains, and one whose loss goes with that."""
    parts = [f"{a} {'from' if k else 'gains from'} {b}" for k, (a, b) in enumerate(gains)]
    what = _some(parts) if len(parts) == 1 else f"{parts[0]}, like {_some(parts[1:])},"
    return f"What {what} is read as an event of its own, apart from the loss."


def read_as_own_losses(names: Sequence[str]) -> str:
    return f"Losses of {_some(names)} that have the same rate are read as separate events."


def rounded_starts(changes: Sequence[tuple[str, float, float]]) -> str:
    """Each is a name, the individuals asked for, and those that the runs start with."""
    parts = [
        f"{name} from {number(asked, 6 if asked < 1e4 else 15)} to {individuals(count)}"
        for name, asked, count in changes
    ]
    advice = " Raise the size to keep a population that rounds to 0."
    is_lost = any(not count for _, _, count in changes)
    return f"The start is rounded to whole individuals: {listed(parts)}." + advice * is_lost


def stopped(status: str, count: int, runs: int, earliest: float) -> str:
    one, many, reason = _STOPS[status]
    if count == 1:
        return f"{'The' if runs == 1 else 'One'} run {one} at t = {earliest:.4g}. {reason}"
    return f"{count:,} of {runs:,} runs {many}, the first at t = {earliest:.4g}. {reason}"


def rounds_to_nobody(who: Subject) -> str:
    return f"At this size {who.does('round', 'to nobody at the start')}. Raise the size."


def how_often(share: float, runs: int) -> str:
    count = round(share * runs)
    if count == runs:
        return "in the one run" if runs == 1 else f"in all {runs:,} runs"
    tenths = round(10 * share)
    if runs < 10 or not 0 < tenths < 10:
        return f"in {count:,} of {runs:,} runs"
    return f"in {tenths} run{'s' * (tenths > 1)} of 10"


def _misfortunes(fizzles: float, losses: Sequence[tuple[Subject, float]], runs: int) -> list[str]:
    clauses = [f"the outbreak fizzles {how_often(fizzles, runs)}"] if fizzles > 0 else []
    for frequency, alike in groupby(losses[:_MOST_LOSSES], lambda loss: how_often(loss[1], runs)):
        first, *others = (who for who, _ in alike)
        together = Subject(f"{listed([who.text for who in (first, *others)])} each", True)
        clauses.append((together if others else first).does("die", f"out {frequency}"))
    return [", and ".join(clauses)] if len(clauses) == 2 else clauses


def changed(
    fate: str, setting: str, fizzles: float, losses: Sequence[tuple[Subject, float]], runs: int
) -> str:
    """`losses` are those that the equations keep, each with the share of runs that lose it."""
    kept = listed([who.text for who, _ in losses[:_MOST_LOSSES]])
    clauses = listed(_misfortunes(fizzles, losses, runs))
    if losses and fate not in _FATES:  # it is not known what the equations keep
        return f"With {setting}, {clauses}."
    story = _FATES[fate].format(kept) if losses else "give an outbreak"
    return f"The equations {story}, but with {setting} {clauses}."


def unchanged(
    setting: str, fizzles: float, losses: Sequence[tuple[Subject, float]], runs: int, horizon: float
) -> str:
    if rare := _misfortunes(fizzles, losses, runs):
        return f"With {setting}, chance seldom changes the story: {listed(rare)}."
    return (
        f"With {setting}, chance does not change the story: in {runs:,} run{'s' * (runs > 1)} to "
        f"t = {horizon:g}, nothing dies out that the equations keep."
    )


def some_stop(setting: str, share: float, runs: int) -> str:
    return f"With {setting}, the horizon is not reached {how_often(share, runs)}."


def method_line(method: str, runs: int, seed: int) -> str:
    return f"{runs:,} run{'s' * (runs > 1)} by {METHODS[method]}; seed {seed}."


def percent(share: float) -> str:
    """Never 0% or 100% for what only comes close."""
    if math.isnan(share):
        return "unknown"
    margin = min(share, 1 - share)
    decimals = 0 if margin <= 0 else min(max(-math.floor(math.log10(margin)) - 1, 0), 6)
    return f"{100 * share:.{decimals}f}%"


def chance_text(value: float, low: float, high: float) -> str:
    return f"{percent(value)} ({percent(low)} to {percent(high)})"


def spread_text(low: float, median: float, high: float) -> str:
    low_text, middle, high_text = (
        "∞" if math.isinf(x) else f"{x:,.0f}" if 1e3 <= x < 1e7 else number(x, 3)
        for x in (low, median, high)
    )
    return middle if low == high else f"{middle} ({low_text} to {high_text})"


def minor_outbreak(chance: str, limit: float, branching: float | None) -> str:
    meaning = "dies out" if math.isinf(limit) else f"ends within {individuals(limit)} new cases"
    theory = "" if branching is None else f" The branching process gives {percent(branching)}."
    return f"A minor outbreak, one that {meaning}: {chance} of the runs.{theory}"


def final_size(spread: str) -> str:
    return f"Final size, all who were ever infected: {spread}."
