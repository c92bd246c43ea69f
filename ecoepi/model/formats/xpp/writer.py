"""Write a model as an `.ode` file."""

import re

import sympy

from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values
from ecoepi.model.formats.annotations import one_line, written
from ecoepi.model.symbolic import TIME, Expr

_LONGEST_NAME = 9
_LONGEST_LINE = 1000
_RESERVED = (
    "t pi if then else not of sum mod flr ceil ran normal poisson delay shift ishift del_shft erf "
    "erfc lgamma atan2 besselj bessely besseli hom_bcs start end set mouse_x mouse_y mouse_vx "
    "mouse_vy exp log ln log10 sqrt sin cos tan asin acos atan sinh cosh tanh abs min max heav sign"
)
_FUNCTIONS = {"log": "ln", "Abs": "abs", "Max": "max", "Min": "min", "Step": "heav"}


def model_to_ode(model: Model, parameters: Values, initial: Values, horizon: float) -> str:
    names = _names(model)
    symbols = {
        symbol: names[symbol.name] for symbol in (*model.system.variables, *model.system.parameters)
    }
    title = one_line(model.title).encode("ascii", "replace").decode().replace("\\", "/")[:200]
    lines = [
        f"# {title}",
        *(f"# {new} stands for {old}" for old, new in names.items() if old != new),
        *(f"par {names[name]}={written(value)}" for name, value in parameters.items()),
        *(
            f"{symbols[x]}'={_formula(rate, symbols)}"
            for x, rate in zip(model.system.variables, model.system.rates, strict=True)
        ),
        *(f"init {names[name]}={written(value)}" for name, value in initial.items()),
        f"@ total={written(horizon)}, dt={written(horizon / 2000)}, xhi={written(horizon)}",
        "@ meth=cvode, toler=1e-10, atoler=1e-30, bound=1e30, maxstor=10000",
        "done",
    ]
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError("An equation is too long for XPPAUT once its helpers are written out.")
    return "\n".join(lines) + "\n"


def _names(model: Model) -> dict[str, str]:
    """XPPAUT ignores case, limits the length of names, and keeps some for itself."""
    own = (*model.variable_names, *model.parameter_names)
    names: dict[str, str] = {}
    taken = set(_RESERVED.split())
    for name in own:
        new, count = name, 0
        while (
            len(new) > _LONGEST_NAME
            or new.lower() in taken
            or re.fullmatch(r"(?i)arg\d+", new)
            or (count and new in own)
        ):
            count += 1
            new = f"{name[:6]}_{count}"
        names[name] = new
        taken.add(new.lower())
    return names


def _formula(expression: Expr, symbols: dict[Expr, str]) -> str:
    """With brackets wherever XPPAUT's precedence or its handling of signs could differ."""

    def operand(part: Expr) -> str:
        text = _formula(part, symbols)
        return text if re.fullmatch(r"[\w.]+", text) or part.is_Function else f"({text})"

    if expression in symbols or expression == TIME:
        return symbols.get(expression, "t")
    if expression.is_Atom:
        return written(float(expression))
    if expression.is_Add:
        return "+".join(_formula(term, symbols) for term in expression.as_ordered_terms()).replace(
            "+-", "-"
        )
    if expression.could_extract_minus_sign() and expression.as_coeff_Mul()[0] < 0:
        positive = -expression
        return "-" + (_formula(positive, symbols) if positive.is_Mul else operand(positive))
    if expression.is_Mul:
        factors = sympy.Mul.make_args(expression)
        below = [1 / f for f in factors if f.is_Pow and f.exp.is_Number and f.exp < 0]
        above = [f for f in factors if not (f.is_Pow and f.exp.is_Number and f.exp < 0)]
        return "/".join(["*".join(map(operand, above)) or "1", *map(operand, below)])
    if expression.is_Pow:
        return f"{operand(expression.base)}^{operand(expression.exp)}"
    name = type(expression).__name__
    return (
        f"{_FUNCTIONS.get(name, name)}({','.join(_formula(a, symbols) for a in expression.args)})"
    )
