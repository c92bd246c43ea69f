"""Write a formula as equation text, with the brackets that it needs and no others."""

from ecoepi.formats.sbml.formulas import COMPARISONS, Formula, apply

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_BINDING = {
    "or": _OR, "and": _AND, "not": _NOT, **dict.fromkeys(COMPARISONS, _COMPARISON),
    "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER,
}  # fmt: skip


def condition_to_text(formula: Formula) -> str:
    return _text(formula, _OR)


def value_to_text(formula: Formula) -> str:
    return _text(formula, _SUM)


def is_writable(formula: Formula) -> bool:
    """Infinity and NaN can be written only as one side of a choice."""
    parts = formula.parts
    if formula.operation == "if" and (parts[1].is_finite or parts[2].is_finite):
        parts = tuple(part for part in parts if part.is_finite)
    return formula.is_finite and all(map(is_writable, parts))


def _text(formula: Formula, least: int) -> str:
    text = _bare(formula)
    return f"({text})" if _BINDING.get(formula.operation, _ATOM) < least else text


def _bare(formula: Formula) -> str:
    operation, parts = formula.operation, formula.parts
    match operation:
        case "number" | "name":
            return formula.name or repr(formula.value).removesuffix(".0")
        case "+":
            terms = (
                f" - {_text(term.parts[0], _PRODUCT)}"
                if term.operation == "-"
                else f" + {_text(term, _SUM)}"
                for term in parts[1:]
            )
            return _text(parts[0], _SUM) + "".join(terms)
        case "-":
            return f"-{_text(parts[0], _PRODUCT)}"
        case "*":
            return "*".join(_text(factor, _PRODUCT) for factor in parts)
        case "/":
            return f"{_text(parts[0], _PRODUCT)}/{_text(parts[1], _POWER)}"
        case "^":
            base, exponent = (_text(part, _ATOM) for part in parts)
            return f"({base})^{exponent}" if "(" in parts[0].name else f"{base}^{exponent}"
        case "and" | "or":
            return f" {operation} ".join(_text(part, _NOT) for part in parts)
        case "not":
            return f"not ({_bare(parts[0])})"
        case "if":
            # The logarithm of a false condition has no value, so a run that gets there stops.
            condition, chosen, otherwise = parts
            chosen = chosen if chosen.is_finite else apply("log", apply("not", condition))
            parts = condition, chosen, otherwise if otherwise.is_finite else apply("log", condition)
    if operation in COMPARISONS:
        return f"{_text(parts[0], _SUM)} {operation} {_text(parts[1], _SUM)}"
    return f"{operation}({', '.join(map(_bare, parts))})"
