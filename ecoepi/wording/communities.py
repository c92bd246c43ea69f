"""Say in biological words which populations are present."""

from collections.abc import Sequence

from ecoepi.model.definition import Model, Variable
from ecoepi.model.notation import listed
from ecoepi.runtime.caches import CACHE_SIZE, shared


def species_of(variable: Variable) -> str:
    return variable.species or variable.meaning


def _plural(species: str) -> str:
    return "predators" if species == "predator" else species


def _species(variables: Sequence[Variable]) -> list[str]:
    return list(dict.fromkeys(_plural(species_of(variable)) for variable in variables))


class _Community:
    def __init__(self, model: Model, present: Sequence[bool]) -> None:
        self.members = [v for v, flag in zip(model.variables, present, strict=True) if flag]
        self.alive = _species(self.members)
        self.lost = [name for name in _species(model.variables) if name not in self.alive]
        self.hosts = _species([v for v in model.variables if v.infected])
        self.diseased = _species([v for v in self.members if v.infected])
        healthy = _species([v for v in self.members if not v.infected])
        self.all_infected = [name for name in self.diseased if name not in healthy]


def state_name(model: Model, state: Sequence[float]) -> str:
    """As `community_name`. A state with negative coordinates is named after them."""
    if min(state) >= 0:
        return community_name(model, tuple(value > 0 for value in state))
    rows = list(zip(model.variable_names, state, strict=True))
    zeros = [name for name, value in rows if not value]
    negative = listed([name for name, value in rows if value < 0])
    return f"negative {negative}" + (f", no {listed(zeros)}" if zeros else "")


@shared(4 * CACHE_SIZE)
def community_name(model: Model, present: tuple[bool, ...]) -> str:
    """A short name for an equilibrium, such as "predator-free"."""
    community = _Community(model, present)
    if not any(present):
        return "extinction" if any(v.species for v in model.variables) else "origin"
    if all(present):
        one_species = "endemic" if community.hosts else "positive"
        return "coexistence" if len(community.alive) > 1 else one_species
    if len(community.members) == 1:
        only = community.members[0]
        healthy_host = community.alive[0] in community.hosts and not only.infected
        prefix = "infected " if only.infected else "healthy " if healthy_host else ""
        classes = [v for v in model.variables if v.species == only.species and not v.infected]
        is_plain = only.species and (only.infected or len(classes) == 1)
        return f"{prefix}{community.alive[0]} only" if is_plain else f"{only.meaning} only"
    words = [
        "predator-free" if name == "predators" else f"without {name}" for name in community.lost
    ]
    words += [f"all {name} infected" for name in community.all_infected]
    spared = [name for name in community.hosts if name in community.alive]
    spared = [name for name in spared if name not in community.diseased]
    if spared:
        words.append(f"healthy {listed(spared)}" if community.diseased else "disease-free")
    return ", ".join(words) or listed([variable.name for variable in community.members]) + " only"


def fate_clause(model: Model, present: Sequence[bool], ever_present: Sequence[bool]) -> str:
    """Who persists, and whether the disease does: a clause in lower case."""
    if not any(variable.species for variable in model.variables):
        gone = [v.name for v, flag in zip(model.variables, present, strict=True) if not flag]
        verb = "tend" if len(gone) > 1 else "tends"
        return f"{listed(gone)} {verb} to 0" if gone else "every variable persists"
    community, start = _Community(model, present), _Community(model, ever_present)
    if not community.alive:
        return (
            "every population dies out" if start.alive else "there is no population to begin with"
        )
    clauses = [f"{listed(community.alive)} persist"]
    if dying := [name for name in community.lost if name in start.alive]:
        clauses.append(f"{listed(dying)} die out")
    if start.lost:
        clauses.append(f"there are no {listed(start.lost)}")
    if community.all_infected:
        clauses.append(f"the disease infects all the {listed(community.all_infected)}")
    elif len(community.diseased) > 1:
        clauses.append(f"the disease stays in {'both' if len(community.diseased) == 2 else 'them'}")
    elif community.diseased:
        clauses.append(f"the disease stays in the {community.diseased[0]}")
    elif community.hosts:
        clauses.append("the disease dies out" if start.diseased else "there is no disease")
    return ", ".join([*clauses[:-1], ("and " if len(clauses) > 1 else "") + clauses[-1]])
