"""The headline for a run that stays on an attractor: who dies out, who persists, and how.

It is read from the back of a room, so what is lost comes first, and numbers are few.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ecoepi.model.definition import Model
from ecoepi.model.infection import (
    implied_totals,
    infected_classes,
    recovered_classes,
    susceptible_classes,
)
from ecoepi.model.infection.hosts import is_dead
from ecoepi.model.notation import listed
from ecoepi.wording.communities import called, community_of
from ecoepi.wording.numbers import amount, share_text, state_text

_MOST_NAMES = 4  # of those that persist; more are counted


class Motion(NamedTuple):
    """What the survivors do."""

    plural: str
    singular: str
    of_a_disease: str  # follows "the disease persists,"; empty at rest


class Census(NamedTuple):
    """Each has an entry for each variable."""

    is_present: Sequence[bool]  # in the end
    was_present: Sequence[bool]  # at any time
    is_population: Sequence[bool]
    state: Sequence[float] | None  # where it comes to rest


class OutbreakFacts(Protocol):
    @property
    def peak(self) -> float: ...
    @property
    def time(self) -> float: ...
    @property
    def final_size(self) -> float | None: ...


class Subject(NamedTuple):
    text: str
    is_plural: bool

    def does(self, verb: str, rest: str = "") -> str:
        return f"{self.text} {verb}{'' if self.is_plural else 's'} {rest}".strip()


def named(model: Model, indices: Sequence[int], as_disease: bool = False) -> Subject:
    """With `as_disease`, all the classes of the disease together are called that."""
    infected = set(infected_classes(model))
    if (
        as_disease
        and infected
        and infected <= set(indices) <= {*infected, *recovered_classes(model)}
    ):
        return Subject("the disease", False)
    variables = [model.variables[index] for index in indices]
    names = [
        f"the {variable.meaning}" if variable.role else variable.name for variable in variables
    ]
    return Subject(listed(names), len(names) > 1 or bool(variables[0].role))


def opening(model: Model, sentence: str) -> str:
    """With a capital, unless it begins with a variable's name, whose case matters."""
    first = sentence.split()[0].rstrip(",;")
    return sentence if first in model.variable_names else sentence[0].upper() + sentence[1:]


def survival_sentence(
    model: Model, census: Census, motion: Motion, shares: Sequence[float],
    outbreak: OutbreakFacts | None, is_later: bool,
) -> str:  # fmt: skip
    """`shares` are those infected, of each whole. `is_later` is for an end past the horizon."""
    story = _Story(model, census, motion)
    if outbreak and story.hosts_die_out:
        return f"{_peak(outbreak)}, and in the end the hosts die out."
    if outbreak and not story.losses():
        rest = story.survivors() if story.has_species and len(story.end.alive) > 1 else []
        return " ".join([_outbreak(outbreak), *(opening(model, f"{text}.") for text in rest)])
    sentence = "; ".join(story.clauses(shares))
    return f"In the end, {sentence}." if is_later else opening(model, f"{sentence}.")


def _peak(outbreak: OutbreakFacts) -> str:
    return f"An outbreak: it peaks at {amount(outbreak.peak)} at t = {amount(outbreak.time)}"


def _outbreak(outbreak: OutbreakFacts) -> str:
    peak = _peak(outbreak)
    if outbreak.final_size is None:
        return f"{peak}, and then the disease dies out."
    return f"{peak}, infects {share_text(outbreak.final_size)} of the hosts, and dies out."


class _Story:
    def __init__(self, model: Model, census: Census, motion: Motion) -> None:
        self.model, self.census, self.motion = model, census, motion
        self.end = community_of(model, tuple(census.is_present))
        self.start = community_of(model, tuple(census.was_present))
        self.has_species = any(variable.species for variable in model.variables)
        self.infected = infected_classes(model)
        # Unless species are named, the susceptible are only the stage for the disease.
        hosts = susceptible_classes(model, model.system) if self.infected else ()
        self.extras = self.end.species(k for k in hosts if not model.variables[k].species)
        if self.end.sick and self.end.alive == self.end.diseased and len(self.end.alive) == 1:
            self.extras = self.end.alive
        is_lifeless = all(is_dead(model, k) for k in self.end.members)
        has_hosts = bool(self.extras and self.start.sick) and not self.has_species
        self.hosts_die_out = has_hosts and is_lifeless and not implied_totals(model)

    def clauses(self, shares: Sequence[float]) -> list[str]:
        if not (self.end.members or implied_totals(self.model)):
            if not self.start.members and all(self.census.is_population):
                return ["there is no population to begin with"]
            if self.has_species:
                return ["every population dies out"]
        if self.hosts_die_out:
            return ["the hosts die out, and the disease with them"]
        survivors = self.survivors()
        disease = [self._disease(shares, with_motion=not survivors)] if self.infected else []
        if not (survivors or self.end.sick) and self.end.members and self.motion.of_a_disease:
            survivors = [f"the rest {self.motion.singular}"]
        return [*self.losses(), *disease, *survivors, *self._never_there()] or ["nothing changes"]

    def _subject(self, names: Sequence[str]) -> Subject:
        is_plural = len(names) > 1 or names[0] not in self.model.variable_names
        return Subject(listed(names), is_plural)

    def losses(self) -> list[str]:
        model, census = self.model, self.census
        dying = [n for n in self.end.lost if n in self.start.alive and n not in self.extras]
        if self.end.sick and not self.has_species:  # a strain that loses to another
            dying += [called(model, k) for k in self.start.sick if k not in self.end.sick]
        signed = self.end.species(k for k, flag in enumerate(census.is_population) if not flag)
        if self._shows_the_state():
            return []
        groups = (
            ([name for name in dying if name not in signed], "die", "out"),
            ([name for name in dying if name in signed], "tend", "to 0"),
        )
        return [self._subject(names).does(verb, rest) for names, verb, rest in groups if names]

    def _shows_the_state(self) -> bool:
        """Of signed variables alone, "persists" says nothing."""
        return bool(self.end.members) and not any(self.census.is_population)

    def survivors(self) -> list[str]:
        model, census, motion = self.model, self.census, self.motion
        names = [name for name in self.end.alive if name not in self.extras]
        members = self.end.members
        if not names:
            return []
        is_signed = not all(census.is_population[k] for k in members)
        if is_signed and not self.has_species:
            if census.state is None:
                return [f"the run {motion.singular}"]
            shown = self.end.everyone if self._shows_the_state() else members
            state = {model.variable_names[k]: census.state[k] for k in shown}
            return [f"the run {motion.singular} at {state_text(state)}"]
        who = self._subject(names)
        if len(names) > _MOST_NAMES:
            kind = "species" if self.has_species else "populations"
            who = Subject(f"{'the other' if self.end.lost else 'all'} {len(names)} {kind}", True)
        level = ""
        if census.state is not None and len(members) == 1:
            level = f" at {amount(census.state[members[0]], 4)}"
        verb = motion.plural if who.is_plural else motion.singular
        return [f"{who.does('persist')} and {verb}{level}"]

    def _never_there(self) -> list[str]:
        names = [name for name in self.start.lost if name not in self.extras]
        if not names or self._shows_the_state():
            return []
        if self.has_species:
            return [f"there are no {listed(names)}"]
        return [self._subject(names).does("stay", "at 0")]

    def _disease(self, shares: Sequence[float], with_motion: bool) -> str:
        end, how = self.end, self.motion.of_a_disease
        if not end.sick:
            return "the disease dies out" if self.start.sick else "there is no disease"
        if end.all_infected:
            return f"the disease infects all the {listed(end.all_infected)}"
        text = "the disease persists" if with_motion and how else "the disease stays endemic"
        if self.has_species and len(end.alive) > 1 and end.diseased:
            is_in_both = len(end.diseased) == len(end.alive) == 2
            where = "both species" if is_in_both else f"the {listed(end.diseased)}"
            text = f"the disease stays in {where}"
        if with_motion and how:
            text += f", {how}"
        if len(shares) > 1:
            return f"{text}, at prevalences of {listed(list(map(share_text, shares)))}"
        return f"{text}, with {share_text(shares[0])} infected" if shares else text
