"""R₀ by the next-generation matrix of van den Driessche and Watmough.

Every gain of an infected class counts as a new infection, births to the infected included, unless
it is a transfer from another infected class of the same species.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import sympy

from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, describe_states
from ecoepi.analysis.stability.classifier import compiled_rates
from ecoepi.model.algebra import evident_sign, terms_of
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Array, Model
from ecoepi.model.state_space import state_space
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.runtime.caches import shared


@dataclass(frozen=True)
class Reproduction:
    equilibrium: Equilibrium  # free of disease
    value: float  # inf if the infected are never removed; NaN if the method does not apply


def infected_indices(model: Model) -> tuple[int, ...]:
    return tuple(index for index, variable in enumerate(model.variables) if variable.infected)


@shared()
def new_infections(model: Model, system: System) -> dict[int, Expr]:
    """For each infected variable, the part of its rate that counts as new infections."""
    sample = {s: 1.0 for s in system.variables} | dict(
        zip(system.parameters, (p.value or 0.5 for p in model.parameters), strict=True)
    )
    gains: dict[int, list[Expr]] = {index: [] for index in infected_indices(model)}
    lost = set()  # (class, the part of a loss that depends on the variables)

    def shape(term: Expr) -> Expr:
        return term.as_independent(*system.variables, as_Add=False)[1]

    for index in gains:
        for term in terms_of(system.rates[index], system.variables):
            if (evident_sign(term) or sympy.sign(term.xreplace(sample))) == 1:
                gains[index].append(term)
            else:
                lost.add((index, shape(term)))

    def is_transfer(term: Expr, index: int) -> bool:
        kin = (k for k in gains if model.variables[k].species == model.variables[index].species)
        return any(
            (k, shape(term)) in lost and term.has(system.variables[k]) for k in kin if k != index
        )

    return {k: sympy.Add(*(t for t in own if not is_transfer(t, k))) for k, own in gains.items()}


@shared()
def outside_sources(model: Model, system: System) -> list[Expr]:
    """The terms that make infections although no one is infected."""
    infected = infected_indices(model)
    inflows = (system.at_zero(system.rates[index], infected) for index in infected)
    return [inflow for inflow in inflows if inflow != 0 and not is_undefined(inflow)]


@shared()
def generation_entries(model: Model, system: System, absent: tuple[int, ...]) -> list[Expr] | None:
    """The entries of F, then of V, where `absent` are zero; None if they have no value there."""
    infected = infected_indices(model)
    healthy_absent = [index for index in absent if index not in infected]
    gains = new_infections(model, system)
    parts = [
        *gains.values(),
        *(gains[i] - sympy.Add(*terms_of(system.rates[i], system.variables)) for i in infected),
    ]
    entries = [
        system.at_zero(
            derivative(system.at_zero(part, healthy_absent), system.variables[j]), infected
        )
        for part in parts
        for j in infected
    ]
    return None if any(map(is_undefined, entries)) else entries


@shared()
def _compiled(model: Model, system: System, absent: tuple[int, ...]) -> NativeFunction | None:
    entries = generation_entries(model, system, absent)
    return NativeFunction(entries, system.variables, system.parameters) if entries else None


def generation_matrices(model: Model, parameters: Array, state: Array) -> Array | None:
    """F and V, stacked, at a disease-free state."""
    absent = tuple(np.flatnonzero(state == 0).tolist())
    function = _compiled(model, model.system.for_parameters(parameters), absent)
    size = len(infected_indices(model))
    return None if function is None else function(state[None], parameters).reshape(2, size, size)


def reproduction_numbers(model: Model, parameters: Array, found: Equilibria) -> list[Reproduction]:
    """At each isolated equilibrium that has something alive and no one infected."""
    infected = list(infected_indices(model))
    free = [e for e in found if infected and e.present and not e.vector[infected].any()]
    return [Reproduction(e, _value(generation_matrices(model, parameters, e.vector))) for e in free]


def reproduction_at_start(model: Model, parameters: Array, initial: Array) -> Reproduction | None:
    """At the start without its infected, if that is at rest, as in an epidemic with no births."""
    state, infected = initial.copy(), list(infected_indices(model))
    state[infected] = 0
    rates = compiled_rates(model.system.for_parameters(parameters))(state[None], parameters)
    if not infected or not state.any() or rates.any():
        return None
    (point,) = describe_states(state_space(model, parameters, None), state[None])
    point = replace(point, name="the start, without the infected")
    return Reproduction(point, _value(generation_matrices(model, parameters, state)))


def _value(matrices: Array | None) -> float:
    if matrices is None or not np.isfinite(matrices).all():
        return math.nan
    new, removal = matrices
    if (new < 0).any() or (removal - np.diag(np.diag(removal)) > 0).any():
        return math.nan
    if not new.any():
        return 0.0
    if np.linalg.eigvals(removal).real.min() > 0:
        return float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(removal))).max())
    # Some class is never removed. If it also infects its own kind, each case makes endlessly many.
    return math.inf if ((np.diag(removal) <= 0) & (np.diag(new) > 0)).any() else math.nan
