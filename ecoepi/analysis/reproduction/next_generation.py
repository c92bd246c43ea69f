"""R₀ at an equilibrium, by the next-generation matrix of van den Driessche and Watmough."""

import math
from dataclasses import dataclass, replace

import numpy as np
import sympy

from ecoepi.analysis.equilibria.classifier import linearize_on_face
from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes, new_infections
from ecoepi.model.infection.terms import gains_and_losses, per_case
from ecoepi.model.planes import Planes, kept_on, sums_through
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import eigenvalues
from ecoepi.runtime.caches import shared
from ecoepi.wording.reproduction import THE_START, healthy_cycle

_SAME_MODULUS = 1e-9  # relative, between the eigenvalues of a matrix that cycles through classes


@dataclass(frozen=True)
class Reproduction:
    equilibrium: Equilibrium | None  # free of disease; None along a cycle
    value: float  # inf if the infected are never removed; NaN if the method does not apply
    period: float | None = None  # of that cycle
    generations: int = 1  # until infection returns to a class, as 2 through a vector
    is_on_a_continuum: bool = False  # of disease-free states, where the start picks one
    # Then `equilibrium` only holds the start: the hosts are used up, or grow without bound.
    is_in_motion: bool = False
    at_the_start: float | None = None  # where that is above 1, and `value` is not
    in_the_end: float | None = None  # where `value` is for the start; NaN if no host is left

    @property
    def follows_the_start(self) -> bool:
        return self.is_on_a_continuum or self.is_in_motion

    @property
    def place(self) -> str:
        if self.equilibrium:
            return self.equilibrium.name
        return THE_START if self.is_in_motion else healthy_cycle(self.period or 0.0)


@shared()
def generation_entries(model: Model, system: System, absent: tuple[int, ...]) -> list[Expr] | None:
    """The entries of F, then of V, where `absent` are zero; None if they have no value there."""
    infected = infected_classes(model, system)
    healthy_absent = [index for index in absent if index not in infected]
    gains = new_infections(model, system)
    every_gain, losses = gains_and_losses(model, system)
    parts = [
        *gains.values(),
        *(gains[i] - sympy.Add(*every_gain[i], *losses[i]) for i in infected),
    ]
    entries = [
        system.at_zero(
            per_case(system.at_zero(part, healthy_absent), system.variables[j]), infected
        )
        for part in parts
        for j in infected
    ]
    return None if any(map(is_undefined, entries)) else entries


@shared()
def _compiled(model: Model, system: System, absent: tuple[int, ...]) -> NativeFunction | None:
    entries = generation_entries(model, system, absent)
    return NativeFunction(entries, system.variables, system.parameters) if entries else None


def generation_matrices(model: Model, parameters: Array, states: Array) -> Array | None:
    """F and V, stacked, at each of the disease-free `states`."""
    model = for_the_first_cases(model, parameters)
    system = model.system.for_parameters(parameters)
    function = _compiled(model, system, tuple(np.flatnonzero(~states.any(axis=0)).tolist()))
    size = len(infected_classes(model, system))
    return None if function is None else function(states, parameters).reshape(-1, 2, size, size)


def is_proper(matrices: Array) -> bool:
    """Whether no infected class takes from another, as the method requires."""
    new, removal = matrices[:, 0], matrices[:, 1] * (1 - np.eye(matrices.shape[2]))
    return bool(np.isfinite(matrices).all() and (new >= 0).all() and (removal <= 0).all())


def has_hosts(model: Model, system: System, point: Equilibrium) -> bool:
    """The origin has them too, if the susceptibles are only implied, as in p*(1 - p)."""
    has_only_infected = len(infected_classes(model, system)) == len(system.variables)
    return bool(point.present or has_only_infected or implied_totals(model))


def reproduction_numbers(model: Model, parameters: Array, found: Equilibria) -> list[Reproduction]:
    """At each isolated equilibrium that has hosts and no one infected."""
    system = model.system.for_parameters(parameters)
    infected = list(infected_classes(model, system))
    free = (point for point in found if infected and not point.vector[infected].any())
    return [at_equilibrium(model, parameters, e) for e in free if has_hosts(model, system, e)]


def is_left_anyway(model: Model, parameters: Array, point: Equilibrium) -> bool:
    """Whether a disease-free state is unstable while there is no disease."""
    system = model.system.for_parameters(parameters)
    infected = infected_classes(model, system)
    healthy = tuple(k for k in range(len(model.variables)) if k not in infected)
    if sums := sums_through(system, parameters, point.vector):
        system = kept_on(system, Planes(sums), frozenset())  # no run leaves its invariant plane
    linear = linearize_on_face(system, parameters, point.vector, healthy) if healthy else None
    return linear is not None and bool(eigenvalues(*linear)[-1].real > 0)


def at_equilibrium(model: Model, parameters: Array, point: Equilibrium) -> Reproduction:
    return replace(at_state(model, parameters, point.vector), equilibrium=point)


def at_state(model: Model, parameters: Array, state: Array) -> Reproduction:
    """As if the healthy stayed as they are in this disease-free state."""
    matrices = generation_matrices(model, parameters, state[None])
    if matrices is None or not is_proper(matrices):
        return Reproduction(None, math.nan)
    new, removal = matrices[0]
    if not new.any():
        return Reproduction(None, 0.0 if np.linalg.eigvals(removal).real.min() >= 0 else math.nan)
    if np.linalg.eigvals(removal).real.min() > 0:
        roots = np.linalg.eigvals(np.linalg.solve(removal, new))
        value = float(np.abs(roots).max())
        leading = roots[np.abs(roots) > (1 - _SAME_MODULUS) * value]
        return Reproduction(None, value, None, len(set(np.angle(leading).round(3))) or 1)
    # Some class is never removed. If it also infects its own kind, each case makes endlessly many.
    is_endless = ((np.diag(removal) <= 0) & (np.diag(new) > 0)).any()
    return Reproduction(None, math.inf if is_endless else math.nan)
