"""Bring equations within what equation text can hold, without changing any state variable."""

import re

from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.equations import Equations, closure
from ecoepi.formats.sbml.formulas import ONE, Math, apply, named, number
from ecoepi.formats.sbml.network import Event, Label, plain
from ecoepi.formats.sbml.screening import refusal
from ecoepi.formats.sbml.spelling import is_writable
from ecoepi.formats.text import MAX_PARAMETERS, MAX_VARIABLES
from ecoepi.model.definition import LARGEST_VALUE

# COPASI makes up such an id for "the initial value of", which says less than what it stands for.
_ALIAS = re.compile(r"(?:ModelValue|Metabolite|Compartment)_\d+")
_LARGEST_EXPONENT = 24  # as a number. Beyond it, four such powers pass the limit on the degree


def trim(equations: Equations) -> None:
    _write_in_our_compartments(equations)
    _write_in_extremes(equations)
    _write_in_aliases(equations)
    equations.change(lambda formula: formula.rewritten(lambda part: _cleared(equations, part)))
    _name_large_exponents(equations)
    network = equations.network
    states = {*network.reacting(), *network.rate_rules} or set(equations.rates)
    needed = closure(states, equations.inputs_of)
    faults = _faults(equations)
    for name in (name for name in faults if name in needed):
        raise refusal(equations.label(name).line, faults[name])
    if stand_ins := sorted(network.with_stand_ins & needed):
        network.remarks.append(notes.stand_in(stand_ins))
    everything = [*equations.rates, *equations.definitions]
    inputs = {name: equations.inputs_of(name) for name in everything}
    spoilt = closure(
        {*faults, *network.with_stand_ins} - needed,
        lambda name: (other for other in everything if name in inputs[other]),
    )
    is_crowded = len(equations.held()) > MAX_VARIABLES or _spare_sliders(equations) < 0
    dropped = [n for n in everything if n not in needed and (is_crowded or n in spoilt)]
    _drop(equations, dropped)
    if dropped:
        network.remarks.append(notes.passed_over(dropped))
    network.remarks += [note for name, note in network.assumed.items() if name in needed]
    _write_in_surplus(equations)
    if fleeting := [event.name for event in equations.events if _is_fleeting(equations, event)]:
        network.remarks.append(notes.fleeting(fleeting))
    equations.change(lambda formula: formula.rewritten(lambda part: _ordered(equations, part)))


def _write_in_our_compartments(equations: Equations) -> None:
    """Our export makes these up, since SBML wants each species in one."""
    for name in equations.in_order():
        quantity = equations.network.quantities.get(name)
        if quantity and quantity.kind == "compartment" and equations.label(name).settings == "":
            _write_in(equations, name)


def _write_in(equations: Equations, name: str) -> None:
    value = {name: equations.definitions.pop(name).folded()}
    equations.change(lambda formula: formula.replaced(value))


def _write_in_extremes(equations: Equations) -> None:
    """No slider holds infinity, but a formula such as t < end may do without it."""
    for name in equations.in_order():
        value = equations.definitions[name].value
        if value is not None and not abs(value) <= LARGEST_VALUE:
            _write_in(equations, name)


def _write_in_aliases(equations: Equations) -> None:
    for name in filter(_ALIAS.fullmatch, equations.in_order()):
        if equations.definitions[name].kind == "name":
            _write_in(equations, name)


def _cleared(equations: Equations, part: Math) -> Math:
    """v/(1 + (K/x)^n) as v*(x/K)^n/((x/K)^n + 1), where x starts at 0.

    Simulators get the limit there by way of infinity, which a run here takes for a fault.
    """
    terms = part.children[1].operands("sum") if part.kind == "quotient" else ()
    for index, term in enumerate(terms if len(terms) > 1 else ()):
        ratio, exponent = term.children if term.kind == "power" else (term, ONE)
        if ratio.kind != "quotient":
            continue
        top, bottom, power = map(equations.at_start, (*ratio.children, exponent))
        if bottom == 0 and top > 0 and power > 0:
            inverse = (ratio.children[1] / ratio.children[0]) ** exponent
            others = apply("sum", *terms[:index], *terms[index + 1 :])
            return part.children[0] * inverse / (others * inverse + ONE)
    return part


def _name_large_exponents(equations: Equations) -> None:
    """SymPy would multiply such a power out."""
    names: dict[Math, str] = {}

    def change(part: Math) -> Math:
        if part.kind != "power" or abs(part.children[1].value or 0) <= _LARGEST_EXPONENT:
            return part
        if (exponent := part.children[1]) not in names:
            names[exponent] = equations.network.names.fresh("exponent")
        return part.children[0] ** named(names[exponent])

    equations.change(lambda formula: formula.rewritten(change))
    for exponent, name in names.items():
        equations.definitions[name] = exponent
        equations.network.labels[name] = Label(meaning="an exponent, a plain number in the file")


def _faults(equations: Equations) -> dict[str, str]:
    network = equations.network
    faults = {
        name: f"{name} has no value. Give it one in the file."
        for name, quantity in network.quantities.items()
        if quantity.start is None and name not in network.rules
    }
    for name in (*equations.definitions, *equations.rates):
        if not all(map(is_writable, equations.formulas_of(name))):
            faults[name] = f"{name} rests on a value that is infinite or not a number."
    return faults


def _drop(equations: Equations, names: list[str]) -> None:
    for species, volume in equations.volumes.items():
        if not volume.names.isdisjoint(names):
            equations.volumes[species] = number(equations.at_start(volume))
    assignments = [event.assignments for event in equations.events]
    for table in (equations.definitions, equations.rates, equations.starts, *assignments):
        for name in names:
            table.pop(name, None)
    equations.events = [event for event in equations.events if event.assignments]


def _spare_sliders(equations: Equations) -> int:
    """A start that a helper uses may get a parameter too."""
    names = (name for formula in equations.definitions.values() for name in formula.names)
    starts = len(equations.rates) if any(name != plain(name) for name in names) else 0
    return MAX_PARAMETERS - starts - len(equations.parameters())


def _write_in_surplus(equations: Equations) -> None:
    def is_local(name: str) -> bool:
        quantity = equations.network.quantities.get(name)
        return quantity is not None and quantity.kind == "local parameter"

    written = []
    while _spare_sliders(equations) < 0:
        own = (name for name in equations.parameters() if equations.label(name).line)
        written.append(name := sorted(own, key=is_local)[-1])
        _write_in(equations, name)
    if written:
        equations.network.remarks.append(notes.written_as_numbers(written[::-1], MAX_PARAMETERS))


def _is_fleeting(equations: Equations, event: Event) -> bool:
    """Whether its trigger asks for two values to be equal while one of them flows."""
    flowing = {*equations.rates, "t"} - equations.held()
    parts = equations.written_out(event.trigger, flowing).walk()
    sides = (side for part in parts if part.kind == "==" for side in part.children)
    return any(equations.smooth_in(side) & flowing for side in sides)


def _ordered(equations: Equations, part: Math) -> Math:
    """Equation text takes == between moving values for a slip. In SBML it means what it says."""
    if part.kind not in ("==", "!=") or not any(map(equations.smooth_in, part.children)):
        return part
    joining, signs = ("and", (">=", "<=")) if part.kind == "==" else ("or", ("<", ">"))
    return apply(joining, *(apply(sign, *part.children) for sign in signs))
