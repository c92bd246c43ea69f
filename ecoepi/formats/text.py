"""Make a model from equations written as text."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ecoepi.errors import InputError
from ecoepi.formats import names, notes
from ecoepi.formats.annotations import annotate
from ecoepi.formats.builder import FUNCTIONS, MAX_DEGREE, UNRESERVED_FUNCTIONS, Builder
from ecoepi.formats.events import build_events
from ecoepi.formats.printing import node_to_text, statement_to_text
from ecoepi.formats.products import Reading, read_words, with_products
from ecoepi.formats.reactions import (
    ReactionStatement,
    build_reactions,
    parse_with_reactions,
    reaction_to_text,
)
from ecoepi.formats.sizes import SizeReader
from ecoepi.formats.starts import build_starts, evaluate, with_named_starts
from ecoepi.formats.steps import MIXED
from ecoepi.formats.tree import EVENT_KINDS, Statement
from ecoepi.formats.typesetting import statement_to_latex
from ecoepi.formats.units import Units
from ecoepi.model.definition import Model, Parameter, Variable
from ecoepi.model.discrete import stepping
from ecoepi.model.infection.recognition import with_recognised_epidemic
from ecoepi.model.symbolic import degree_of, symbol
from ecoepi.model.system import System
from ecoepi.model.written import Written

MAX_VARIABLES = 16  # and as many again that only events change
MAX_PARAMETERS = 128
DEFAULT_VALUE = 1.0
_SIGNS = {"and": "&&", "or": "||", "not": "!", "mod": "%"}


def parse(text: str) -> Model:
    """Make a model from text such as ``"dx/dt = r*x*(1 - x/K)\\nr = 1\\nK = 10\\nx(0) = 0.5"``.

    The text is parsed, never executed. A name without a value becomes a parameter of value 1.
    `model.notes` says so, and asks about any name that looks like a mistake.
    """
    return either_reading(lambda cuts_words: annotate(build_model(text, {}, {}, cuts_words)))


def either_reading(read: Callable[[bool], Model]) -> Model:
    """With βSI as a product and day as a unit, keeping the reading in which they are names."""
    try:
        model = with_recognised_epidemic(read(True))
    except InputError:
        with suppress(InputError):
            return with_recognised_epidemic(read(False))
        raise
    if model.products:
        with suppress(InputError):
            return replace(model, literal=with_recognised_epidemic(read(False)))
    return model


def build_model(
    text: str,
    given_parameters: Mapping[str, float],
    given_initial: Mapping[str, float],
    cuts_words: bool = False,
    given_sizes: Mapping[str, str] | None = None,
) -> Model:
    """As `parse`, with values and sizes that a model file gives outside the equations."""
    units = Units(prefers_names=not cuts_words)
    statements = parse_with_reactions(text, given_parameters, units)
    rates, starts, definitions = _sort(statements)
    builtin = _builtin_names(statements, {*rates, *given_parameters}, definitions)
    helpers = {name: s for name, s in definitions.items() if not _is_constant(s, builtin)}
    for name, statement in (definitions | starts).items():
        if name not in helpers and (name in given_parameters or name in given_initial):
            raise statement.token.error(f"{name} also has a value in its table. Keep one of them.")

    known = {*rates, *definitions, *given_parameters}
    reading = read_words(
        statements, {*rates, *(n for n in helpers if not helpers[n].arguments)}, known
    )
    if not cuts_words:
        reading = Reading(reading.written, {}, reading.products | reading.doubts)
    written = {token.text for token in names.used_names(statements)}
    statements = [with_products(statement, reading.products) for statement in statements]
    unvalued = names.unvalued_names(statements, known)
    written &= set(unvalued)
    for token in names.used_names(statements):
        if token.text in written:
            written.remove(token.text)
            names.refuse_run_together(token, known)
    _check_count_of_parameters(len(unvalued) + len(definitions) - len(helpers))
    unstarted = [name for name in rates if name not in {*starts, *given_initial}]
    remarks = [
        *units.remarks(),
        *_questions(statements, reading, unvalued, known, unstarted),
        *(
            notes.defaults(n, DEFAULT_VALUE)
            for n in (unvalued, [f"{x}(0)" for x in unstarted])
            if n
        ),
    ]
    starting = {name: given_initial.get(name, DEFAULT_VALUE) for name in rates}
    statements, named = with_named_starts(statements, starting, {*known, *unvalued})
    remarks += [notes.named_start(*pair) for pair in named.items()]
    model = _assemble(text, statements, builtin, given_parameters, unvalued, starting, given_sizes)
    return replace(
        model, notes=tuple(remarks), products=(*reading.products, *units.possible_names())
    )


def _assemble(
    text: str,
    statements: list[Statement],
    builtin: set[str],
    given_parameters: Mapping[str, float],
    unvalued: list[str],
    starting: dict[str, float],
    given_sizes: Mapping[str, str] | None,
) -> Model:
    rates, starts, definitions = _sort(statements)
    stated = [statement for statement in statements if isinstance(statement, ReactionStatement)]
    events = [statement for statement in statements if statement.kind in EVENT_KINDS]
    helpers = {name: s for name, s in definitions.items() if not _is_constant(s, builtin)}
    values = dict(given_parameters)
    for name, statement in definitions.items():
        if name not in helpers:
            values[name] = evaluate(statement, Builder(()).build(statement.value), {})
    values |= dict.fromkeys(unvalued, DEFAULT_VALUE)
    _check_count_of_parameters(len(values))

    builder = Builder({*rates, *values}, helpers, rates)
    written: tuple[Written, ...]
    symbols = tuple(map(symbol, rates)), tuple(map(symbol, values))
    if _is_a_map(list(rates.values()), [*events, *stated]):
        written, sides = (), [builder.at_an_instant(own.value) for own in rates.values()]
        system = stepping(*symbols, sides)
    else:
        written = tuple(builder.as_written(statement.value) for statement in rates.values())
        sides = [rate.value for rate in written]
        system = System(*symbols, tuple(sides), build_events(events, builder, list(rates)))
    for statement, rate in zip(rates.values(), sides, strict=True):
        if degree_of(rate) > MAX_DEGREE:
            raise statement.token.error(f"the degree of an equation may not exceed {MAX_DEGREE}.")
    formulas = build_starts(starts, builder)
    for name, formula in formulas.items():
        starting[name] = evaluate(starts[name], formula, values | starting)
    formulas = {name: formula for name, formula in formulas.items() if formula.free_symbols}
    reader = SizeReader(Builder({*rates, *values}, helpers, rates), values, starting)
    if given_sizes is None:
        sizes = reader.from_comments(text, statements)
    else:
        sizes = {
            name: reader.read(name, size) for name, size in given_sizes.items() if name in rates
        }
    shown = [*rates.values(), *helpers.values(), *(starts[name] for name in formulas), *events]
    own = {*rates, *values, *helpers}
    rows = r" \\[4pt] ".join(statement_to_latex(statement, own) for statement in shown)
    return Model(
        system=system,
        variables=tuple(
            Variable(n, v, n, default_range(v), size=sizes.get(n)) for n, v in starting.items()
        ),
        parameters=tuple(Parameter(n, v, n, default_range(v)) for n, v in values.items()),
        text=text,
        latex=rf"\begin{{aligned}} {rows} \end{{aligned}}",
        starts=tuple((list(rates).index(name), formula) for name, formula in formulas.items()),
        start_texts={name: node_to_text(starts[name].value) for name in formulas},
        equations=tuple(
            reaction_to_text(s) if isinstance(s, ReactionStatement) else statement_to_text(s)
            for s in statements
            if s.kind != "initial" and s.name not in values
        ),
        written=written,
        reactions=build_reactions(
            stated, Builder({*rates, *values}, helpers, rates), system, sizes
        ),
    )


def _is_a_map(equations: list[Statement], events: list[Statement]) -> bool:
    if odd := next((own for own in equations if own.is_step != equations[0].is_step), None):
        raise odd.token.error(MIXED)
    if equations[0].is_step and events:
        raise events[0].token.error(
            "a model in discrete time has no events. Put the change into its equation, as in "
            "x(t+1) = if(t == 10, x/2, x)."
        )
    return equations[0].is_step


def _check_count_of_parameters(count: int) -> None:
    if count > MAX_PARAMETERS:
        raise InputError(f"The model has {count} parameters. The limit is {MAX_PARAMETERS}.")


def _questions(
    statements: list[Statement],
    reading: Reading,
    unvalued: Sequence[str],
    known: Collection[str],
    unstarted: Sequence[str],
) -> Iterator[str]:
    counts = Counter(token.text for token in names.used_names(statements))
    counts.update(statement.name for statement in statements if statement.kind == "rate")
    if reading.products:
        yield notes.read_as_products({reading.written[w]: f for w, f in reading.products.items()})
    yield from (notes.doubtful_product(reading.written[w], f) for w, f in reading.doubts.items())
    for pair in names.misspellings(unvalued, sorted(known), counts):
        yield notes.misspelt(*pair)
    yield from (notes.word_as_name(w, sign) for w, sign in _SIGNS.items() if w in unvalued)
    for variable in unstarted:
        for name in (f"{variable}0", f"{variable}_0"):
            if name in known and not counts[name]:
                yield notes.unused_start(name, variable)


def default_range(value: float) -> tuple[float, float]:
    reach = float(f"{3 * abs(value):.12g}")  # 3 × 0.1 is 0.30000000000000004
    return (-reach, reach) if value < 0 else (0.0, reach or 1.0)


def _sort(statements: list[Statement]) -> tuple[dict[str, Statement], ...]:
    rates: dict[str, Statement] = {}
    starts: dict[str, Statement] = {}
    definitions: dict[str, Statement] = {}
    for statement in statements:
        if statement.kind in EVENT_KINDS or isinstance(statement, ReactionStatement):
            continue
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
    moving = sum(s.value.kind != "number" or float(s.value.token.text) != 0 for s in rates.values())
    if moving > MAX_VARIABLES or len(rates) > 2 * MAX_VARIABLES:
        raise InputError(
            f"The model has {len(rates)} variables. The limit is {MAX_VARIABLES}, "
            f"or {2 * MAX_VARIABLES} with those whose equation is 0."
        )
    for name, statement in definitions.items():
        if name in rates:
            advice = f"To start it, write {name}(0) = ..."
            if any(other.kind in EVENT_KINDS for other in statements):
                advice += " The changes of one event are joined by commas."
            raise statement.token.error(f"{name} is a variable. {advice}")
    for name, statement in starts.items():
        if name not in rates:
            is_a_map = any(own.is_step for own in rates.values())
            left = f"{name}(t+1)" if is_a_map else f"d{name}/dt"
            raise statement.token.error(f"{name} has no equation. Add {left} = ...")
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
