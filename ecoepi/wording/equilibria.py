"""What is said beside a list of equilibria."""

from collections.abc import Iterable, Mapping, Sequence

import sympy

from ecoepi.model.definition import Model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.model.notation import listed
from ecoepi.model.symbolic import Expr
from ecoepi.wording.numbers import number

DIVIDES_BY_ZERO = "With these parameters the equations divide by zero. Change one of them."
SEARCH_CUT_SHORT = "The search ran out of time, and left out some combinations of populations."
ON_A_SWITCH = (
    "The rates jump at a switch. A run may also come to rest on the switch itself, "
    "and such states are not listed."
)
ONE_TURN = "Only equilibria within about one turn of the angle 0 are listed."
TOO_LARGE = "An equilibrium is too large to represent. Rescale the parameters."
_LONGEST_WEIGHT = 40  # characters; with several final classes, one can fill a page


def _where(absent: Sequence[str]) -> str:
    return "where " + " = ".join([*absent, "0"])


def no_value(absent: Sequence[str]) -> str:
    return f"The equations have no value {_where(absent)}."


def reads_zero_over_zero(absent: Sequence[str]) -> str:
    return f"The equations read 0/0 {_where(absent)}; that was not searched."


def divides_by_zero(absent: Sequence[str]) -> str:
    return f"The equations divide by zero {_where(absent)}."


def searched(is_rational: bool) -> str:
    why = "too large to solve exactly" if is_rational else "not rational"
    return f"The equations are {why}, so a numerical search was used. It may miss equilibria."


NOT_FOR_MAPS = (
    "The model is in discrete time, and this applies only to differential equations. Its fixed "
    "points and cycles, with their multipliers, are what take its place."
)


def what_changes(model: Model) -> str:
    """As `why_not_at_rest`, without the user's own text."""
    if model.system.is_discrete:
        return why_not_at_rest(model)
    return "The model has events" if model.system.events else "The equations depend on time"


def why_not_at_rest(model: Model) -> str:
    """The cause, for a model that is not autonomous."""
    if model.system.is_discrete:
        return "The model is in discrete time" + ", and depends on t" * (not is_timeless_map(model))
    if model.system.events:
        return f"The model has events ({model.system.events[0].text})"
    return "The equations depend on the time t"


def total_text(model: Model, weights: Sequence[Expr]) -> str:
    """Such as `S + I`, in the order of the equations."""
    terms = (
        x * (w if len(str(w)) <= _LONGEST_WEIGHT else sympy.Symbol("(…)"))
        for w, x in zip(weights, model.system.variables, strict=True)
        if w != 0
    )
    text = " + ".join(map(sympy.sstr, terms))
    return text.replace("+ -", "- ").replace("**", "^")


def on_totals(amounts: Mapping[str, float], following: str = "") -> str:
    """`following` names a parameter that the amounts move with."""
    stated = listed([f"{text} = {number(amount, 6)}" for text, amount in amounts.items()])
    which = "totals that the start sets" if len(amounts) > 1 else "total that the start sets"
    if following:
        stated, which = listed(list(amounts)), f"{which} at each {following}"
    return f"The equations conserve {stated}. These results are on the {which}."


def on_planes(amounts: Mapping[str, Expr]) -> str:
    stated = listed([f"{text} = {amount}" for text, amount in amounts.items()])
    return f"The start has {stated}, and the equations keep it so. These results assume it."


def looked_past(model: Model, running_totals: Sequence[int]) -> str:
    names = listed([model.variable_names[index] for index in running_totals])
    if len(running_totals) > 1:
        return f"{names} are running totals that act on nothing, so these results look past them."
    return f"{names} is a running total that acts on nothing, so these results look past it."


def eliminated(names: Sequence[str], totals: Iterable[str]) -> str:
    verb = "are" if len(names) > 1 else "is"
    return f"{listed(names)} {verb} eliminated, since {listed(list(totals))} cannot change."
