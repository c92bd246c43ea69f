"""Put SBML's formulas into a form that equation text can hold, for the printer to write."""

from ecoepi.formats import printing
from ecoepi.formats.sbml.formulas import Math, apply
from ecoepi.formats.tree import Formula


def condition_to_text(formula: Math) -> str:
    return printing.node_to_text(_plain(formula))


def value_to_text(formula: Math) -> str:
    return printing.value_to_text(_plain(formula))


def is_writable(formula: Math) -> bool:
    """Infinity and NaN can be written only as one side of a choice."""
    parts = formula.children
    if formula.kind == "if" and (parts[1].is_finite or parts[2].is_finite):
        parts = tuple(part for part in parts if part.is_finite)
    return formula.is_finite and all(map(is_writable, parts))


def _plain(formula: Math) -> Formula:
    kind, parts = formula.kind, formula.children
    if kind == "if":
        # The logarithm of a false condition has no value, so a run that gets there stops.
        condition, chosen, otherwise = parts
        chosen = chosen if chosen.is_finite else apply("log", apply("not", condition))
        parts = condition, chosen, otherwise if otherwise.is_finite else apply("log", condition)
    children = list(map(_plain, parts))
    for k, part in enumerate(parts):  # brackets that only help the reader
        if (kind, part.kind) == ("or", "and") or (kind == "power" and not k and "(" in part.name):
            children[k] = Formula("group", children[k])
    return Formula(kind, *children) if children else formula
