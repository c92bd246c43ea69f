"""What a series measures: an expression in the model's names, which may count new cases."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from ecoepi.errors import InputError, shorten
from ecoepi.formats.builder import Builder
from ecoepi.formats.syntax import parse_expression, parse_statements
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model, Variable
from ecoepi.model.infection import infected_classes
from ecoepi.model.symbolic import TIME, Expr, If, symbol
from ecoepi.runtime.caches import shared

NEW = "new"
NEW_CASES = "new cases"
_USUAL_ENTRIES = ("E", "I")  # where infection begins, in a model that marks no class infected


@dataclass(frozen=True, eq=False)
class Observables:
    model: Model  # with one more variable, a counter, for each new(...)
    formulas: tuple[Expr, ...]  # in them, a counter stands for its rise since the row before
    first_counter: int

    @property
    def counters(self) -> tuple[Expr, ...]:
        return self.model.system.variables[self.first_counter :]

    def counts_new(self, index: int) -> bool:
        return bool(self.formulas[index].free_symbols & set(self.counters))

    def variable_of(self, index: int) -> int | None:
        """The variable that a formula is, if it is just one."""
        own = self.model.system.variables[: self.first_counter]
        return own.index(self.formulas[index]) if self.formulas[index] in own else None


@shared()
def observables(model: Model, texts: tuple[str, ...]) -> Observables:
    counted: dict[Expr, Expr] = {}  # by rate, its counter
    formulas = tuple(_formula(model, text, counted) for text in texts)
    if not counted:
        return Observables(model, formulas, len(model.variables))
    system, counters = model.system, tuple(counted.values())
    extended = replace(
        model,
        system=replace(
            system, variables=system.variables + counters, rates=system.rates + tuple(counted)
        ),
        variables=model.variables + tuple(Variable(c.name, 0.0, c.name, (0, 1)) for c in counters),
        literal=None,
    )
    return Observables(extended, formulas, len(model.variables))


def _formula(model: Model, text: str, counted: dict[Expr, Expr]) -> Expr:
    own = {*model.variable_names, *model.parameter_names}
    helpers = _helpers(model)

    def build(node: Node) -> Expr:
        names = {*own, *(counter.name for counter in counted.values())}
        return Builder(names, helpers, model.variable_names).build(node)

    def counter_for(rate: Expr) -> Expr:
        return counted.setdefault(rate, symbol(f"new({len(counted) + 1})"))

    def with_counters(node: Node) -> Node:
        if node.kind != "call" or node.token.text != NEW or NEW in {*own, *helpers}:
            return replace(node, children=tuple(map(with_counters, node.children)))
        if len(node.children) > 1:
            raise node.token.error("new takes one variable, or one rate.")
        rate = build(node.children[0])
        if rate in model.system.variables:
            rate = inflow(model, model.system.variables.index(rate))
        return Node("name", replace(node.token, text=counter_for(rate).name))

    try:
        if text.strip().casefold() in (NEW_CASES, "incidence") and text not in {*own, *helpers}:
            return counter_for(new_infections_rate(model))
        formula = build(with_counters(parse_expression(text)))
    except InputError as error:
        reason = str(error).removeprefix("Line 1, ")
        raise InputError(
            f"In {shorten(text)}: {reason} The variables are {', '.join(model.variable_names)}."
        ) from None
    if not formula.has(TIME, *model.system.variables, *counted.values()):
        raise InputError(f"{shorten(text)} holds no variable, so it cannot follow the data.")
    return formula


@shared()
def _helpers(model: Model) -> dict[str, Statement]:
    statements = parse_statements("\n".join(model.equations), model.parameter_names)
    return {s.name: s for s in statements if s.kind == "definition"}


def inflow(model: Model, index: int) -> Expr:
    """The rate at which a variable gains, without what it loses."""
    gains = _gains(model.system.rates[index], model)
    if gains == 0:
        name = model.variable_names[index]
        raise InputError(f"nothing enters {name}. Give the rate to count, as in new(gamma*I).")
    return gains


def _gains(rate: Expr, model: Model) -> Expr:
    return sympy.Add(*(term for term, is_gain in _flows(rate, model) if is_gain))


def _flows(rate: Expr, model: Model) -> Iterator[tuple[Expr, bool]]:
    """Its terms, multiplied out but for what remains of a whole, such as N - I or 1 - p."""
    variables = model.system.variables
    for term in sympy.Add.make_args(rate):
        factors = sympy.Mul.make_args(term)
        sums = (f for f in factors if f.is_Add and f.has(*variables) and not _remains(f, model))
        if (inner := next(sums, None)) is not None:
            for part in inner.args:
                yield from _flows(term / inner * part, model)
        elif (choice := next((f for f in factors if isinstance(f, If)), None)) is not None:
            branches = (_gains(term / choice * branch, model) for branch in choice.args[1:])
            yield If(choice.args[0], *branches), True
        else:
            yield term, bool(term.as_coeff_Mul()[0] > 0)


def _remains(part: Expr, model: Model) -> bool:
    whole, taken = part.as_independent(*model.system.variables, as_Add=True)
    return evident_sign(whole) == 1 and evident_sign(taken) == -1


def new_infections_rate(model: Model) -> Expr:
    """All that enters the infected classes, less what only moves on from one to the next."""
    system, names = model.system, model.variable_names
    classes = infected_classes(model) or [names.index(n) for n in _USUAL_ENTRIES if n in names][:1]
    if not classes:
        raise InputError(
            "no variable is marked infected. Write new(I) for all that enters I, "
            "or new(beta*S*I) for a rate."
        )
    flows = [flow for k in classes for flow in _flows(system.rates[k], model)]

    def shape(term: Expr) -> Expr:
        return term.as_independent(*system.variables, as_Add=False)[1]

    infected = [system.variables[k] for k in classes]
    # A gain in proportion to one infected class is progression or shedding, not infection.
    contacts = [term for term, is_gain in flows if is_gain and shape(term) not in infected]
    return sympy.Add(*contacts) if contacts else inflow(model, classes[0])
