"""What a series measures: an expression in the model's names, which may count new cases or lag."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.fitting.cases import counted_classes, inflow, new_infections_rate
from ecoepi.errors import InputError, shorten
from ecoepi.formats.builder import Builder
from ecoepi.formats.syntax import parse_expression, parse_statements
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model, Variable
from ecoepi.model.discrete import next_values, stepping
from ecoepi.model.infection.hosts import host_populations
from ecoepi.model.symbolic import TIME, Expr, symbol
from ecoepi.runtime.caches import lazy, shared

NEW, TOTAL = "new", "total"
NEW_CASES, TOTAL_CASES = "new cases", "total cases"
_TO_THE_START = sympy.Integer(10) ** 300  # as a lag, it reaches t = 0 from any time
_MOST_LAGS = 12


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


def present_formula(model: Model, text: str) -> Expr:
    """In the model's names and helpers as they are at one time, with no counts and no lags."""
    with blamed_on(model, text):
        return built(model, parse_expression(text))


def built(model: Model, node: Node, stand_ins: Iterable[str] = ()) -> Expr:
    names = {*model.variable_names, *model.parameter_names, *stand_ins}
    return Builder(names, _helpers(model), model.variable_names).build(node)


@contextmanager
def blamed_on(model: Model, text: str) -> Iterator[None]:
    """An error in reading a formula quotes it."""
    try:
        yield
    except Question:
        raise
    except InputError as error:
        reason, names = str(error).removeprefix("Line 1, "), model.variable_names
        raise InputError(
            f"In {shorten(text)}: {reason} The variables are {', '.join(names)}."
        ) from None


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
        counting = replace(system, variables=system.variables + counters, rates=rates)
        if system.is_discrete:
            totals = (counter + gain for (_, gain), counter in reader.counters.items())
            counting = stepping(
                counting.variables, system.parameters, [*next_values(system), *totals]
            )
        model = replace(
            model,
            system=counting,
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
        with blamed_on(self.model, text):
            if phrase in (NEW_CASES, "incidence", TOTAL_CASES) and text not in {
                *self.own,
                *self.helpers,
            }:
                return self._cases(text, phrase == TOTAL_CASES)
            formula = self._build(self._with_stand_ins(parse_expression(text))).xreplace(self.parts)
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
        return built(self.model, node, map(str, self.parts))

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
