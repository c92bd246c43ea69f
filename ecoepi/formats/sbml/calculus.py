"""The rate of change of a formula, by the chain rule."""

from collections.abc import Callable

from ecoepi.formats.sbml.formulas import ONE, STEPS, TWO, ZERO, Math, apply, number

_SLOPES: dict[str, Callable[[Math], Math]] = {
    "negate": lambda x: -ONE,
    "exp": lambda x: apply("exp", x),
    "log": lambda x: ONE / x,
    "log10": lambda x: ONE / (x * apply("log", number(10))),
    "sqrt": lambda x: ONE / (TWO * apply("sqrt", x)),
    "abs": lambda x: apply("if", apply("<", x, ZERO), -ONE, ONE),
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: -apply("sin", x),
    "tan": lambda x: ONE / apply("cos", x) ** TWO,
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: ONE - apply("tanh", x) ** TWO,
    "asin": lambda x: ONE / apply("sqrt", ONE - x**TWO),
    "acos": lambda x: -ONE / apply("sqrt", ONE - x**TWO),
    "atan": lambda x: ONE / (ONE + x**TWO),
    "just_before": lambda x: ONE,
}


def rate_of(formula: Math, rate_of_name: Callable[[str], Math]) -> Math:
    """Between its jumps, if it has any."""
    kind, parts = formula.kind, formula.children
    if not formula.names or kind in STEPS:
        return ZERO
    if kind == "name":
        return rate_of_name(formula.name)
    rates = [rate_of(part, rate_of_name) for part in parts]
    match kind:
        case "sum":
            return apply("sum", *rates)
        case "product":
            terms = (
                apply("product", *parts[:k], rate, *parts[k + 1 :]) for k, rate in enumerate(rates)
            )
            return apply("sum", *terms)
        case "quotient":
            return rates[0] / parts[1] - parts[0] * rates[1] / parts[1] ** TWO
        case "power":
            base, exponent = parts
            by_base = exponent * base ** (exponent - ONE) * rates[0]
            return (
                by_base if rates[1] == ZERO else by_base + formula * apply("log", base) * rates[1]
            )
        case "if":
            return apply("if", parts[0], *rates[1:])
        case "min" | "max":
            rest = apply(kind, *parts[1:])
            is_first = apply("<=" if kind == "min" else ">=", parts[0], rest)
            return apply("if", is_first, rates[0], rate_of(rest, rate_of_name))
    return ZERO if rates[0] == ZERO else _SLOPES[kind](parts[0]) * rates[0]
