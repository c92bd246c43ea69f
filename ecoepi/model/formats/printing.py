"""Write parsed equations as LaTeX or text, keeping terms in the order the author wrote them."""

import re

from ecoepi.model.formats.builder import FUNCTIONS
from ecoepi.model.formats.syntax import Node, Statement
from ecoepi.model.notation import name_to_latex


def statement_to_latex(statement: Statement) -> str:
    """One row of an `aligned` block."""
    left = name_to_latex(statement.name)
    if statement.kind == "rate":
        left = rf"\frac{{d{left}}}{{dt}}"
    elif statement.arguments:
        left += f"({', '.join(map(name_to_latex, statement.arguments))})"
    return f"{left} &= {node_to_latex(statement.value)}"


def node_to_latex(node: Node) -> str:
    parts = [node_to_latex(child) for child in node.children]
    match node.kind:
        case "number":
            digits, _, exponent = node.token.text.lower().partition("e")
            return rf"{{{digits} \times 10^{{{int(exponent)}}}}}" if exponent else digits
        case "name":
            return name_to_latex(node.token.text)
        case "call":
            name = node.token.text
            called = rf"\operatorname{{{name}}}" if name in FUNCTIONS else name_to_latex(name)
            return rf"{called}\left({', '.join(parts)}\right)"
        case "group":
            return rf"\left({parts[0]}\right)"
        case "negate":
            return f"-{parts[0]}"
        case "sum":
            return parts[0] + "".join(f" {p}" if p[0] == "-" else f" + {p}" for p in parts[1:])
        case "power":
            return f"{{{parts[0]}}}^{{{_bare(node.children[1])}}}"
        case "divide":
            return parts[0]
    above = [child for child in node.children if child.kind != "divide"]
    below = [child.children[0] for child in node.children if child.kind == "divide"]
    if not below:
        return _factors(above)
    top, bottom = (_bare(side[0]) if len(side) == 1 else _factors(side) for side in (above, below))
    sign = "-" if above[0].kind == "negate" else ""
    return rf"{sign}\frac{{{top.removeprefix(sign)}}}{{{bottom}}}"


def _bare(node: Node) -> str:
    return node_to_latex(node.children[0] if node.kind == "group" else node)


def _factors(factors: list[Node]) -> str:
    text = node_to_latex(factors[0])
    for factor in factors[1:]:
        part = node_to_latex(factor)
        if factor.kind == "negate":
            part = rf"\left({part}\right)"
        text += (r" \cdot " if re.match(r"\{*[0-9.]", part) else r"\,") + part
    return text


def statement_to_text(statement: Statement) -> str:
    """An equation or helper in the plain spelling."""
    arguments = f"({', '.join(statement.arguments)})" if statement.arguments else ""
    left = f"{statement.name}'" if statement.kind == "rate" else statement.name + arguments
    return f"{left} = {node_to_text(statement.value)}"


def node_to_text(node: Node) -> str:
    parts = [node_to_text(child) for child in node.children]
    match node.kind:
        case "call":
            return f"{node.token.text}({', '.join(parts)})"
        case "group":
            return f"({parts[0]})"
        case "negate":
            return f"-{parts[0]}"
        case "divide":
            return f"/{parts[0]}"
        case "power":
            return "^".join(parts)
        case "sum":
            return parts[0] + "".join(
                f" - {p[1:]}" if p[0] == "-" else f" + {p}" for p in parts[1:]
            )
        case "product":
            return parts[0] + "".join(p if p[0] == "/" else f"*{p}" for p in parts[1:])
    return node.token.text
