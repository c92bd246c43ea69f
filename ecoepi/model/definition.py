"""A model as users know it: named quantities with meanings, scenarios and a source."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.runtime.caches import lazy

Array = NDArray[np.float64]
Eigenvalues = NDArray[np.complex128]
Values = Mapping[str, float]

# Far enough inside the range of a double that a product of three values is still finite.
LARGEST_VALUE = 1e100
COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Quantity:
    """Something a slider sets."""

    name: str
    value: float
    meaning: str
    range: tuple[float, float]
    logarithmic: bool = False
    may_be_negative: bool = True


@dataclass(frozen=True)
class Parameter(Quantity):
    group: str = "Parameters"


@dataclass(frozen=True)
class Variable(Quantity):
    """A state variable; `value` is where it starts."""

    role: str = ""  # "prey", "predator" or neither
    species: str = ""  # shared by the healthy and infected classes of one species
    infected: bool = False


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    parameters: Values
    initial: Values
    horizon: float


@dataclass(frozen=True)
class Assumption:
    """A chain of comparisons that the source takes for granted."""

    sides: tuple[Expr, ...]
    operators: tuple[str, ...]
    note: str

    def holds(self, parameters: Values) -> bool:
        sides = [
            side.xreplace({symbol: parameters[symbol.name] for symbol in side.free_symbols})
            for side in self.sides
        ]
        try:
            return all(
                COMPARE[name](float(left), float(right))
                for left, name, right in zip(sides, self.operators, sides[1:], strict=False)
            )
        except TypeError:  # a side has no real value here
            return False


@dataclass(frozen=True)
class Citation:
    authors: str
    title: str
    published: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A system of differential equations. Get one from `ecoepi.load` or `ecoepi.parse`."""

    system: System
    variables: tuple[Variable, ...]
    parameters: tuple[Parameter, ...]
    text: str
    latex: str
    id: str = ""
    title: str = "Untitled model"
    summary: str = ""
    form: str = ""
    form_note: str = ""
    horizon: float = 100.0
    citation: Citation | None = None
    scenarios: tuple[Scenario, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    notes: tuple[str, ...] = ()
    starts: tuple[tuple[int, Expr], ...] = ()  # a variable's index, and its start in parameters

    def __repr__(self) -> str:
        return f"<Model {self.id or self.title!r} in {', '.join(self.variable_names)}>"

    @lazy
    def variable_names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @lazy
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def scenario(self, name: str) -> Scenario:
        for scenario in self.scenarios:
            if scenario.name.casefold() == str(name).casefold():
                return scenario
        raise unknown_name("scenario", name, (scenario.name for scenario in self.scenarios))

    def parameter_vector(self, overrides: Values | None = None) -> Array:
        """The parameters in model order, checked, with defaults where none is given."""
        vector = _vector("parameter", self.parameters, overrides)
        self.system.for_parameters(vector)  # refuses a zero that divides
        return vector

    def initial_vector(
        self, overrides: Values | None = None, parameters: Array | None = None
    ) -> Array:
        """The start in model order. One that is a formula follows `parameters`, unless given."""
        vector = _vector("variable", self.variables, overrides)
        if parameters is None or not self.starts:
            return vector
        computed = zip(self.starts, self._starts_at(parameters).tolist(), strict=True)
        following = {self.variable_names[index]: value for (index, _), value in computed}
        return _vector("variable", self.variables, {**following, **(overrides or {})})

    def vectors(self, parameters: Values | None, initial: Values | None) -> tuple[Array, Array]:
        values = self.parameter_vector(parameters)
        return values, self.initial_vector(initial, values)

    def formulas_in(self, parameters: Array, initial: Array) -> tuple[tuple[int, Expr], ...]:
        """Those of `starts` that `initial` keeps to, and that so move with the parameters."""
        values = self._starts_at(parameters) if self.starts else ()
        return tuple(s for s, v in zip(self.starts, values, strict=True) if v == initial[s[0]])

    def _starts_at(self, parameters: Array) -> Array:
        formulas = tuple(formula for _, formula in self.starts)
        return compiled(formulas, (), self.system.parameters)(np.empty((1, 0)), parameters)[0]


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"Expected a model, but got {shorten(model)}. "
            "Make one with ecoepi.load(...) or ecoepi.parse(...)."
        )


def checked_number(name: str, value: object) -> float:
    if type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            raise InputError(f"{name} must be a number, not {shorten(value)}.", name)
        try:
            value = float(value)
        except OverflowError:
            value = math.inf
    if not abs(value) <= LARGEST_VALUE:
        raise InputError(
            f"{name} must be a finite number, at most {LARGEST_VALUE:g} in size, not {value:g}.",
            name,
        )
    return value + 0.0  # turns -0.0 into 0.0


def _vector(what: str, quantities: Sequence[Quantity], overrides: Values | None) -> Array:
    values = {quantity.name: quantity.value for quantity in quantities}
    if overrides is None:
        return np.array(list(values.values()), dtype=float)
    if not hasattr(overrides, "items"):
        raise InputError(f"Give each {what} by name in a mapping, not as {shorten(overrides)}.")
    for name, value in overrides.items():
        if name not in values:
            raise unknown_name(what, name, values)
        values[name] = checked_number(name, value)
    for quantity in quantities:
        if values[quantity.name] < 0 and not quantity.may_be_negative:
            raise InputError(
                f"{quantity.name} ({quantity.meaning}) cannot be negative. Use 0 or more.",
                quantity.name,
            )
    return np.array(list(values.values()), dtype=float)
