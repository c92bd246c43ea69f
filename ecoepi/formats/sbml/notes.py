"""What a model's notes say about how its SBML was read."""

from collections.abc import Mapping, Sequence

from ecoepi.model.notation import first_few

_MOST_LISTED = 8

CONSTRAINTS = "The file's constraints are not checked. They do not change a run."
FACTORIAL = "SBML defines the factorial of whole numbers only, so its argument is rounded down."


def _some(names: Sequence[str]) -> str:
    return first_few(names, _MOST_LISTED)


def assumed(name: str, what: str, value: float) -> str:
    return f"The file gives no {what} for {name}, so it is set to {value:g}."


def renamed(names: Mapping[str, str]) -> str:
    changes = _some([f"{old} is {new}" for old, new in names.items()])
    return f"Equation text cannot use every id as a name, so here {changes}."


def without_laws(reactions: Sequence[str]) -> str:
    return f"The file gives no kinetic law for {_some(reactions)}, so the rate is taken as 0."


def stand_in(names: Sequence[str]) -> str:
    return (
        f"The file's rateOf has no formula. For {_some(names)} it is read as the rate of change, "
        "as COPASI reads it."
    )


def passed_over(names: Sequence[str]) -> str:
    return f"Passed over, with no effect on any state variable: {_some(names)}."


def written_as_numbers(names: Sequence[str], limit: int) -> str:
    return (
        f"A model has at most {limit} sliders, so the equations hold the values of {_some(names)} "
        "as numbers."
    )


def followed_by_amount(species: Sequence[str], compartment: str) -> str:
    return (
        f"The size of {compartment} can jump, so the variables for {_some(species)} are amounts, "
        "not concentrations."
    )


def unstated(reactions: Sequence[str]) -> str:
    return (
        f"Runs with chance take their events from the equations, not from {_some(reactions)}: "
        "these reactions, or others of their species, do not move whole individuals in a volume "
        "that stays the same."
    )


def events_apart(events: Sequence[str]) -> str:
    return (
        f"At the file's values, the events {_some(events)} never fall together. If you make "
        "them, each acts on what the one before has left, which SBML would not do."
    )


def fleeting(events: Sequence[str]) -> str:
    return (
        f"The trigger of {_some(events)} asks for an equality that holds only for an instant. "
        "It fires at that instant here; some simulators miss it."
    )


def fires_once(event: str) -> str:
    return (
        f"If other events turn the trigger of {event} off and on again within one instant, "
        "before it has acted, it acts once. In SBML it would act twice."
    )
