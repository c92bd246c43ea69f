"""Write parsed statements as LaTeX, keeping terms in the order the author wrote them."""

import re
from collections.abc import Collection

from ecoepi.formats.builder import FUNCTIONS, UNRESERVED_FUNCTIONS
from ecoepi.formats.tree import EVENT_KINDS, Node, Statement
from ecoepi.model.notation import name_to_latex

_COMPARISONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_ROUNDINGS = {"floor": (r"\lfloor", r"\rfloor"), "ceil": (r"\lceil", r"\rceil")}


def statement_to_latex(statement: Statement, own_names: Collection[str]) -> str:
    """One row of an `aligned` block."""
    return _Typesetter(own_names).row(statement)


class _Typesetter:
    def __init__(self, own_names: Collection[str]) -> None:
        self.own_names = own_names

    def row(self, statement: Statement) -> str:
        if statement.kind in EVENT_KINDS:
            return self.event(statement)
        left = name_to_latex(statement.name)
        if statement.is_step:
            left += "(t+1)"
        elif statement.kind == "rate":
            left = rf"\frac{{d{left}}}{{dt}}"
        elif statement.kind == "initial":
            left += "(0)"
        elif statement.arguments:
            left += f"({', '.join(map(name_to_latex, statement.arguments))})"
        value = self.node(statement.value)
        return f"{left} &= " + (f"({value})" if statement.value.kind == "comparison" else value)

    def event(self, statement: Statement) -> str:
        head = rf"\text{{{statement.kind} }} {'t = ' * (statement.kind == 'at')}"
        head += self.node(statement.value)
        if statement.first_time is not None:
            head += rf" \text{{ from }} t = {self.node(statement.first_time)}"
        changes = (
            rf"{name_to_latex(change.name)} \leftarrow {self.node(change.value)}"
            for change in statement.assignments
        )
        return rf"&{head}\colon\quad " + r",\quad ".join(changes)

    def node(self, node: Node) -> str:
        if node.kind == "product":
            return self.product(node)
        if node.kind == "power":
            return f"{{{self.node(node.children[0])}}}^{{{self.bare(node.children[1])}}}"
        parts = [self.node(child) for child in node.children]
        match node.kind:
            case "number":
                digits, _, exponent = node.token.text.lower().partition("e")
                return rf"{{{digits} \times 10^{{{int(exponent)}}}}}" if exponent else digits
            case "call":
                return self.call(node.token.text, parts)
            case "group":
                return rf"\left({parts[0]}\right)"
            case "negate":
                return f"-{parts[0]}"
            case "sum":
                return parts[0] + "".join(f" {p}" if p[0] == "-" else f" + {p}" for p in parts[1:])
            case "remainder":
                return rf"\operatorname{{mod}}\left({', '.join(parts)}\right)"
            case "comparison":
                return " ".join(parts)
            case "against":
                return f"{_COMPARISONS.get(node.token.kind, node.token.kind)} {parts[0]}"
            case "and" | "or":
                return rf" \text{{ {node.kind} }} ".join(parts)
            case "not":
                return rf"\text{{not }} {parts[0]}"
        return name_to_latex(node.token.text)

    def call(self, name: str, parts: list[str]) -> str:
        is_builtin = name in FUNCTIONS or (
            name in UNRESERVED_FUNCTIONS and name not in self.own_names
        )
        if is_builtin and name in _ROUNDINGS:
            return rf"\left{_ROUNDINGS[name][0]} {parts[0]}\right{_ROUNDINGS[name][1]} "
        if is_builtin and name in ("if", "ifelse") and len(parts) == 3:
            rows = rf"{parts[1]} & \text{{if }} {parts[0]} \\ {parts[2]} & \text{{otherwise}}"
            return rf"\left\{{\begin{{array}}{{ll}} {rows} \end{{array}}\right\}}"
        called = rf"\operatorname{{{name}}}" if is_builtin else name_to_latex(name)
        return rf"{called}\left({', '.join(parts)}\right)"

    def product(self, node: Node) -> str:
        above = [child for child in node.children if child.kind != "divide"]
        below = [child.children[0] for child in node.children if child.kind == "divide"]
        if not below:
            return self.factors(above)
        top, bottom = (self.bare(s[0]) if len(s) == 1 else self.factors(s) for s in (above, below))
        sign = "-" if above[0].kind == "negate" else ""
        return rf"{sign}\frac{{{top.removeprefix(sign)}}}{{{bottom}}}"

    def bare(self, node: Node) -> str:
        return self.node(node.children[0] if node.kind == "group" else node)

    def factors(self, factors: list[Node]) -> str:
        text = self.node(factors[0])
        for factor in factors[1:]:
            part = self.node(factor)
            if factor.kind == "negate":
                part = rf"\left({part}\right)"
            text += (r" \cdot " if re.match(r"\{*[0-9.]", part) else r"\,") + part
        return text
