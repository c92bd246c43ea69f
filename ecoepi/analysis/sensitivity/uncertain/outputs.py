"""The result whose spread is asked for: a formula in R0, values at a time, peaks and troughs."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ecoepi.analysis.fitting.observables import blamed_on, built
from ecoepi.errors import InputError, shorten
from ecoepi.formats.syntax import parse_expression
from ecoepi.formats.tree import Node
from ecoepi.model.definition import LARGEST_VALUE, Model
from ecoepi.model.symbolic import TIME, Expr, symbol
from ecoepi.runtime.caches import shared
from ecoepi.wording import uncertainty as words

_R0 = ("R0", "R_0")
_MOST_PARTS = 12


class Part(NamedTuple):
    kind: Literal["R0", "at", "max", "min"]
    formula: Expr = None  # in the variables
    time: float = 0.0  # for "at"


@dataclass(frozen=True)
class Output:
    formula: Expr  # in the parameters and the `symbols`
    parts: tuple[Part, ...]
    symbols: tuple[Expr, ...]  # one for each part


@shared()
def read_output(model: Model, text: str) -> Output:
    parts: dict[Part, Expr] = {}

    def with_stand_ins(node: Node) -> Node:
        if (part := _part(model, node)) is None:
            return replace(node, children=tuple(map(with_stand_ins, node.children)))
        stand_in = parts.setdefault(part, symbol(f"part({len(parts) + 1})"))
        return Node("name", replace(node.token, text=str(stand_in)))

    with blamed_on(model, text):
        tree = with_stand_ins(parse_expression(text))
        formula = built(model, tree, map(str, parts.values()))
    if moving := [x.name for x in model.system.variables if formula.has(x)]:
        raise InputError(words.needs_a_time(shorten(text), moving[0]))
    if formula.has(TIME):
        raise InputError(words.needs_a_time(shorten(text), model.variable_names[0]))
    if len(parts) > _MOST_PARTS:
        raise InputError(f"An output can read the run in at most {_MOST_PARTS} places.")
    return Output(formula, tuple(parts), tuple(parts.values()))


def _part(model: Model, node: Node) -> Part | None:
    name, is_call = node.token.text, node.kind == "call" and len(node.children) == 1
    if node.kind == "name" and name in _R0 and _own(model, node) is None:
        return Part("R0")
    if is_call and name in ("max", "min"):
        return Part("max" if name == "max" else "min", built(model, node.children[0]))
    value = _own(model, Node("name", node.token)) if is_call else None
    if value is None or not value.has(*model.system.variables):
        return None
    time = built(model, node.children[0])
    if not (time.is_number and 0 <= time <= LARGEST_VALUE):
        raise node.token.error(f"a time is a number from 0 on, as in {name}(30).")
    if model.system.is_discrete and not float(time).is_integer():
        raise node.token.error("the model is in discrete time, and has values only at whole steps.")
    return Part("at", value, float(time))


def _own(model: Model, name: Node) -> Expr | None:
    """What the model itself means by a name, if anything."""
    try:
        return built(model, name)
    except InputError:
        return None
