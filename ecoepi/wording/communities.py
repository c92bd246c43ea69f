"""Say in biological words which populations are present."""

from collections.abc import Iterable, Sequence

from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes, recovered_classes
from ecoepi.model.notation import listed
from ecoepi.model.running_totals import running_totals
from ecoepi.runtime.caches import CACHE_SIZE, shared
from ecoepi.wording.numbers import number


def called(model: Model, index: int) -> str:
    """By its meaning, if those of all variables tell them apart; a lone "infected" does not."""
    variable, meanings = model.variables[index], {other.meaning for other in model.variables}
    are_telling = len(meanings - set(model.variable_names)) == len(model.variables)
    return variable.meaning if are_telling or variable.species else variable.name


def species_of(model: Model, index: int) -> str:
    return model.variables[index].species or called(model, index)


def _plural(species: str) -> str:
    return "predators" if species == "predator" else species


class _Community:
    def __init__(self, model: Model, present: Sequence[bool], aside: Sequence[int] = ()) -> None:
        self.model, infected = model, infected_classes(model)
        of_the_disease = {*infected, *recovered_classes(model)}
        everyone = [k for k in range(len(present)) if k not in aside]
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


def state_name(model: Model, state: Sequence[float]) -> str:
    """As `community_name`. A state with negative coordinates is named after them."""
    if min(state) >= 0:
        return community_name(model, tuple(value > 0 for value in state))
    rows = list(zip(model.variable_names, state, strict=True))
    aside = _running_totals(model)
    zeros = [name for k, (name, value) in enumerate(rows) if not value and k not in aside]
    negative = listed([name for name, value in rows if value < 0])
    return f"negative {negative}" + (f", {' = '.join(zeros)} = 0" if zeros else "")


@shared()
def _running_totals(model: Model) -> tuple[int, ...]:
    """The solvers hold them at 0, which does not make a state lack them."""
    return running_totals(model.system, model.parameter_vector())


@shared(4 * CACHE_SIZE)
def community_name(model: Model, present: tuple[bool, ...]) -> str:
    """A short name for an equilibrium, such as "predator-free"."""
    aside = [k for k in _running_totals(model) if not present[k]]
    community, infected = _Community(model, present, aside), infected_classes(model)
    if not any(present) and not implied_totals(model):
        return "extinction" if any(v.species for v in model.variables) else "origin"
    if infected and (not community.hosts or implied_totals(model)):
        missing = [called(model, k) for k in infected if community.sick and not present[k]]
        without = listed([*community.lost, *missing])
        return ("endemic" if community.sick else "disease-free") + f", without {without}" * bool(
            without
        )
    if len(community.members) + len(aside) == len(present):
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


def fate_clause(
    model: Model,
    present: Sequence[bool],
    ever_present: Sequence[bool],
    is_population: Sequence[bool],
    shares: Sequence[float] = (),
) -> str:
    """Who persists, and whether the disease does: a clause in lower case, or nothing to say.

    `shares` are those infected, of each whole that the model has.
    """
    community, start = _Community(model, present), _Community(model, ever_present)
    has_species = any(variable.species for variable in model.variables)
    is_implied = bool(implied_totals(model))
    if has_species and not (any(present) or is_implied):
        return (
            "every population dies out" if start.members else "there is no population to begin with"
        )
    is_whole = all(present) or (any(present) and not any(is_population))
    if is_whole and not has_species and not infected_classes(model):
        return "every variable persists" if all(is_population) and len(present) > 1 else ""

    def clause(names: list[str], plural: str, singular: str) -> list[str]:
        verb = plural if has_species or len(names) > 1 else singular
        return [f"{listed(names)} {verb}"] if names else []

    signed = community.species(
        k for k, flag in enumerate(is_population) if not flag and ever_present[k]
    )
    dying = [name for name in community.lost if name in start.alive]
    clauses = clause(community.alive, "persist", "persists")
    clauses += clause([name for name in dying if name not in signed], "die out", "dies out")
    clauses += clause([name for name in dying if name in signed], "tend to 0", "tends to 0")
    if has_species and start.lost:
        clauses.append(f"there are no {listed(start.lost)}")
    elif start.lost:
        clauses += clause(start.lost, "stay at 0", "stays at 0")
    if infected_classes(model):
        clauses.append(_disease_clause(community, bool(start.sick), shares))
    return ", ".join([*clauses[:-1], ("and " if len(clauses) > 1 else "") + clauses[-1]])


def _disease_clause(community: _Community, has_arrived: bool, shares: Sequence[float]) -> str:
    if not community.sick:
        return "the disease dies out" if has_arrived else "there is no disease"
    if community.all_infected:
        return f"the disease infects all the {listed(community.all_infected)}"
    if shares:
        amounts = listed([number(share, 3) for share in shares])
        return (
            f"shares of {amounts} are infected"
            if len(shares) > 1
            else f"a share of {amounts} is infected"
        )
    if len(community.diseased) > 1:
        return f"the disease stays in {'both' if len(community.diseased) == 2 else 'them'}"
    return "the disease stays" + "".join(f" in the {name}" for name in community.diseased)
