"""Build the starts that are written as expressions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import sympy

from ecoepi.formats.builder import Builder
from ecoepi.formats.tokens import Token
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.definition import checked_number
from ecoepi.model.notation import listed
from ecoepi.model.symbolic import TIME, Expr, symbol

_DIGITS = 17  # enough to fix a double


def build_starts(statements: Mapping[str, Statement], builder: Builder) -> dict[str, Expr]:
    """Each after those that it uses. A variable in one of them stands for its own start."""
    built = {
        name: builder.at_an_instant(statement.value).xreplace({TIME: sympy.S.Zero})
        for name, statement in statements.items()
    }
    uses = {n: [other for other in built if built[n].has(symbol(other))] for n in built}
    try:
        return {name: built[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        circle: Sequence[str] = error.args[1][1:]
        names = listed([f"{name}(0)" for name in circle])
        cause = "depend on each other" if len(circle) > 1 else "depends on itself"
        raise statements[circle[0]].token.error(
            f"{names} {cause}. Use a number or a parameter, such as N0 for a starting total."
        ) from None


def evaluate(statement: Statement, expression: Expr, values: Mapping[str, float]) -> float:
    try:
        number = expression.subs({symbol(n): value for n, value in values.items()}).evalf(_DIGITS)
    except TypeError:  # a comparison with a value that is not real
        number = sympy.nan
    if not (number.is_number and number.is_real):
        raise statement.token.error(f"the value of {statement.name} must be a real number.")
    return checked_number(statement.name, float(expression if expression.is_Rational else number))


def with_named_starts(
    statements: list[Statement], defaults: Mapping[str, float], taken: set[str]
) -> tuple[list[Statement], dict[str, str]]:
    """Give a name to each start that the equations use, as in N = S(0) + I(0).

    Rates know only parameters, so the start and the equations both follow that name.
    """
    starts = {s.name: s for s in statements if s.kind == "initial"}
    helpers = {s.name: s for s in statements if s.kind == "definition"}
    waiting = [s for s in statements if s.kind not in ("initial", "definition")]
    changed: dict[Statement, Statement] = {}
    named: dict[str, str] = {}
    added: list[Statement] = []

    def rewritten(node: Node, is_start: bool = False) -> Node:
        token = node.token
        is_at_zero = node.kind == "call" and [c.token.text for c in node.children] == ["0"]
        is_at_zero = is_at_zero and node.children[0].kind == "number"
        if token.text in defaults and (is_at_zero or (is_start and node.kind == "name")):
            return Node("name", replace(token, text=name_of(token)))
        if node.kind in ("name", "call") and token.text in helpers:
            waiting.append(helpers.pop(token.text))
        return replace(node, children=tuple(rewritten(child, is_start) for child in node.children))

    def name_of(token: Token) -> str:
        if (variable := token.text) not in named:
            start = starts.get(variable)
            number = Node("number", replace(token, kind="number", text=repr(defaults[variable])))
            value = start.value if start else number
            if value.kind == "name" and value.token.text not in defaults:
                named[variable] = rewritten(value).token.text
                return named[variable]
            name = f"{variable}_0"
            while name in taken:
                name += "0"
            named[variable] = name
            added.append(Statement("definition", name, token, rewritten(value, True)))
            following = Node("name", replace(token, text=name))
            added.append(Statement("initial", variable, token, following))
        return named[variable]

    while waiting:
        statement = waiting.pop()
        changed[statement] = statement.with_expressions(rewritten)
    replaced = {(s.kind, s.name) for s in added}
    kept = [changed.get(s, s) for s in statements if (s.kind, s.name) not in replaced]
    return [*kept, *added], named
