"""Say in biological words which populations are present."""

from collections.abc import Iterable, Sequence

from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes, recovered_classes
from ecoepi.model.notation import listed
from ecoepi.model.running_totals import running_totals
from ecoepi.runtime.caches import CACHE_SIZE, shared


def called(model: Model, index: int) -> str:
    """By its meaning, if those of all variables tell them apart; a lone "infected" does not."""
    variable, meanings = model.variables[index], {other.meaning for other in model.variables}
    are_telling = len(meanings - set(model.variable_names)) == len(model.variables)
    return variable.meaning if are_telling or variable.species else variable.name


def species_of(model: Model, index: int) -> str:
    return model.variables[index].species or called(model, index)


def _plural(species: str) -> str:
    return "predators" if species == "predator" else species


@shared()
def counted(model: Model) -> list[int]:
    """The variables that are no running totals."""
    parameters = model.parameter_vector()
    aside = running_totals(model.system.for_parameters(parameters), parameters)
    return [index for index in range(len(model.variables)) if index not in aside]


class Community:
    """Who is there, by species."""

    def __init__(self, model: Model, present: Sequence[bool]) -> None:
        self.model, infected = model, infected_classes(model)
        of_the_disease = {*infected, *recovered_classes(model)}
        self.everyone = everyone = counted(model)
        # A class of the disease that names no species belongs to its hosts.
        named = [k for k in everyone if model.variables[k].species or k not in of_the_disease]
        # Where the susceptibles have no class of their own, they are there all the same.
        implied = self.species(k for k in implied_totals(model) if k in named)
        self.members = [k for k in everyone if present[k]]
        self.sick = [k for k in infected if present[k]]
        self.alive = self.species(k for k in named if present[k] or k in implied_totals(model))
        self.lost = [name for name in self.species(named) if name not in self.alive]
        self.hosts = self.species(k for k in named if k in infected)
        self.diseased = self.species(k for k in named if k in self.sick)
        healthy = self.species(k for k in self.members if k not in infected)
        can_be_healthy = self.species(k for k in everyone if k not in infected)
        self.all_infected = [
            name
            for name in self.diseased
            if name in can_be_healthy and name not in healthy + implied
        ]

    def species(self, indices: Iterable[int]) -> list[str]:
        return list(dict.fromkeys(_plural(species_of(self.model, k)) for k in indices))


@shared(4 * CACHE_SIZE)
def community_of(model: Model, present: tuple[bool, ...]) -> Community:
    return Community(model, present)


def state_name(model: Model, state: Sequence[float]) -> str:
    """As `community_name`. A state with negative coordinates is named after them."""
    if min(state) >= 0:
        return community_name(model, tuple([value > 0 for value in state]))
    rows = [(model.variable_names[k], state[k]) for k in counted(model)]
    zeros = [name for name, value in rows if not value]
    negative = listed([name for name, value in rows if value < 0])
    return f"negative {negative}" + (f", {' = '.join(zeros)} = 0" if zeros else "")


@shared(4 * CACHE_SIZE)
def community_name(model: Model, present: tuple[bool, ...]) -> str:
    """A short name for an equilibrium, such as "predator-free"."""
    community, infected = community_of(model, present), infected_classes(model)
    if not community.members and not implied_totals(model):
        return "extinction" if any(v.species for v in model.variables) else "origin"
    if infected and (not community.hosts or implied_totals(model)):
        missing = [called(model, k) for k in infected if community.sick and not present[k]]
        without = listed([*community.lost, *missing])
        return ("endemic" if community.sick else "disease-free") + f", without {without}" * bool(
            without
        )
    if community.members == community.everyone:
        one_species = "endemic" if community.hosts else "positive"
        return "coexistence" if len(community.alive) > 1 else one_species
    if len(community.members) == 1 and community.alive:
        only = model.variables[community.members[0]]
        healthy_host = community.alive[0] in community.hosts and not community.sick
        prefix = "infected " if community.sick else "healthy " if healthy_host else ""
        kin = [k for k, v in enumerate(model.variables) if v.species == only.species]
        is_plain = only.species and (community.sick or len(set(kin) - set(infected)) == 1)
        return f"{prefix}{community.alive[0]} only" if is_plain else f"{only.meaning} only"
    words = [
        "predator-free" if name == "predators" else f"without {name}" for name in community.lost
    ]
    words += [f"all {name} infected" for name in community.all_infected]
    spared = [name for name in community.hosts if name in community.alive]
    spared = [name for name in spared if name not in community.diseased]
    if spared:
        words.append(f"healthy {listed(spared)}" if community.diseased else "disease-free")
    return (
        ", ".join(words) or listed([model.variable_names[k] for k in community.members]) + " only"
    )
