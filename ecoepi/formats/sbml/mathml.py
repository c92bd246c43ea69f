"""Translate libsbml's trees into formulas, with the file's own functions written out."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import libsbml

from ecoepi.errors import InputError, shorten
from ecoepi.formats.builder import MAX_NODES
from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.formulas import ONE, PI, TIME, ZERO, Math, named, number
from ecoepi.formats.sbml.functions import EULER, OPERATORS
from ecoepi.formats.sbml.network import rate_name
from ecoepi.formats.sbml.screening import refusal

AVOGADRO = 6.02214179e23  # the value that SBML Level 3 fixes
_MOST_WORK = 4 * MAX_NODES  # functions that call one another can double it at each level

_OPERATOR_NAMES = {
    getattr(libsbml, constant): name
    for name in OPERATORS
    for kind in ("", "FUNCTION_", "LOGICAL_", "RELATIONAL_")
    if hasattr(libsbml, constant := f"AST_{kind}{name.upper()}")
}
_CONSTANTS = {
    libsbml.AST_CONSTANT_TRUE: ONE,
    libsbml.AST_CONSTANT_FALSE: ZERO,
    libsbml.AST_CONSTANT_E: EULER,
    libsbml.AST_CONSTANT_PI: PI,
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_NAME_AVOGADRO: number(AVOGADRO),
}


class Translator:
    def __init__(self, model: Any, names: Mapping[str, str], remarks: list[str]) -> None:
        self.symbols = {identifier: named(name) for identifier, name in names.items()}
        self.functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self.is_level_one = model.getLevel() == 1
        self.remarks = remarks
        self.has_used_stand_in = False  # in the latest formula
        self._calling: list[str] = []
        self._work = 0

    def formula(self, element: Any, what: str, local: Mapping[str, Math] = {}) -> Math | None:
        """The math of an element, which Level 3 Version 2 lets a file leave out."""
        self.has_used_stand_in = False
        if element is None:
            return None
        try:
            if (tree := element.getMath()) is not None:
                return self.translated(tree, {**self.symbols, **local})
            if self.is_level_one and element.isSetFormula():
                raise InputError(f"{shorten(element.getFormula())} is not a formula.")
        except InputError as error:
            raise refusal(element.getLine(), f"in {what}: {error}") from None
        return None

    def translated(self, node: Any, scope: Mapping[str, Math]) -> Math:
        self._work += 1
        if self._work > _MOST_WORK:
            raise InputError("the formulas are too large once their functions are written out.")
        kind, name = node.getType(), node.getName()
        if node.isNumber():
            return _number(node)
        is_own = self.is_level_one and name in scope and not node.getNumChildren()
        if kind == libsbml.AST_NAME or is_own:
            if name not in scope:
                raise InputError(f"{shorten(name)} is not defined.")
            return scope[name]
        if kind == libsbml.AST_CONSTANT_PI and "pi" in self.symbols:
            return number(math.pi)
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        parts = [self.translated(node.getChild(k), scope) for k in range(node.getNumChildren())]
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            return _rate_of(parts)
        if kind == libsbml.AST_FUNCTION:
            return self.called(name, parts)
        if kind not in _OPERATOR_NAMES:
            raise InputError(f"{shorten(name or 'an operator')} is not supported here.")
        fewest, most, translate = OPERATORS[name := _OPERATOR_NAMES[kind]]
        if not fewest <= len(parts) <= most:
            raise InputError(f"<{name}> cannot take {len(parts)} arguments.")
        if name == "factorial" and not _is_whole(parts[0]):
            self.remarks.append(notes.FACTORIAL)
        return translate(*parts)

    def called(self, name: str, parts: list[Math]) -> Math:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"the function {shorten(name)} is not defined.")
        if name in self._calling:
            raise InputError(f"the function {name} is defined in terms of itself.")
        if len(parts) != (count := function.getNumArguments()):
            raise InputError(f"the function {name} takes {count} arguments, not {len(parts)}.")
        annotation, body = function.getAnnotationString(), function.getBody()
        if "sbml.org/annotations/distribution" in annotation:
            raise InputError(f"the function {name} draws a random number, which is not supported.")
        if body.isNaN() and (name == "rateOf" or "wiki/Derivative" in annotation):
            self.has_used_stand_in = True  # how COPASI writes rateOf where SBML has none
            return _rate_of(parts)
        arguments = [function.getArgument(k).getName() for k in range(count)]
        self._calling.append(name)
        result = self.translated(body, dict(zip(arguments, parts, strict=True)))
        self._calling.pop()
        return result


def _number(node: Any) -> Math:
    if node.getType() == libsbml.AST_RATIONAL:
        return number(node.getNumerator()) / number(node.getDenominator())
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
        # libsbml multiplies by a power of ten, which changes the last digit.
        return number(float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}"))
    return number(node.getValue())


def _rate_of(parts: list[Math]) -> Math:
    if len(parts) == 1 and parts[0].value is not None:
        return ZERO
    if len(parts) != 1 or not parts[0].name.isidentifier():
        raise InputError("rateOf takes the name of one quantity.")
    return named(rate_name(parts[0].name))


def _is_whole(formula: Math) -> bool:
    if formula.value is not None:
        return formula.value.is_integer()
    return formula.kind in ("floor", "ceil")
