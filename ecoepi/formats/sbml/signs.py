"""Find the variables that could go below zero, which SBML lets them do."""

from collections.abc import Sequence

from ecoepi.formats.sbml.equations import Equations
from ecoepi.formats.sbml.events import Change
from ecoepi.formats.sbml.formulas import Math
from ecoepi.formats.tree import CONDITIONS

Sign = int | None  # 0 for zero, 1 for zero or above, -1 for zero or below; None if not known

_KEEP_THE_SIGN = ("sinh", "tanh", "atan", "asin", "floor", "ceil")


def may_cross_zero(equations: Equations, changes: Sequence[Change]) -> set[str]:
    """Those that the form of the equations does not keep at zero or above, at the file's values."""
    signed = {name for name, start in equations.starts.items() if equations.at_start(start) < 0}
    while True:
        anywhere = _Signs(equations, signed, "")
        found = {
            name
            for name, rate in equations.rates.items()
            if name not in signed and _Signs(equations, signed, name).of(rate) not in (0, 1)
        }
        for change in changes:
            found |= {n for n, v in change.assignments.items() if anywhere.of(v) not in (0, 1)}
        if found <= signed:
            return signed
        signed |= found


class _Signs:
    def __init__(self, equations: Equations, signed: set[str], absent: str) -> None:
        self.equations = equations
        self.known: dict[str, Sign] = {n: None if n in signed else 1 for n in equations.rates}
        self.known |= {"t": 1, absent: 0}

    def of(self, formula: Math) -> Sign:
        equations, kind = self.equations, formula.kind
        if not equations.moving_in(formula):
            return -1 if equations.at_start(formula) < 0 else 1 if formula.value != 0 else 0
        if kind == "name":
            if formula.name not in self.known:
                self.known[formula.name] = self.of(equations.definitions[formula.name])
            return self.known[formula.name]
        if kind in (*CONDITIONS, "exp", "cosh"):
            return 1
        signs = [self.of(part) for part in formula.children]
        match kind:
            case "product" | "quotient" if 0 in (signs if kind == "product" else signs[:1]):
                return 0
            case "product" | "quotient":
                return None if None in signs else (-1) ** signs.count(-1)
            case "negate":
                return signs[0] and -signs[0]
            case "abs" | "sqrt":
                return 0 if signs[0] == 0 else 1
            case "power":
                return signs[0] if signs[0] in (0, 1) else None
            case "max" if 0 in signs or 1 in signs:
                return 1
            case "min" if 0 in signs and set(signs) <= {0, 1}:
                return 0
            case "sum" | "min" | "max" | "if":
                mixed = set(signs[kind == "if" :]) - {0}
                return None if len(mixed) > 1 else mixed.pop() if mixed else 0
        return signs[0] if kind in _KEEP_THE_SIGN else None
