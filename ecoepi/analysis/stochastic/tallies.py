"""What a run keeps count of beside its variables: whole species, the disease, and its cases."""

from dataclasses import dataclass

from ecoepi.analysis.stochastic.reactions import counted_variables
from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.model.system import Reaction
from ecoepi.runtime.caches import shared
from ecoepi.wording import chance as words


@dataclass(frozen=True)
class Group:
    """Variables that die out together or not at all."""

    name: str
    members: tuple[int, ...]
    column: int  # of the counts; a group of one shares its variable's
    is_disease: bool = False
    is_species: bool = False


@shared()
def groups_of(model: Model) -> tuple[Group, ...]:
    """Each variable, then each species that has several classes, then the disease."""
    counted, columns = counted_variables(model), iter(range(len(model.variables), 10**6))
    species: dict[str, list[int]] = {}
    for index in counted:
        species.setdefault(model.variables[index].species, []).append(index)
    species.pop("", None)
    whole = [members[0] for members in species.values() if len(members) == 1]
    groups = [Group(model.variable_names[k], (k,), k, is_species=k in whole) for k in counted]
    groups += [
        Group(words.species_name(model, name), tuple(members), next(columns), is_species=True)
        for name, members in species.items()
        if len(members) > 1
    ]
    if infected := infected_classes(model):
        column = infected[0] if len(infected) == 1 else next(columns)
        groups.append(Group(words.disease_name(model), infected, column, is_disease=True))
    return tuple(groups)


def new_cases(model: Model, reactions: list[Reaction]) -> list[int]:
    """How many each of them infects. Moving between infected classes, or shedding, is no case."""
    infected, variables = infected_classes(model), model.system.variables
    healthy = [x for k, x in enumerate(variables) if k not in infected]
    gains, by_contact = [], []
    for reaction in reactions:
        changes = reaction.changes
        sick = [change for k, change in changes.items() if k in infected]
        caught = -sum(change for k, change in changes.items() if k not in infected and change < 0)
        gains.append(max(sum(sick), min(caught, sum(change for change in sick if change > 0)), 0))
        is_implied = bool(infected) and not changes.keys().isdisjoint(implied_totals(model))
        by_contact.append(gains[-1] * bool(caught or is_implied or reaction.rate.has(*healthy)))
    return by_contact if any(by_contact) else gains
