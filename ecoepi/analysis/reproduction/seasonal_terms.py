"""Which terms and which parts of events are new infections, where those change with the season."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy

from ecoepi.analysis.iterated.seasons.forcing import Forcing, NotPeriodic, forcing_of
from ecoepi.analysis.iterated.seasons.rhythms import in_time
from ecoepi.analysis.reproduction.next_generation import generation_entries
from ecoepi.model.algebra import evident_sign, terms_of
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model, Parameter
from ecoepi.model.infection import infected_classes, new_infections
from ecoepi.model.symbolic import TIME, Expr, If, Max, Min, Step
from ecoepi.model.system import Event, System, derivative
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared

SHARE = sympy.Symbol("share of new infections", real=True)  # no name of a model has a space
ROUNDING = 1e-12  # of a seasonal factor's size: at its zeros it may come out on either side


@dataclass(frozen=True, eq=False)
class SeasonalTerms:
    """A twin of the model in which each seasonal factor is a positive parameter of its own.

    The rules for autonomous models then tell gains from losses. A look at one moment could not,
    as a factor may be 0 or negative just then.
    """

    system: System  # the seasonal one
    twin: Model
    factors: dict[Expr, Expr]  # for each new parameter

    @lazy
    def infected(self) -> tuple[int, ...]:
        return infected_classes(self.twin, self.twin.system)

    @lazy
    def new(self) -> dict[int, Expr]:
        """For each infected class, the part of its rate that counts as new infections."""
        found = new_infections(self.twin, self.twin.system)
        return {k: sympy.S(terms).xreplace(self.factors) for k, terms in found.items()}

    @lazy
    def scaled(self) -> System:
        """With new infections multiplied by a last parameter. Right while the infected are rare."""
        system = self.system
        rates = tuple(r + (SHARE - 1) * self.new.get(k, 0) for k, r in enumerate(system.rates))
        events = tuple(_scaled_event(system, event, self.infected) for event in system.events)
        return System(system.variables, (*system.parameters, SHARE), rates, events)


def seasonal_terms(model: Model, parameters: Array, forcing: Forcing) -> SeasonalTerms:
    system, times = forcing.system, forcing.timetable.samples

    def signs(system: System) -> tuple[tuple[int, bool], ...]:
        """Of each factor's mean, and whether it keeps to that side."""
        if not (factors := _factors(system)):
            return ()
        values = in_time(factors, system, parameters, times)
        sides = np.where(values.mean(axis=0) < 0, -1, 1)
        keeps = (sides * values >= -ROUNDING * np.abs(values).max(axis=0)).all(axis=0)
        return tuple(zip(sides.tolist(), keeps.tolist(), strict=True))

    regrouped = _regrouped(system, tuple(keeps for _, keeps in signs(system)))
    return _terms(model, system, regrouped, tuple(side for side, _ in signs(regrouped)))


@shared()
def generation_function(terms: SeasonalTerms, absent: tuple[int, ...]) -> NativeFunction | None:
    """The entries of F and V, of the state followed by the time."""
    entries, system = generation_entries(terms.twin, terms.twin.system, absent), terms.system
    if entries is None:
        return None
    seasonal = [sympy.S(entry).xreplace(terms.factors) for entry in entries]
    return NativeFunction(seasonal, (*system.variables, TIME), system.parameters)


def _with_factors(part: Expr, system: System, stand_in: dict[Expr, Expr]) -> Expr:
    """Each factor or summand in time alone is replaced by its `stand_in`, or else added to it."""
    if not part.has(TIME):
        return part
    if not part.has(*system.variables):
        constant, factor = part.as_independent(TIME, as_Add=False)
        return constant * stand_in.setdefault(factor, factor)
    inside = part.args
    if part.is_Add or part.is_Mul:
        own, rest = part.as_independent(*system.variables, as_Add=part.is_Add)
        inside = (own, *part.func.make_args(rest))
    if isinstance(part, If) and not part.args[0].has(*system.variables):
        on, chosen, otherwise = part.args
        return _with_factors(on * chosen + (1 - on) * otherwise, system, stand_in)
    return part.func(*(_with_factors(argument, system, stand_in) for argument in inside))


@shared()
def _factors(system: System) -> tuple[Expr, ...]:
    found: dict[Expr, Expr] = {}
    for rate in system.rates:
        _with_factors(rate, system, found)
    return tuple(found)


@shared()
def _regrouped(system: System, keep_their_sign: tuple[bool, ...]) -> System:
    """In b*S*I + c*cos(t)*S*I the second term is no gain or loss, but part of the first."""
    pairs = zip(_factors(system), keep_their_sign, strict=True)
    changing = {factor for factor, keeps in pairs if not keeps}

    def regrouped(rate: Expr) -> Expr:
        by_shape: dict[Expr, list[Expr]] = {}
        for term in terms_of(rate, system.variables):
            coefficient, shape = term.as_independent(*system.variables, as_Add=False)
            by_shape.setdefault(shape, []).append(coefficient)
        terms, is_changed = [], False
        for shape, own in by_shape.items():
            waves = [c for c in own if c.as_independent(TIME, as_Add=False)[1] in changing]
            others = [c for c in own if c not in waves]
            gains = [c for c in others if evident_sign(c) != -1]
            joined = [*waves, *(gains or others)] if waves else []
            terms += [sympy.Add(*joined) * shape, *(c * shape for c in own if c not in joined)]
            is_changed |= len(joined) > 1
        return sympy.Add(*terms) if is_changed else rate

    return replace(system, rates=tuple(map(regrouped, system.rates))) if changing else system


@shared()
def _terms(
    model: Model, system: System, regrouped: System, sides: tuple[int, ...]
) -> SeasonalTerms:
    factors = _factors(regrouped)
    symbols = [sympy.Symbol(f"season {k}", real=True) for k in range(len(factors))]
    stand_in = {f: side * s for f, side, s in zip(factors, sides, symbols, strict=True)}
    rates = tuple(_with_factors(rate, regrouped, stand_in) for rate in regrouped.rates)
    usual, defaults = np.ones(len(factors)), model.parameter_vector()
    with suppress(NotPeriodic):
        times = forcing_of(model, defaults).timetable.samples
        usual = np.abs(in_time(factors, system, defaults, times)).mean(axis=0) if factors else usual
    added = (
        Parameter(s.name, v, s.name, (0, v)) for s, v in zip(symbols, usual.tolist(), strict=True)
    )
    twin = replace(
        model,
        system=System(system.variables, (*system.parameters, *symbols), rates),
        parameters=(*model.parameters, *added),
    )
    back = {s: side * f for f, side, s in zip(factors, sides, symbols, strict=True)}
    return SeasonalTerms(system, twin, back)


def _scaled_event(system: System, event: Event, infected: tuple[int, ...]) -> Event:
    """A case goes on as at most one case, in its own class first. The rest are new births."""
    values = {k: system.variables[k] for k in infected} | dict(event.assignments)
    if all(values[k] == system.variables[k] for k in infected):
        return event
    after = dict.fromkeys(infected, sympy.S.Zero)
    for source in infected:
        x = system.variables[source]
        slopes = {k: system.at_zero(derivative(sympy.S(values[k]), x), infected) for k in infected}
        stays = Min(slopes[source], 1)
        elsewhere = sympy.Add(*(slope for k, slope in slopes.items() if k != source))
        moves = If(Step(1 - stays - elsewhere), 1, (1 - stays) / Max(elsewhere, ROUNDING))
        for k, slope in slopes.items():
            old = stays if k == source else moves * slope
            after[k] += (old + SHARE * (slope - old)) * x
    return replace(event, assignments=tuple((values | after).items()))
