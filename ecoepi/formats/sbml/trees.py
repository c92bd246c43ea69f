"""Turn a model's expressions into libsbml's trees, node by node, so that no name is misread."""

from typing import Any

import libsbml
import sympy

from ecoepi.errors import InputError
from ecoepi.formats.exact_numbers import needs_a_fraction
from ecoepi.model.symbolic import TIME, Expr, If, Step

_LARGEST_INTEGER = 2**31 - 1  # that libsbml holds
_FUNCTIONS = {
    "exp": "EXP", "log": "LN", "Abs": "ABS", "Floor": "FLOOR", "Min": "MIN", "Max": "MAX",
    "sin": "SIN", "cos": "COS", "tan": "TAN", "sinh": "SINH", "cosh": "COSH", "tanh": "TANH",
    "asin": "ARCSIN", "acos": "ARCCOS", "atan": "ARCTAN",
}  # fmt: skip


def value_tree(expression: Expr) -> Any:
    expression = sympy.S(expression)
    name, parts = type(expression).__name__, expression.args
    if expression.is_Atom:
        return _atom(expression)
    if expression.is_Add:
        return _sum(expression)
    if expression.is_Mul or expression.is_Pow:
        return _product(expression)
    if isinstance(expression, If | Step):
        condition, chosen, otherwise = parts if name == "If" else (expression, 1, 0)
        pieces = value_tree(chosen), condition_tree(condition), value_tree(otherwise)
        return _node("FUNCTION_PIECEWISE", *pieces)
    if name in ("re", "im"):  # SymPy's caution about roots and logarithms; all is real here
        return value_tree(parts[0] if name == "re" else 0)
    if name not in _FUNCTIONS:
        raise InputError(f"The equations lead to the function {name}, which SBML does not have.")
    return _node(f"FUNCTION_{_FUNCTIONS[name]}", *map(value_tree, parts))


def condition_tree(condition: Expr) -> Any:
    """Of an expression that is 1 or 0."""
    if isinstance(condition, Step):
        return _comparison("GEQ", condition.args[0])
    if isinstance(opposite := 1 - condition, Step):
        return _comparison("LT", opposite.args[0])
    if _is_conjunction(condition):
        return _node("LOGICAL_AND", *map(condition_tree, condition.args))
    if _is_conjunction(opposite):
        return _node("LOGICAL_OR", *(condition_tree(1 - part) for part in opposite.args))
    return _node("RELATIONAL_NEQ", value_tree(condition), value_tree(0))


def reached(time: Expr) -> Any:
    return _node("RELATIONAL_GEQ", value_tree(TIME), value_tree(time))


def _is_conjunction(expression: Expr) -> bool:
    return bool(expression.is_Mul and not expression.args[0].is_Number)


def _node(kind: str, *children: Any) -> Any:
    node = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
    for child in children:
        node.addChild(child)
    return node


def _atom(atom: Expr) -> Any:
    if atom in (sympy.pi, sympy.E):
        return _node("CONSTANT_PI" if atom == sympy.pi else "CONSTANT_E")
    if atom.is_Symbol:
        node = _node("NAME_TIME" if atom == TIME else "NAME")
        node.setName("time" if atom == TIME else atom.name)
        return node
    if needs_a_fraction(atom):
        return _node("DIVIDE", value_tree(atom.p), value_tree(atom.q))
    is_whole = atom.is_Integer and abs(atom) <= _LARGEST_INTEGER
    node = _node("INTEGER" if is_whole else "REAL")
    node.setValue(int(atom) if is_whole else float(atom))
    return node


def _gains_and_losses(expression: Expr) -> tuple[list[Expr], list[Expr]]:
    terms = expression.as_ordered_terms()
    losses = [term for term in terms if term.as_coeff_Mul()[0] < 0]
    return [term for term in terms if term not in losses], [-term for term in losses]


def _joined(kind: str, trees: list[Any], empty: int) -> Any:
    return _node(kind, *trees) if len(trees) > 1 else trees[0] if trees else value_tree(empty)


def _total(terms: list[Expr]) -> Any:
    return _joined("PLUS", list(map(value_tree, terms)), 0)


def _sum(expression: Expr) -> Any:
    gains, losses = _gains_and_losses(expression)
    if not losses:
        return _total(gains)
    return _node("MINUS", *(_total(terms) for terms in (gains, losses) if terms))


def _comparison(relation: str, difference: Expr) -> Any:
    return _node(f"RELATIONAL_{relation}", *map(_total, _gains_and_losses(difference)))


def _product(expression: Expr) -> Any:
    if expression.as_coeff_Mul()[0] < 0:
        return _node("MINUS", value_tree(-expression))
    above, below = [], []
    for factor in expression.as_ordered_factors():
        if needs_a_fraction(factor):
            above += [value_tree(factor.p)] if factor.p != 1 else []
            below.append(value_tree(factor.q))
        elif factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(_power(factor.base, -factor.exp))
        else:
            above.append(_power(*factor.args) if factor.is_Pow else value_tree(factor))
    top = _joined("TIMES", above, 1)
    return _node("DIVIDE", top, _joined("TIMES", below, 1)) if below else top


def _power(base: Expr, exponent: Expr) -> Any:
    if exponent == 1:
        return value_tree(base)
    return _node("FUNCTION_POWER", value_tree(base), value_tree(exponent))
