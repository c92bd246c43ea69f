"""The model as the algebra sees it: on its totals, with symbols for them, and sampled values."""

from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import sympy

from ecoepi.analysis.formulas.evaluation import Values
from ecoepi.analysis.formulas.statements import Inequality, numbered, start_of
from ecoepi.model.definition import Model
from ecoepi.model.state_space import StateSpace, state_space
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.model.totals import SystemOnTotals, free_variables, totals_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy

DRAWS = 900
_SPREADS = (0.15, 0.6, 1.2, 2.2)  # of the logarithms of the parameters, about their own values
_IN_PLACE_OF_ZERO = 0.02  # of the slider's range
_SAME = 1e-12


@dataclass(frozen=True, eq=False)
class Setting:
    model: Model
    parameters: Array  # none is 0
    initial: Array
    space: StateSpace
    definitions: dict[Expr, Expr] = field(default_factory=dict)  # names that all parts share
    premises: dict[Expr, Expr] = field(default_factory=dict)  # sums of starts, and what they are

    @classmethod
    def of(cls, model: Model, parameters: Array, initial: Array) -> "Setting":
        """Parameters that happen to be equal, or 0, are not taken to stay so."""
        usual = [
            _IN_PLACE_OF_ZERO * (p.range[1] if p.range[1] > 0 else 1) for p in model.parameters
        ]
        generic = np.where(parameters == 0, usual, parameters)
        moving = {k: (value, value) for k, value in enumerate(generic.tolist())}
        formulas = model.formulas_in(parameters, initial)
        space = state_space(model, generic, initial, moving)
        setting = cls(model, generic, initial, space)
        setting.starts.update({start_of(model.system.variables[k]): own for k, own in formulas})
        return setting

    @property
    def negative_names(self) -> list[str]:
        return [self.model.parameter_names[k] for k in np.flatnonzero(self.parameters < 0)]

    @property
    def dimension(self) -> int:
        return len(free_variables(self.system))

    @lazy
    def starts(self) -> dict[Expr, Expr]:
        """Each as the formula that it follows, or else as its number."""
        pairs = zip(self.model.system.variables, self.initial.tolist(), strict=True)
        return {start_of(x): sympy.Rational(repr(value)) for x, value in pairs}

    @lazy
    def system(self) -> System:
        """Each conserved total has the amount that the start gives it."""
        held, amounts = self.space.system, []
        for total in totals_of(held):
            members = zip(total.weights, held.variables, strict=True)
            start = sympy.Add(*(weight * start_of(x) for weight, x in members))
            if total.amount is None:
                amounts.append(self.constant(start, "N"))
            else:
                amounts.append(total.amount)
                if total.pivot not in self.space.running_totals:
                    self.premises[start] = total.amount
        return SystemOnTotals(
            held.variables, self.model.system.parameters, held.rates, (),
            held.has_negative_parameters, totals_of(held), tuple(amounts),
        )  # fmt: skip

    def constant(self, start: Expr, letter: str) -> Expr:
        """For a sum of starts: 0, 1 or a parameter if that is what it is, or else a new name."""
        value = sympy.expand(start.xreplace(self.starts))
        if value.is_number and abs(value - round(value)) < _SAME:
            value = sympy.Integer(round(value))
        if value in (0, 1) or value.is_Symbol:
            self.premises[start] = value
            return value
        known = next((name for name, own in self.definitions.items() if own == start), None)
        name = known or next(self.fresh_names(letter, 0))
        self.definitions[name] = start
        return name

    def fresh_names(self, letter: str, first: int = 1) -> Iterator[Expr]:
        taken = {
            name.replace("_", "")
            for name in (*self.model.parameter_names, *self.model.variable_names)
        }
        names = (numbered(letter, k) for k in count(first) if f"{letter}{k}" not in taken)
        return (name for name in names if name not in self.definitions)

    def free_letter(self, letters: str) -> str:
        """The first that no name of the model consists of, or begins with before a number."""
        names = (*self.model.parameter_names, *self.model.variable_names)
        stems = {name.rstrip("0123456789_") for name in names}
        return next((letter for letter in letters if letter not in stems), letters[0])

    @lazy
    def shares(self) -> tuple[Inequality, ...]:
        """For each p of a factor 1 − p, that it stays below 1."""
        factors = {f for m in sympy.Tuple(*self.system.rates).atoms(sympy.Mul) for f in m.args}
        return tuple(
            Inequality(sympy.S.One, p)
            for p, value in zip(self.system.parameters, self.parameters.tolist(), strict=True)
            if 0 < value < 1 and not factors.isdisjoint((1 - p, p - 1))
        )

    @lazy
    def draws(self) -> Array:
        """A row for each set of parameters, the present one first. In most, shares stay shares."""
        random = np.random.default_rng(0)
        spreads = np.resize(_SPREADS, DRAWS)[:, None] * (np.arange(DRAWS) > 0)[:, None]
        draws = self.parameters * np.exp(
            spreads * random.normal(size=(DRAWS, len(self.parameters)))
        )
        for share in self.shares:
            column = draws[:, self.system.parameters.index(share.smaller)]
            is_redrawn = (column >= 1) & (np.arange(DRAWS) % 5 > 0)
            column[is_redrawn] = random.uniform(0.02, 0.98, is_redrawn.sum())
        return draws

    @lazy
    def sampled(self) -> Values:
        """It sees the names that are defined later, too."""
        given = {p: self.draws[:, [k]] for k, p in enumerate(self.model.system.parameters)}
        return Values(given, ChainMap(self.definitions, self.starts))
