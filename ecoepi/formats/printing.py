"""Write formulas and statements as equation text, keeping terms in the order that they have."""

from ecoepi.formats.tokens import COMPARISONS
from ecoepi.formats.tree import EVENT_KINDS, Formula, Node, Statement

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
# How tightly each operator binds, and how tightly its first operand and its others must.
_BINDINGS = {
    "or": (_OR, _OR, _OR),
    "and": (_AND, _AND, _AND),
    "not": (_NOT, _ATOM, _ATOM),
    **dict.fromkeys(COMPARISONS, (_COMPARISON, _SUM, _SUM)),
    "sum": (_SUM, _SUM, _SUM),
    "negate": (_PRODUCT, _PRODUCT, _PRODUCT),
    "product": (_PRODUCT, _PRODUCT, _PRODUCT),
    "quotient": (_PRODUCT, _PRODUCT, _POWER),
    "power": (_POWER, _ATOM, _ATOM),
}
_ENCLOSED = (_ATOM, _OR, _OR)


def statement_to_text(statement: Statement) -> str:
    value = node_to_text(statement.value)
    if statement.kind in EVENT_KINDS:
        head = f"at t = {value}" if statement.kind == "at" else f"{statement.kind} {value}"
        if statement.first_time is not None:
            head += f" from t = {node_to_text(statement.first_time)}"
        return f"{head}: {', '.join(map(statement_to_text, statement.assignments))}"
    arguments = f"({', '.join(statement.arguments)})" if statement.arguments else ""
    ending = {"rate": "(t+1)" if statement.is_step else "'", "initial": "(0)"}.get(
        statement.kind, arguments
    )
    return f"{statement.name}{ending} = {value}"


def value_to_text(formula: Formula) -> str:
    """Where a condition would need brackets, as in a rate."""
    return node_to_text(formula, _SUM)


def node_to_text(formula: Formula, least: int = _OR) -> str:
    """In brackets if it binds less tightly than `least`. What was parsed has its own already."""
    binding, first, later = _BINDINGS.get(formula.kind, _ENCLOSED)
    parts = [node_to_text(child, later if k else first) for k, child in enumerate(formula.children)]
    text = _joined(formula, parts)
    return text if binding >= least or isinstance(formula, Node) else f"({text})"


def _joined(formula: Formula, parts: list[str]) -> str:
    token = formula.token if isinstance(formula, Node) else None
    has_sign = token is not None and token.kind != "name"  # && for and
    match kind := formula.kind:
        case "number" | "name":
            return formula.text
        case "group":
            return f"({parts[0]})"
        case "negate":
            return f"-{parts[0]}"
        case "divide":
            return f"/{parts[0]}"
        case "quotient":
            return "/".join(parts)
        case "power":
            return "^".join(parts)
        case "sum":
            return parts[0] + "".join(
                f" - {p[1:]}" if p[0] == "-" else f" + {p}" for p in parts[1:]
            )
        case "product":
            return parts[0] + "".join(p if p[0] == "/" else f"*{p}" for p in parts[1:])
        case "remainder":
            dividend = f"({parts[0]})" if parts[0][0] == "-" else parts[0]
            return f"{dividend} % {parts[1]}"
        case "comparison":
            return " ".join(parts)
        case "against" if token:
            return f"{token.kind} {parts[0]}"
        case "and" | "or" if has_sign:
            return (" && " if kind == "and" else " || ").join(parts)
        case "not":
            return f"!{parts[0]}" if has_sign else f"not {parts[0]}"
    if kind in ("and", "or", *COMPARISONS):
        return f" {kind} ".join(parts)
    return f"{formula.text if kind == 'call' else kind}({', '.join(parts)})"
