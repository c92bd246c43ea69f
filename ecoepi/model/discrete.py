"""Models in discrete time, x(t+1) = f(x).

Such a system has no rates, and one event at every whole time. Whatever follows events is therefore
right for it too. Its structure, and its fixed points, are those of the flow x′ = f(x) − x.
"""

from dataclasses import replace

import sympy

from ecoepi.model.algebra import terms_of
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import TIME, Expr
from ecoepi.model.system import Event, System
from ecoepi.runtime.caches import shared


def stepping(
    variables: tuple[Expr, ...], parameters: tuple[Expr, ...], values: list[Expr]
) -> System:
    """In `values`, t is the time before the step."""
    assignments = tuple(enumerate(sympy.S(value).xreplace({TIME: TIME - 1}) for value in values))
    step = Event("one step", assignments, time=sympy.S.One, period=sympy.S.One)
    return System(
        variables, parameters, (sympy.S.Zero,) * len(variables), (step,), is_discrete=True
    )


@shared()
def next_values(system: System) -> tuple[Expr, ...]:
    """f, in the time before the step."""
    changed = dict(pair for event in system.events for pair in event.assignments)
    values = (sympy.S(changed.get(k, x)) for k, x in enumerate(system.variables))
    return tuple(value.xreplace({TIME: TIME + 1}) for value in values)


@shared()
def is_timeless_map(model: Model) -> bool:
    system = model.system
    return system.is_discrete and not any(value.has(TIME) for value in next_values(system))


def has_equilibria(model: Model) -> bool:
    """Or fixed points in their place."""
    return model.system.is_autonomous or is_timeless_map(model)


@shared()
def differences(system: System) -> System:
    """With all that is proportional to a variable in one term, so that (1 − γ)I − I is −γI."""
    rates = []
    for x, value in zip(system.variables, next_values(system), strict=True):
        # Brackets stay as they were written, unless the survivors are to be found only in them.
        for terms in (sympy.Add.make_args(value), terms_of(value, system.variables)):
            if kept := [term for term in terms if not (term / x).has(*system.variables)]:
                break
        rest = sympy.Add(*terms) - sympy.Add(*kept) if kept else value
        lost = sympy.expand(1 - sympy.Add(*(term / x for term in kept)))
        rates.append(rest - lost * x)
    return replace(system, rates=tuple(rates), events=(), is_discrete=False, is_difference=True)


@shared()
def as_differences(model: Model) -> Model:
    """The model itself, if it is no map."""
    if not model.system.is_discrete:
        return model
    return replace(model, system=differences(model.system), written=(), literal=None)


@shared()
def to_first_order(model: Model) -> Model:
    """As differences, with exp(−βI) as 1 − βI, so that who infects whom shows as in a flow."""
    system = model.system

    def linear(power: Expr) -> Expr:
        base, exponent = power.as_base_exp()
        return 1 + exponent * (base - 1 if base != sympy.E else 1)

    def is_a_chance(part: Expr) -> bool:
        return bool(
            (part.is_Pow or isinstance(part, sympy.exp)) and part.exp.has(*system.variables)
        )

    values = [value.replace(is_a_chance, linear) for value in next_values(system)]
    return as_differences(
        replace(model, system=stepping(system.variables, system.parameters, values))
    )
