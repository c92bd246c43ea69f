"""Build the starts that are written as expressions."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import sympy

from ecoepi.model.definition import checked_number
from ecoepi.model.formats.builder import Builder
from ecoepi.model.formats.tree import Statement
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
