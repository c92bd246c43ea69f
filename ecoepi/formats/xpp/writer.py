"""Write a model as an `.ode` file."""

import re
from dataclasses import replace
from itertools import count

import sympy

from ecoepi.errors import InputError
from ecoepi.formats.annotations import one_line, written
from ecoepi.formats.exact_numbers import needs_a_fraction
from ecoepi.formats.xpp.flags import (
    Changes,
    Timing,
    brought_forward,
    edge_formula,
    in_turn,
    lead_of,
    margin_of,
)
from ecoepi.formats.xpp.marks import comments_with_marks
from ecoepi.model.definition import Model, Values
from ecoepi.model.discrete import next_values
from ecoepi.model.symbolic import TIME, Expr, If, symbol
from ecoepi.model.system import Event, System

_LONGEST_NAME = 9
_LONGEST_LINE = 1000
_LONGEST_IN_FLAG = 250
_LONGEST_COMMENT = 200
_RESERVED = (
    "t pi if then else not of sum mod flr ceil ran normal poisson delay shift ishift del_shft erf "
    "erfc lgamma atan2 besselj bessely besseli hom_bcs start end set mouse_x mouse_y mouse_vx "
    "mouse_vy exp log ln log10 sqrt sin cos tan asin acos atan sinh cosh tanh abs min max heav sign"
)
_FUNCTIONS = {"log": "ln", "Abs": "abs", "Max": "max", "Min": "min", "Step": "heav", "Floor": "flr"}
_ROWS = 2000
# XPPAUT looks for events only between steps, and its adaptive methods step over short pulses.
_STEPS_PER_ROW = 100


def model_to_ode(model: Model, parameters: Values, initial: Values, horizon: float) -> str:
    system, is_a_map = model.system, model.system.is_discrete
    if is_a_map:
        system = replace(system, rates=next_values(system), events=(), is_discrete=False)
        model = replace(model, system=system)
    is_smooth = not (system.events or system.has_jumps)
    step = 1 if is_a_map else horizon / _ROWS / (1 if is_smooth else _STEPS_PER_ROW)
    ending = "(t+1)" if is_a_map else "'"
    flags = [in_turn({system.variables[k]: v for k, v in e.assignments}) for e in system.events]
    held = [x for changes in flags for x, _ in changes if x.is_Dummy]
    names = _names(model)
    symbols = {x: names[x.name] for x in (*system.variables, *system.parameters)}
    taken = {name.lower() for name in names.values()}
    symbols |= zip(held, (n for k in count(1) if (n := f"held{k}") not in taken), strict=False)
    starts = _starts(model, parameters, initial)
    values = {symbol(name): value for name, value in parameters.items()}
    lines = [
        _comment(model.title),
        *(f"# {new} stands for {old}" for old, new in names.items() if old != new),
        *comments_with_marks(model, names),
        *(f"par {names[name]}={written(value)}" for name, value in parameters.items()),
        *(
            f"{symbols[x]}{ending}={_formula(rate, symbols)}"
            for x, rate in zip(system.variables, system.rates, strict=True)
        ),
        *(f"{symbols[x]}'=0" for x in held),
        *(f"init {symbols[x]}={written(float(start.subs(values)))}" for x, start in starts.items()),
    ]
    if following := [(x, start) for x, start in starts.items() if start.free_symbols]:
        lines += ["# Starts that follow the parameters", _flag(0, "t", following, symbols)]
    uses_the_clock = any(_is_on_the_clock(event, system) for event in system.events)
    edge = next(name for k in count(1) if (name := f"edge{k}") not in taken)
    if uses_the_clock:
        lines.append(f"{edge}(s)={edge_formula(step)}")
    for index, (event, changes) in enumerate(zip(system.events, flags, strict=True)):
        lines.append(_comment(event.text))
        if event.time is None:
            # What is on the clock comes early, and may be this event or set it off.
            lead = lead_of(system, -1, step) * uses_the_clock
            early = [(x, brought_forward(value, lead)) for x, value in changes]
            margin = _formula(margin_of(event, lead), symbols)
            condition = f"{edge}({margin})" if _is_on_the_clock(event, system) else margin
            lines.append(_flag(1, condition, early, symbols))
        elif timing := _timing(event, lead_of(system, index, step), values, symbols):
            condition = f"{edge}({timing.condition()})"
            lines.append(_flag(1, condition, changes, symbols | {TIME: timing.instant()}))
    # XPPAUT 6 hands atoler to CVODE as the relative tolerance, and stops if rounding is above it.
    method = (
        "cvode, toler=1e-10, atoler=1e-14" if is_smooth else f"rungekutta, nout={_STEPS_PER_ROW}"
    )
    lines += [
        f"@ total={written(horizon)}, dt={written(step)}, xhi={written(horizon)}",
        f"@ meth={'discrete' if is_a_map else method}, bound=1e30, maxstor=10000",
        "done",
    ]
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError("An equation is too long for XPPAUT once its helpers are written out.")
    return "\n".join(lines) + "\n"


def _starts(model: Model, parameters: Values, initial: Values) -> dict[Expr, Expr]:
    """In parameters, and after the events at t = 0, which XPPAUT would not see."""
    system, vectors = model.system, model.vectors(parameters, initial)
    starts = {
        x: sympy.Rational(written(v)) for x, v in zip(system.variables, vectors[1], strict=True)
    }
    starts |= {system.variables[index]: start for index, start in model.formulas_in(*vectors)}
    values = dict(zip(system.parameters, vectors[0].tolist(), strict=True))
    for event in system.events:
        if event.time is not None and float(event.time.subs(values)) == 0:
            before = {**starts, TIME: sympy.S.Zero}
            starts |= {
                system.variables[k]: value.xreplace(before) for k, value in event.assignments
            }
    return starts


def _is_on_the_clock(event: Event, system: System) -> bool:
    return event.condition is None or not event.condition.has(*system.variables)


def _timing(
    event: Event, lead: float, values: dict[Expr, float], symbols: dict[Expr, str]
) -> Timing | None:
    """Without an occurrence at t = 0, which is in the starts."""
    is_in_the_starts = float(sympy.S(event.time).subs(values)) == 0
    if event.period is None:
        return (
            None if is_in_the_starts else Timing(_formula(event.time, symbols), "", written(lead))
        )
    first = event.time + event.period if is_in_the_starts else event.time
    return Timing(_formula(first, symbols), _formula(event.period, symbols), written(lead))


def _comment(text: str) -> str:
    plain = one_line(text).encode("ascii", "replace").decode()
    return "# " + plain.replace("\\", "/")[:_LONGEST_COMMENT]


def _flag(sign: int, condition: str, changes: Changes, symbols: dict[Expr, str]) -> str:
    formulas = [condition, *(_formula(value, symbols) for _, value in changes)]
    if max(map(len, formulas)) > _LONGEST_IN_FLAG:
        raise InputError("An event or a start is too long for XPPAUT once it is written out.")
    pairs = (f"{symbols[x]}={text}" for (x, _), text in zip(changes, formulas[1:], strict=True))
    return f"global {sign} {{{formulas[0]}}} {{{';'.join(pairs)}}}"


def _names(model: Model) -> dict[str, str]:
    """XPPAUT ignores case, limits the length of names, and keeps some for itself."""
    own = (*model.variable_names, *model.parameter_names)
    names: dict[str, str] = {}
    taken = set(_RESERVED.split())
    for name in own:
        new, tries = name, 0
        while (
            len(new) > _LONGEST_NAME
            or new.lower() in taken
            or re.fullmatch(r"(?i)arg\d+", new)
            or (tries and new in own)
        ):
            tries += 1
            new = f"{name[:6]}_{tries}"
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
    if expression == sympy.pi:
        return "pi"
    if needs_a_fraction(expression):
        return f"{expression.p}/{expression.q}"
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
        if needs_a_fraction(number := factors[0]):
            above[:1] = [sympy.S(number.p)] * (number.p != 1)
            below.insert(0, sympy.S(number.q))
        return "/".join(["*".join(map(operand, above)) or "1", *map(operand, below)])
    if expression.is_Pow:
        return f"{operand(expression.base)}^{operand(expression.exp)}"
    if isinstance(expression, If):
        return "if({})then({})else({})".format(*(_formula(a, symbols) for a in expression.args))
    name = type(expression).__name__
    return (
        f"{_FUNCTIONS.get(name, name)}({','.join(_formula(a, symbols) for a in expression.args)})"
    )
