"""The equations as the first few cases meet them, with no threshold yet reached."""

from dataclasses import replace

import sympy

from ecoepi.model.algebra import evident_sign
from ecoepi.model.compile.native import values_of
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes
from ecoepi.model.symbolic import TIME, Expr, Max, Min, Step, is_undefined
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared


def for_the_first_cases(model: Model, parameters: Array) -> Model:
    """min(I, c) becomes I, and so on. It has the same R₀, and its rates plainly vanish with I."""
    return _decided(model, _signs(model, parameters)) if _levels(model) else model


def is_on_an_edge(model: Model, parameters: Array) -> bool:
    """As I^p is at p = 1: with the least change in p, the first cases meet other equations."""
    if not (levels := _levels(model)):
        return False
    pairs = zip(levels.values(), _signs(model, parameters), strict=True)
    return any(level.free_symbols and not sign for level, sign in pairs)


def _signs(model: Model, parameters: Array) -> tuple[int, ...]:
    values = values_of(tuple(_levels(model).values()), model.system.parameters, parameters)
    return tuple((value > 0) - (value < 0) for value in values.tolist())


@shared()
def _levels(model: Model) -> dict[Expr, Expr]:
    """For each switch or power of the infected, the formula in parameters whose sign decides it."""
    system = model.system
    nobody = {system.variables[k]: sympy.S.Zero for k in infected_classes(model)}
    levels = {}
    for part in sympy.Tuple(*system.rates).atoms(Min, Max, Step, sympy.Pow):
        if part.is_Pow:
            is_wanted = not part.exp.is_Number and part.base.xreplace(nobody) == 0
            level = part.exp - 1
        else:
            is_wanted = part.has(*nobody)
            level = sympy.S((part.args[0] - sympy.Add(*part.args[1:])).xreplace(nobody))
        if is_wanted and level.has(*system.variables) and evident_sign(level):  # as in I > c*N
            level = sympy.S(level.xreplace(dict.fromkeys(system.variables, 1)))
        if is_wanted and not level.has(TIME, *system.variables) and not is_undefined(level):
            levels[part] = level
    return levels


@shared()
def _decided(model: Model, signs: tuple[int, ...]) -> Model:
    branches = {}
    for part, sign in zip(_levels(model), signs, strict=True):
        if part.is_Pow and sign >= 0:
            branches[part] = part.base ** (1 + sign)  # every power above 1 has the slope 0
        elif isinstance(part, Step) and sign:
            branches[part] = sympy.Integer(sign > 0)
        elif isinstance(part, Min | Max) and sign:
            branches[part] = part.args[0 if sign == part.side else 1]
    if not branches:
        return model
    rates = model.system.rates
    for _ in branches:  # a branch may hold another switch
        rates = tuple(sympy.S(rate.xreplace(branches)) for rate in rates)
    return replace(model, system=replace(model.system, rates=rates), written=(), reactions=())
