"""Which part of a map's next value is new infections, and which is survival and progression."""

from collections.abc import Iterator
from itertools import chain

import sympy

from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model
from ecoepi.model.discrete import next_values
from ecoepi.model.infection.classes import infected_classes
from ecoepi.model.symbolic import Expr
from ecoepi.runtime.caches import shared


@shared()
def new_in_a_step(model: Model) -> dict[int, Expr]:
    """By infected class: the gains that need the infected, and stop without some healthy group.

    Where no healthy group is written out, they are those with a factor such as N − I.
    """
    system, infected = model.system, infected_classes(model)
    sick = [system.variables[k] for k in infected]
    healthy = [k for k in range(len(system.variables)) if k not in infected]
    gains = {
        k: [t for t in gains_in(model, next_values(system)[k]) if t.has(*sick)] for k in infected
    }

    def needs_hosts(term: Expr) -> bool:
        return any(system.at_zero(term, [k]) == 0 for k in healthy)

    def needs_room(term: Expr) -> bool:
        return any(f.has(*sick) and _is_what_is_left(model, f) for f in sympy.Mul.make_args(term))

    is_new = needs_hosts if any(map(needs_hosts, chain(*gains.values()))) else needs_room
    return {k: sympy.Add(*filter(is_new, own)) for k, own in gains.items()}


def gains_in(model: Model, value: Expr) -> list[Expr]:
    return [term for term in _terms(model, value) if term.as_coeff_Mul()[0] > 0]


def _terms(model: Model, value: Expr) -> Iterator[Expr]:
    """Multiplied out, but for a share such as 1 − exp(−βI), and for what is left of a whole."""
    variables = model.system.variables
    for term in sympy.Add.make_args(value):
        sums = (f for f in sympy.Mul.make_args(term) if f.is_Add and f.has(*variables))
        if (inner := next((f for f in sums if not _is_kept_whole(model, f)), None)) is None:
            yield term
        else:
            for part in inner.args:
                yield from _terms(model, term / inner * part)


def _is_kept_whole(model: Model, part: Expr) -> bool:
    is_a_chance = len(part.args) == 2 and 1 in part.args and not part.is_rational_function()
    return is_a_chance or _is_what_is_left(model, part)


def _is_what_is_left(model: Model, part: Expr) -> bool:
    whole, taken = part.as_independent(*model.system.variables, as_Add=True)
    is_linear = taken.is_polynomial(*model.system.variables)
    return bool(is_linear) and evident_sign(whole) == 1 and evident_sign(taken) == -1
