"""Which parameters are harvests, and what one of them removes."""

import re
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.model.algebra import evident_sign
from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.model.discrete import as_differences, next_values
from ecoepi.model.infection import infected_classes
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System
from ecoepi.runtime.caches import shared

_SMALL = 1e-3  # of a start, or of a range
_USUAL_NAME = re.compile(r"[hHEF]_?\w?")
_USUAL_WORDS = re.compile(r"harvest|fishing|hunt|cull|catch\b|effort|quota", re.I)


class Removal(NamedTuple):
    """What is lost to a parameter: the equations with it at 0, less the equations as they are."""

    rate: Expr  # per unit of time, or per step of a map. 0 if the parameter removes nothing so
    pulses: tuple[tuple[int, Expr], ...]  # an event's index, and its take from the state before it
    sources: tuple[int, ...]  # the variables that it is taken from


@shared()
def harvests(model: Model) -> list[int]:
    """The parameters marked so, or else all that only remove; those of the infected first."""
    system, indices = model.system, range(len(model.parameters))
    marked = [index for index in indices if model.parameters[index].harvest]
    found = marked or [index for index in reversed(indices) if _only_removes(system, index)]
    sick = [system.rates[index] for index in infected_classes(model)]
    return sorted(found, key=lambda index: not any(r.has(system.parameters[index]) for r in sick))


@shared()
def evident_harvests(model: Model) -> list[int]:
    """Those marked so, or else those that are called like one, and feed no population."""
    if marked := [index for index, own in enumerate(model.parameters) if own.harvest]:
        return marked
    system = as_differences(model).system

    def is_a_harvest(index: int) -> bool:
        own, harvest = model.parameters[index], system.parameters[index]
        if not (
            _USUAL_NAME.fullmatch(own.name) or _USUAL_WORDS.search(f"{own.name} {own.meaning}")
        ):
            return False
        sources, whole = removal(model, index).sources, sympy.Tuple(*system.rates)
        others = (
            k for k, rate in enumerate(system.rates) if k not in sources and rate.has(harvest)
        )
        return bool(sources) and not any(whole.has(system.variables[k]) for k in others)

    return list(filter(is_a_harvest, range(len(model.parameters))))


def _only_removes(system: System, index: int) -> bool:
    """Whether it is a rate per head at which individuals leave, and arrive nowhere."""
    slopes = [
        rate.diff(system.parameters[index]) / x
        for x, rate in zip(system.variables, system.rates, strict=True)
    ]
    return any(slopes) and all(
        not s.has(*system.variables) and evident_sign(s) in (0, -1) for s in slopes
    )


@shared()
def removal(model: Model, index: int) -> Removal:
    """Of any parameter. What arrives elsewhere, as in a tally of the catch, is not set off."""
    system, harvest = model.system, model.system.parameters[index]
    if system.is_discrete:
        pairs = zip(system.variables, next_values(system), strict=True)
        losses = [
            _before_breeding(value, x, harvest) or _loss(model, value, index) for x, value in pairs
        ]
        events = []
    else:
        losses = [_loss(model, rate, index) for rate in system.rates]
        events = [
            {k: _loss(model, value, index) for k, value in e.assignments} for e in system.events
        ]
    takes = ((number, sympy.Add(*taken.values())) for number, taken in enumerate(events))
    sources = {k for taken in (dict(enumerate(losses)), *events) for k in taken if taken[k] != 0}
    return Removal(
        sympy.Add(*losses),
        tuple((number, take) for number, take in takes if take != 0),
        tuple(sorted(sources)),
    )


def _loss(model: Model, value: Expr, index: int) -> Expr:
    """0 if it is a gain, or if there is no value without the harvest."""
    value, harvest = sympy.S(value), model.system.parameters[index]
    terms = sympy.Add(*(term for term in sympy.Add.make_args(value) if term.has(harvest)))
    loss = terms.xreplace({harvest: sympy.S.Zero}) - terms
    if loss == 0 or is_undefined(loss):
        return sympy.S.Zero
    loss = min(loss, sympy.factor_terms(sympy.expand_mul(loss)), key=sympy.count_ops)
    sign = evident_sign(loss)
    return sympy.S.Zero if sign in (0, -1) or (sign is None and _adds(model, loss, index)) else loss


def _adds(model: Model, loss: Expr, index: int) -> bool:
    """Where the form leaves the sign open, as for r in r*x*(1 - x), small populations decide."""
    system, own = model.system, model.parameters[index]
    parameters, start = model.vectors(None, None)
    parameters[index] = own.value or _SMALL * own.range[1]
    function = compiled((loss,), system.variables, system.parameters)
    return bool(function(_SMALL * np.where(start, start, 1.0)[None], parameters)[0, 0] < 0)


def _before_breeding(value: Expr, x: Expr, harvest: Expr) -> Expr | None:
    """A share or a quota, where a map's next value is that of the survivors without a harvest."""
    unharvested = value.xreplace({harvest: sympy.S.Zero})
    if not value.has(harvest) or not unharvested.diff(x).has(x):  # if linear, either order fits
        return None
    for take in (harvest * x, harvest):
        if sympy.expand(unharvested.xreplace({x: x - take})) == sympy.expand(value):
            return take
    return None
