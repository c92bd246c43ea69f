"""Write parsed statements as plain text, keeping terms in the order the author wrote them."""

from ecoepi.formats.tree import EVENT_KINDS, Node, Statement


def statement_to_text(statement: Statement) -> str:
    value = node_to_text(statement.value)
    if statement.kind in EVENT_KINDS:
        head = f"at t = {value}" if statement.kind == "at" else f"{statement.kind} {value}"
        if statement.first_time is not None:
            head += f" from t = {node_to_text(statement.first_time)}"
        return f"{head}: {', '.join(map(statement_to_text, statement.assignments))}"
    arguments = f"({', '.join(statement.arguments)})" if statement.arguments else ""
    ending = {"rate": "'", "initial": "(0)"}.get(statement.kind, arguments)
    return f"{statement.name}{ending} = {value}"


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
        case "remainder":
            dividend = f"({parts[0]})" if parts[0][0] == "-" else parts[0]
            return f"{dividend} % {parts[1]}"
        case "comparison":
            return " ".join(parts)
        case "against":
            return f"{node.token.kind} {parts[0]}"
        case "and" | "or" if node.token.kind != "name":
            return (" && " if node.kind == "and" else " || ").join(parts)
        case "and" | "or":
            return f" {node.kind} ".join(parts)
        case "not":
            return f"not {parts[0]}" if node.token.kind == "name" else f"!{parts[0]}"
    return node.token.text
