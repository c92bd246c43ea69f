"""A model as users know it: named quantities with meanings, scenarios and a source."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real

import numpy as np
import sympy

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.compile.native import compiled
from ecoepi.model.notation import plain_name
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import Reaction, System
from ecoepi.model.written import Written
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy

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
    harvest: bool = False


@dataclass(frozen=True)
class Size:
    """The amount in one unit of a variable: for a concentration, the volume that it fills."""

    text: str
    formula: Expr
    fixed: Expr  # in parameters alone: one that changes is taken at the model's own start

    @property
    def changes(self) -> bool:
        return bool(self.formula != self.fixed)


@dataclass(frozen=True)
class Variable(Quantity):
    """A state variable; `value` is where it starts."""

    role: str = ""  # "prey", "predator" or neither
    species: str = ""  # shared by the healthy and infected classes of one species
    infected: bool = False
    may_cross_zero: bool = False  # a run goes on below zero, even if it looks like a population
    not_infected: bool = False  # marked so, which keeps it from being taken for infected
    is_assumed: bool = False  # it is `infected` by the form of the equations, with no mark
    size: Size | None = None  # in runs with chance, it multiplies the size of the model


@dataclass(frozen=True)
class Scenario:
    """Values at which a model shows something.

    Attributes:
        name: What `Model.scenario` finds it by.
        description: What it shows.
        parameters: The value of each, by name.
        initial: The start of each variable.
        horizon: How long to run.

    Example:
        >>> model = ecoepi.load("infected-prey")
        >>> table = model.scenario("The paper's table")
        >>> ecoepi.simulate(model, table.parameters, table.initial, [1]).status == "finished"
        True
    """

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
    """A system of differential equations, or a map. Get one from `ecoepi.load` or `ecoepi.parse`.

    Attributes:
        variables: Each with its `.name`, its start as `.value`, its `.meaning` and its `.range`.
        parameters: The same for each parameter.
        variable_names: The variables' names, in the order of all results.
        parameter_names: The parameters' names.
        text: The equation text that it was read from, or converted to.
        latex: The equations, typeset.
        equations: The rates, helpers and events, one to a string.
        title: Its name.
        horizon: How long a run is, unless it is given times.
        scenarios: Each `Scenario`. `.scenario(name)` finds one.
        notes: What was assumed or passed over in reading it.

    Example:
        >>> model = ecoepi.parse("dN/dt = r*N; r = 0.1; N(0) = 5")
        >>> model.variable_names, model.parameters[0].value, model.equations
        (('N',), 0.1, ("N' = r*N",))
    """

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
    # A variable's index, and its start. A variable in it stands for that variable's own start,
    # which comes earlier. `formulas_in` gives them in parameters alone.
    starts: tuple[tuple[int, Expr], ...] = ()
    start_texts: Mapping[str, str] = field(default_factory=dict)  # those starts, by variable
    equations: tuple[str, ...] = ()  # the rates, helpers and events, in the plain spelling
    written: tuple[Written, ...] = ()  # each rate, with its brackets: 2*x - x has two terms
    reactions: tuple[Reaction, ...] = ()  # the events of individuals that the text states
    products: tuple[str, ...] = ()  # words such as βSI that were read as products
    literal: "Model | None" = None  # the same text with each of those as one name
    # The variables that could be infected, or as well be consumers. A mark settles it.
    perhaps_infected: tuple[str, ...] = ()
    size: float = 1.0  # the individuals in one unit, for runs with chance

    def __repr__(self) -> str:
        return f"<Model {self.id or self.title!r} in {', '.join(self.variable_names)}>"

    @property
    def latex_rows(self) -> list[str]:
        """The rows of `latex`, each a formula of its own."""
        body = self.latex.removeprefix(r"\begin{aligned} ").removesuffix(r" \end{aligned}")
        return [row.replace("&", "", 1) for row in body.split(r" \\[4pt] ")]

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"

    @lazy
    def variable_names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @lazy
    def own_sizes(self) -> tuple[Expr, ...]:
        """Of each variable. Times `size`, they are the individuals in one unit of it."""
        return tuple(v.size.fixed if v.size else sympy.S.One for v in self.variables)

    @lazy
    def has_disease(self) -> bool:
        """Whether any variable is marked as infected, or taken to be."""
        return any(variable.infected for variable in self.variables)

    @lazy
    def assumed_infected(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables if variable.is_assumed)

    @property
    def summands(self) -> tuple[tuple[Expr, ...], ...]:
        """Of each rate, as written."""
        sums = (rate.parts if rate.kind == "sum" else (rate,) for rate in self.written)
        return tuple(tuple(part.value for part in parts) for parts in sums)

    @lazy
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def parameter_name(self, typed: str) -> str:
        """The parameter's own name, however it was typed: μ gives mu."""
        if (name := plain_name(typed)) not in self.parameter_names:
            raise unknown_name("parameter", name, self.parameter_names)
        return name

    def keeping(self, valued: Iterable[str]) -> "Model":
        """The reading of the text in which these, having values elsewhere, are names."""
        is_named = self.literal and any(plain_name(name) in self.products for name in valued)
        return self._with_names if is_named else self

    @lazy
    def _with_names(self) -> "Model":
        return replace(self.literal or self, id=self.id, title=self.title)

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
        if not self.starts:
            return vector
        if parameters is None:
            parameters = _vector("parameter", self.parameters, None)
        given_items = () if overrides is None else overrides.items()
        given = {self.variable_names.index(plain_name(name)) for name, _ in given_items}
        for position, (index, _) in enumerate(self.starts):
            if index not in given:
                value = self._starts_at(parameters, vector)[position]
                vector[index] = _checked_start(self.variables[index], value)
        return vector

    def vectors(self, parameters: Values | None, initial: Values | None) -> tuple[Array, Array]:
        values = self.parameter_vector(parameters)
        return values, self.initial_vector(initial, values)

    def following(self, parameters: Array, initial: Array) -> tuple[str, ...]:
        """The variables whose value in `initial` is what their formula gives."""
        values = self._starts_at(parameters, initial) if self.starts else ()
        pairs = zip(self.starts, values, strict=True)
        return tuple(self.variable_names[k] for (k, _), value in pairs if value == initial[k])

    def set_starts(self, parameters: Values, initial: Values) -> dict[str, float]:
        """`initial` without the starts that keep to their formulas, which so go on following."""
        following = self.following(*self.vectors(parameters, initial)) if self.starts else ()
        return {name: value for name, value in initial.items() if name not in following}

    def formulas_in(self, parameters: Array, initial: Array) -> tuple[tuple[int, Expr], ...]:
        """Those of `starts` that `initial` keeps to, in parameters alone."""
        following, variables = self.following(parameters, initial), self.system.variables
        kept = [(k, formula) for k, formula in self.starts if self.variable_names[k] in following]
        if not kept:
            return ()
        known = dict(zip(variables, map(sympy.Rational, initial.tolist()), strict=True))
        for index, formula in kept:
            known[variables[index]] = formula.xreplace(known)
        return tuple((index, known[variables[index]]) for index, _ in kept)

    def _starts_at(self, parameters: Array, initial: Array) -> Array:
        formulas, system = tuple(formula for _, formula in self.starts), self.system
        return compiled(formulas, system.variables, system.parameters)(initial[None], parameters)[0]


def _checked_start(variable: Variable, value: float) -> float:
    name = variable.name
    if not abs(value) <= LARGEST_VALUE:
        raise InputError(f"The formula for {name}(0) has no finite value here.", name)
    if value < 0 and not variable.may_be_negative:
        raise InputError(
            f"The formula for {name}(0) gives {value:g} here, and {name} cannot be negative.", name
        )
    return value + 0.0


def require_model(model: object, parameters: object = None, *swept: object) -> Model:
    """`model`, read so that a word such as bSI is one name if the caller gives it a value."""
    if not isinstance(model, Model):
        raise InputError(
            f"Expected a model, but got {shorten(model)}. "
            "Make one with ecoepi.load(...) or ecoepi.parse(...)."
        )
    if model.literal is None:
        return model
    names = (*(parameters.keys() if hasattr(parameters, "keys") else ()), *swept)
    return model.keeping(name for name in names if isinstance(name, str))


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
    for typed, value in overrides.items():
        if (name := plain_name(typed)) not in values:
            raise unknown_name(what, name, values)
        values[name] = checked_number(name, value)
    for quantity in quantities:
        if values[quantity.name] < 0 and not quantity.may_be_negative:
            raise InputError(
                f"{quantity.name} ({quantity.meaning}) cannot be negative. Use 0 or more.",
                quantity.name,
            )
    return np.array(list(values.values()), dtype=float)
