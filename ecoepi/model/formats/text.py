"""Make a model from equations written as text."""

from collections.abc import Collection, Mapping

from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Parameter, Variable
from ecoepi.model.formats.annotations import annotate
from ecoepi.model.formats.builder import FUNCTIONS, MAX_DEGREE, UNRESERVED_FUNCTIONS, Builder
from ecoepi.model.formats.events import build_events
from ecoepi.model.formats.starts import build_starts, evaluate
from ecoepi.model.formats.syntax import parse_statements
from ecoepi.model.formats.tokens import Token
from ecoepi.model.formats.tree import EVENT_KINDS, Node, Statement
from ecoepi.model.formats.typesetting import statement_to_latex
from ecoepi.model.notation import listed
from ecoepi.model.symbolic import degree_of, symbol
from ecoepi.model.system import System

MAX_VARIABLES = 8
MAX_PARAMETERS = 64
DEFAULT_VALUE = 1.0


def parse(text: str) -> Model:
    """Make a model from text such as ``"dx/dt = r*x*(1 - x/K)\\nr = 1\\nK = 10\\nx(0) = 0.5"``.

    The text is parsed, never executed. A name without a value becomes a parameter of value 1,
    and `model.notes` says so.
    """
    return annotate(build_model(text, {}, {}))


def build_model(
    text: str, given_parameters: Mapping[str, float], given_initial: Mapping[str, float]
) -> Model:
    """As `parse`, with values that a model file gives outside the equations."""
    statements = parse_statements(text, given_parameters)
    rates, starts, definitions = _sort(statements)
    events = [statement for statement in statements if statement.kind in EVENT_KINDS]
    builtin = _builtin_names(statements, {*rates, *given_parameters}, definitions)
    helpers = {name: s for name, s in definitions.items() if not _is_constant(s, builtin)}
    constants = {name: s for name, s in definitions.items() if name not in helpers}
    for name, statement in (constants | starts).items():
        if name in given_parameters or name in given_initial:
            raise statement.token.error(f"{name} also has a value in its table. Keep one of them.")

    values = dict(given_parameters)
    values |= {name: evaluate(s, Builder(()).build(s.value), {}) for name, s in constants.items()}
    unvalued = _unvalued_names(statements, {*rates, *definitions, *values})
    values |= dict.fromkeys(unvalued, DEFAULT_VALUE)
    if len(values) > MAX_PARAMETERS:
        raise InputError(f"The model has {len(values)} parameters. The limit is {MAX_PARAMETERS}.")

    builder = Builder({*rates, *values}, helpers, rates)
    system = System(
        tuple(map(symbol, rates)),
        tuple(map(symbol, values)),
        tuple(builder.build(statement.value) for statement in rates.values()),
        build_events(events, builder, list(rates)),
    )
    for statement, rate in zip(rates.values(), system.rates, strict=True):
        if degree_of(rate) > MAX_DEGREE:
            raise statement.token.error(f"the degree of an equation may not exceed {MAX_DEGREE}.")
    starting = {name: given_initial.get(name, DEFAULT_VALUE) for name in rates}
    formulas = build_starts(starts, builder)
    for name, formula in formulas.items():
        starting[name] = evaluate(starts[name], formula, values | starting)
    unstarted = [f"{name}(0)" for name in rates if name not in {*starts, *given_initial}]
    notes = [_default_note(list(names)) for names in (unvalued, unstarted) if names]
    formulas = {name: formula for name, formula in formulas.items() if formula.free_symbols}
    shown = [*rates.values(), *helpers.values(), *(starts[name] for name in formulas), *events]
    own = {*rates, *values, *helpers}
    rows = r" \\[4pt] ".join(statement_to_latex(statement, own) for statement in shown)
    return Model(
        system=system,
        variables=tuple(Variable(n, v, n, default_range(v)) for n, v in starting.items()),
        parameters=tuple(Parameter(n, v, n, default_range(v)) for n, v in values.items()),
        text=text,
        latex=rf"\begin{{aligned}} {rows} \end{{aligned}}",
        notes=tuple(notes),
        starts=tuple((list(rates).index(name), formula) for name, formula in formulas.items()),
    )


def default_range(value: float) -> tuple[float, float]:
    return (3 * value, -3 * value) if value < 0 else (0.0, 3 * value or 1.0)


def _sort(statements: list[Statement]) -> tuple[dict[str, Statement], ...]:
    rates: dict[str, Statement] = {}
    starts: dict[str, Statement] = {}
    definitions: dict[str, Statement] = {}
    for statement in (s for s in statements if s.kind not in EVENT_KINDS):
        name = statement.name
        table = {"rate": rates, "initial": starts, "definition": definitions}[statement.kind]
        if name in table:
            line = table[name].token.line
            raise statement.token.error(f"{name} is already given on line {line}. Keep one.")
        if name == "t" or name in FUNCTIONS:
            meaning = "time" if name == "t" else "a function"
            raise statement.token.error(f"{name} is {meaning}. Choose another name.")
        table[name] = statement
    if not rates:
        raise InputError("There is no equation. Write one such as dx/dt = x*(1 - x).")
    if len(rates) > MAX_VARIABLES:
        raise InputError(f"The model has {len(rates)} variables. The limit is {MAX_VARIABLES}.")
    for name, statement in definitions.items():
        if name in rates:
            advice = f"To start it, write {name}(0) = ..."
            if any(other.kind in EVENT_KINDS for other in statements):
                advice += " The changes of one event are joined by commas."
            raise statement.token.error(f"{name} is a variable. {advice}")
    for name, statement in starts.items():
        if name not in rates:
            raise statement.token.error(f"{name} has no equation. Add d{name}/dt = ...")
    return rates, starts, definitions


def _builtin_names(
    statements: list[Statement], symbols: set[str], definitions: Collection[str]
) -> set[str]:
    """The names of functions and constants that this model has not taken for itself."""
    nodes = (node for s in statements for value in s.expressions() for node in value.walk())
    uncalled = {node.token.text for node in nodes if node.kind == "name"}
    return {*FUNCTIONS, "pi", *(set(UNRESERVED_FUNCTIONS) - uncalled - symbols)} - set(definitions)


def _is_constant(statement: Statement, builtin: set[str]) -> bool:
    return not statement.arguments and all(n.text in builtin for n in statement.value.names())


def _unvalued_names(statements: list[Statement], known: set[str]) -> list[str]:
    found: dict[str, None] = {}

    def visit(node: Node, arguments: tuple[str, ...], is_base: bool = False) -> None:
        name = node.token.text
        if node.kind == "name" and name not in {*known, *arguments, *FUNCTIONS, "t", "pi"}:
            if name == "e" and is_base:
                raise node.token.error("e is an ordinary name here. Write exp(...) instead.")
            _refuse_run_together(node.token, known)
            found[name] = None
        if node.kind == "remainder":
            _refuse_comment(node, {*known, *arguments, *FUNCTIONS, *UNRESERVED_FUNCTIONS, "pi"})
        for index, child in enumerate(node.children):
            visit(child, arguments, node.kind == "power" and index == 0)

    for statement in statements:
        for expression in statement.expressions():
            visit(expression, statement.arguments)
    return list(found)


def _refuse_comment(remainder: Node, known: set[str]) -> None:
    """Refuse `r*x % growth`, where % starts a comment as it does in MATLAB."""
    dividend, divisor = ([token.text for token in side.names()] for side in remainder.children)
    if "t" not in dividend and not known.issuperset(divisor):
        raise remainder.token.error(
            "% is the remainder of a division, and what follows it has no value. "
            "A comment starts with #."
        )


def _refuse_run_together(token: Token, known: set[str]) -> None:
    """Refuse `xy` where x and y exist: a new parameter is unlikely to be what was meant."""
    name = token.text
    splits: dict[int, list[str]] = {0: []}
    for start in range(len(name)):
        for part in sorted(known):
            if start in splits and name.startswith(part, start):
                splits.setdefault(start + len(part), [*splits[start], part])
    if len(name) in splits:
        product = "*".join(splits[len(name)])
        raise token.error(f"{name} is not defined. Write {product}, or give {name} a value.")


def _default_note(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} has no value, so it is set to {DEFAULT_VALUE:g}."
    return f"{listed(names)} have no value, so each is set to {DEFAULT_VALUE:g}."
