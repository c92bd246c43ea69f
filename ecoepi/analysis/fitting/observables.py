"""What a series measures: an expression in the model's names, which may count new cases or lag."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.errors import InputError, shorten
from ecoepi.formats.builder import Builder
from ecoepi.formats.syntax import parse_expression, parse_statements
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model, Variable
from ecoepi.model.infection import infected_classes
from ecoepi.model.infection.hosts import Hosts, host_populations, infects_itself, main_hosts
from ecoepi.model.symbolic import TIME, Expr, If, symbol
from ecoepi.runtime.caches import lazy, shared
from ecoepi.wording import fitting as words

NEW, TOTAL = "new", "total"
NEW_CASES, TOTAL_CASES = "new cases", "total cases"
_TO_THE_START = sympy.Integer(10) ** 300  # as a lag, it reaches t = 0 from any time
_MOST_LAGS = 12
_USUAL_ENTRIES = ("E", "I")  # where infection begins, in a model that marks no class infected


@dataclass(frozen=True, eq=False)
class Observables:
    """A formula reads the state now, and for each lag a copy of the state as it was then."""

    model: Model  # with one more variable, a counter, for each new(...) and total(...)
    formulas: tuple[Expr, ...]
    first_counter: int
    rises: frozenset[Expr] = (
        frozenset()
    )  # the counters that stand for their rise since the last row
    lags: tuple[Expr, ...] = ()

    @property
    def counters(self) -> tuple[Expr, ...]:
        return self.model.system.variables[self.first_counter :]

    @lazy
    def inputs(self) -> tuple[Expr, ...]:
        own = self.model.system.variables
        return (*own, *(_earlier(x, k) for k in range(len(self.lags)) for x in own))

    @lazy
    def is_rise(self) -> NDArray[np.bool_]:
        """For each of the `inputs`."""
        return np.tile([x in self.rises for x in self.model.system.variables], len(self.lags) + 1)

    @lazy
    def without_lags(self) -> tuple[Expr, ...]:
        present = self.model.system.variables * (len(self.lags) + 1)
        return tuple(
            f.xreplace(dict(zip(self.inputs, present, strict=True))) for f in self.formulas
        )

    @lazy
    def _counting(self) -> list[bool]:
        own = {x for x, is_rise in zip(self.inputs, self.is_rise, strict=True) if is_rise}
        return [not own.isdisjoint(formula.free_symbols) for formula in self.formulas]

    def counts_new(self, index: int) -> bool:
        return self._counting[index]

    def lags_of(self, index: int) -> list[Expr]:
        variables, formula = self.model.system.variables, self.formulas[index]
        return [
            lag
            for k, lag in enumerate(self.lags)
            if lag != _TO_THE_START and formula.has(*(_earlier(x, k) for x in variables))
        ]

    def variable_of(self, index: int) -> int | None:
        """The variable that a formula is, if it is just one."""
        own = self.model.system.variables[: self.first_counter]
        return own.index(self.formulas[index]) if self.formulas[index] in own else None


def _earlier(variable: Expr, lag: int) -> Expr:
    return symbol(f"{variable}(lag {lag + 1})")


def observables_for(model: Model, observe: Mapping[str, str]) -> Observables:
    """A question about one of them names its series."""
    try:
        return observables(model, tuple(observe.values()))
    except Question as error:
        name = next(name for name, text in observe.items() if text == error.columns[0])
        raise Question(error.question, error.option, error.answers, [name]) from None


@shared()
def observables(model: Model, texts: tuple[str, ...]) -> Observables:
    reader = _Reader(model)
    formulas = tuple(map(reader.formula, texts))
    system, counters, size = model.system, tuple(reader.counters.values()), len(model.variables)
    if counters:
        rates = system.rates + tuple(rate for _, rate in reader.counters)
        added = tuple(Variable(c.name, 0.0, c.name, (0, 1)) for c in counters)
        model = replace(
            model,
            system=replace(system, variables=system.variables + counters, rates=rates),
            variables=model.variables + added,
            literal=None,
        )
    rises = frozenset(counter for (kind, _), counter in reader.counters.items() if kind == NEW)
    return Observables(model, formulas, size, rises, tuple(reader.lags))


class _Reader:
    """Reads formulas, and collects the counters and the lags that they need."""

    def __init__(self, model: Model) -> None:
        self.model, self.variables, self.helpers = model, model.system.variables, _helpers(model)
        self.own = {*model.variable_names, *model.parameter_names}
        self.counters: dict[tuple[str, Expr], Expr] = {}  # by kind and rate
        self.lags: list[Expr] = []
        self.parts: dict[Expr, Expr] = {}  # what each stand-in in the tree stands for
        self.lagged: dict[Expr, tuple[Expr, Expr]] = {}  # of those, a present value and its lag

    def formula(self, text: str) -> Expr:
        phrase = " ".join(text.casefold().split())
        try:
            if phrase in (NEW_CASES, "incidence", TOTAL_CASES) and text not in {
                *self.own,
                *self.helpers,
            }:
                return self._cases(text, phrase == TOTAL_CASES)
            formula = self._build(self._with_stand_ins(parse_expression(text))).xreplace(self.parts)
        except Question:
            raise
        except InputError as error:
            reason, names = str(error).removeprefix("Line 1, "), self.model.variable_names
            raise InputError(
                f"In {shorten(text)}: {reason} The variables are {', '.join(names)}."
            ) from None
        if formula.free_symbols <= set(self.model.system.parameters):
            raise InputError(f"{shorten(text)} holds no variable, so it cannot follow the data.")
        return formula

    def _cases(self, text: str, is_total: bool) -> Expr:
        classes = counted_classes(self.model, text, TOTAL if is_total else NEW)
        rate = new_infections_rate(self.model, classes)
        if not is_total:
            return self._counter(NEW, rate)
        hosts = {k for population in host_populations(self.model) for k in population.infected}
        first = sympy.Add(*(self.variables[k] for k in hosts.intersection(classes) or classes))
        return self._delayed(first, _TO_THE_START) + self._counter(TOTAL, rate)

    def _build(self, node: Node) -> Expr:
        names = {*self.own, *map(str, self.parts)}
        return Builder(names, self.helpers, self.model.variable_names).build(node)

    def _counter(self, kind: str, rate: Expr) -> Expr:
        return self.counters.setdefault((kind, rate), symbol(f"{kind}({len(self.counters) + 1})"))

    def _delayed(self, value: Expr, lag: Expr) -> Expr:
        if lag == 0:
            return value
        self.lags += [lag] * (lag not in self.lags)
        if len(self.lags) > _MOST_LAGS:
            raise InputError(f"at most {_MOST_LAGS} different lags can be fitted together.")
        states = (*self.variables, *self.counters.values())
        copies = {x: _earlier(x, self.lags.index(lag)) for x in states}
        return value.xreplace(copies | {TIME: TIME - lag})

    def _with_stand_ins(self, node: Node) -> Node:
        """With a name in the place of each new(...), total(...) and lagged value."""
        node = replace(node, children=tuple(map(self._with_stand_ins, node.children)))
        name = node.token.text
        if node.kind != "call":
            return node
        if name in (NEW, TOTAL) and name not in {*self.own, *self.helpers}:
            value, lagged = self._counted(node), None
        elif lagged := self._lagged(node):
            value = self._delayed(*lagged)
        else:
            return node
        stand_in = symbol(f"part({len(self.parts) + 1})")
        self.parts[stand_in] = value
        self.lagged |= {stand_in: lagged} if lagged else {}
        return Node("name", replace(node.token, text=stand_in.name))

    def _lagged(self, node: Node) -> tuple[Expr, Expr] | None:
        """For I(t - 3), or the like with a helper: its present value, and the lag."""
        name, helper = node.token.text, self.helpers.get(node.token.text)
        is_plain = name in self.model.variable_names or (helper and not helper.arguments)
        if not is_plain or len(node.children) != 1:
            return None
        value, moment = self._build(Node("name", node.token)), self._build(node.children[0])
        if not (moment.has(TIME) and value.has(*self.variables)) or moment == TIME:
            return None
        lag = sympy.expand(TIME - moment)
        if not lag.free_symbols <= set(self.model.system.parameters):
            raise node.token.error(f"a lag is a number or a parameter, as in {name}(t - 3).")
        if evident_sign(lag) == -1:
            raise node.token.error(f"a series cannot run ahead of the model. Write {name}(t - 3).")
        return value, lag

    def _counted(self, node: Node) -> Expr:
        kind = node.token.text
        if len(node.children) > 1:
            raise node.token.error(f"{kind} takes one variable, or one rate.")
        written = self._build(node.children[0])
        inner = written.free_symbols & self.parts.keys()
        if not inner <= self.lagged.keys():
            raise node.token.error(f"{kind}(...) cannot hold another count.")
        lags = {self.lagged[part][1] for part in inner}
        if len(lags) > 1 or (lags and written.has(TIME, *self.variables)):
            raise node.token.error(f"all within one {kind}(...) must have the same lag.")
        rate, first = written.xreplace({p: self.lagged[p][0] for p in inner}), sympy.S.Zero
        if rate in self.variables:
            first = self._delayed(rate, _TO_THE_START) if kind == TOTAL else first
            rate = inflow(self.model, self.variables.index(rate))
        return first + self._delayed(
            self._counter(kind, rate), lags.pop() if lags else sympy.S.Zero
        )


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


def counted_classes(model: Model, text: str, kind: str) -> list[int]:
    """The infected classes whose cases a table counts. Those of vectors are never added in."""
    names = model.variable_names
    classes = infected_classes(model) or [names.index(n) for n in _USUAL_ENTRIES if n in names][:1]
    if not classes:
        raise InputError(
            "no variable is marked infected. Write new(I) for all that enters I, "
            "or new(beta*S*I) for a rate."
        )
    groups = _species(model)
    members = [[k for hosts in group for k in hosts.infected] for group in groups]
    marked = [own for own in members if any(model.variables[k].infected for k in own)]
    if len(groups) > 1 and marked != members[:1]:
        answers = {
            _entries(model, own, kind): words.cases_among([names[k] for k in own])
            for own in members
        }
        raise Question(words.whose_cases(text), "observe", answers, [text])
    return [k for k in classes if not any(k in own for own in members[1:])]


def _species(model: Model) -> list[tuple[Hosts, ...]]:
    """The populations whose cases may be added up, with the main hosts first."""
    every, main = host_populations(model), main_hosts(model)
    if main == every and not all(infects_itself(model, hosts) for hosts in every):
        return [(hosts,) for hosts in every]  # each infects another, and any may be the vector
    return [main, *((hosts,) for hosts in every if hosts not in main)]


def _entries(model: Model, infected: list[int], kind: str) -> str:
    """A formula for the cases in these classes."""
    entered = [k for k in infected if _contacts(model, [k]) != 0] or infected[:1]
    return " + ".join(f"{kind}({model.variable_names[k]})" for k in entered)


def new_infections_rate(model: Model, classes: list[int]) -> Expr:
    """All that enters these infected classes, less what only moves on from one to the next."""
    contacts = _contacts(model, classes)
    return inflow(model, classes[0]) if contacts == 0 else contacts


def _contacts(model: Model, classes: list[int]) -> Expr:
    system = model.system
    flows = [flow for k in classes for flow in _flows(system.rates[k], model)]

    def shape(term: Expr) -> Expr:
        return term.as_independent(*system.variables, as_Add=False)[1]

    infected = [system.variables[k] for k in (*classes, *infected_classes(model))]
    # A gain in proportion to one infected class is progression or shedding, not infection.
    return sympy.Add(*(term for term, is_gain in flows if is_gain and shape(term) not in infected))
