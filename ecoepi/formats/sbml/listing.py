"""Lay a converted model out as equation text."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from ecoepi.formats.annotations import FORMAT_VERSION, MARK, written
from ecoepi.formats.sbml.descriptions import Description
from ecoepi.formats.sbml.equations import Equations, closure
from ecoepi.formats.sbml.events import Change
from ecoepi.formats.sbml.formulas import HAIR, HAIR_AT_ZERO, ONE
from ecoepi.formats.sbml.reactions import Side, Stated
from ecoepi.formats.sbml.signs import may_cross_zero
from ecoepi.formats.sbml.sizes import Sizes
from ecoepi.formats.sbml.spelling import condition_to_text, value_to_text
from ecoepi.model.definition import Model

_WIDTH = 96  # characters in a line of the summary
_WIDEST_COLUMN = 32  # characters before the annotations
_PAST_THE_LAST_EVENT = 1.5  # SBML has no horizon, so it is stretched to show every timed event
_READS_AS_A_SETTING = re.compile(
    r"(?:(?:not )?infected|harvest|never negative|may cross zero|range|scale|group|role|species)"
    r"\s*(?:=|$)|size\s*=",
    re.IGNORECASE,
)
_JUST_BEFORE = (
    f"just_before(s) = s*(1 - {HAIR:g}) - {HAIR_AT_ZERO:g}  # at t = 5 itself, t > 5 is still false"
)
_UNUSED = "Not in the equations"

Row = tuple[str, str]  # a statement and its comment


def listing(
    equations: Equations,
    changes: Sequence[Change],
    stated: Sequence[Stated],
    description: Description,
    last_event: float,
    sizes: Sizes,
) -> str:
    helpers = {name: f for name, f in equations.definitions.items() if f.names}
    events = [_event(change) for change in changes]
    blocks = [
        [f"d{name}/dt = {value_to_text(rate)}" for name, rate in equations.rates.items()],
        _aligned(
            [
                (f"{name} = {value_to_text(formula)}", _comment("#", equations.label(name).meaning))
                for name, formula in helpers.items()
            ]
        ),
        _aligned(events) + [_JUST_BEFORE] * any("just_before(" in text for text, _ in events),
        _aligned([_reaction(each) for each in stated]),
        _aligned(list(_parameters(equations))),
        _aligned(list(_starts(equations, changes, sizes))),
        list(_settings(description, equations.network.remarks, last_event, sizes.shared)),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _aligned(rows: list[Row]) -> list[str]:
    width = min(max((len(text) for text, _ in rows), default=0), _WIDEST_COLUMN)
    return [f"{text:{width}}  {comment}".rstrip() for text, comment in rows]


def _comment(mark: str, text: str) -> str:
    return f"{mark} {text}" if text else ""


def _annotation(meaning: str, *settings: str) -> str:
    meaning = meaning.replace("|", "/")
    meaning = f"“{meaning}”" if _READS_AS_A_SETTING.match(meaning) else meaning
    return _comment(MARK, " | ".join([meaning, *filter(None, settings)]).strip())


def _event(change: Change) -> Row:
    moment = change.moment
    head = f"{'at t =' if moment.is_time else 'when'} {condition_to_text(moment.formula)}"
    if moment.period:
        start = f" from t = {value_to_text(moment.formula)}" * (moment.formula != moment.period)
        head = f"every {value_to_text(moment.period)}{start}"
    values = (f"{name} = {value_to_text(value)}" for name, value in change.assignments.items())
    return f"{head}: {', '.join(values)}", _comment("#", change.comment)


def _reaction(stated: Stated) -> Row:
    def side(counts: Side) -> str:
        return " + ".join(name if n == 1 else f"{n} {name}" for name, n in counts.items())

    arrow = f"{side(stated.reactants)} -> {side(stated.products)}".lstrip()
    return f"{arrow}: {value_to_text(stated.rate)}", _comment(MARK, stated.label)


def _parameters(equations: Equations) -> Iterator[Row]:
    used = closure(equations.rates, equations.inputs_of)

    def group(name: str) -> str:
        quantity = equations.network.quantities.get(name)
        is_size = quantity is not None and quantity.kind == "compartment"
        return _UNUSED if name not in used else "Compartments" * is_size

    for name in sorted(equations.parameters(), key=group):
        label, heading = equations.label(name), group(name)
        settings = label.settings or (heading and f"group = {heading}")
        text = f"{name} = {value_to_text(equations.definitions[name])}"
        yield text, _annotation(label.meaning, settings)


def _starts(equations: Equations, changes: Sequence[Change], sizes: Sizes) -> Iterator[Row]:
    signed = may_cross_zero(equations, changes)
    acting = equations.moving_in(*equations.rates.values())
    for name in equations.rates:
        label = equations.label(name)
        # A running total of cases is labelled as infected too, but infects nobody.
        is_infected = label.is_infected and name in acting
        found = "may cross zero" if name in signed else "infected" * is_infected
        text = f"{name}(0) = {value_to_text(equations.starts[name])}"
        size = sizes.own.get(name, ONE)
        own = f"size = {value_to_text(size)}" * (size != ONE)
        settings = found if label.settings is None else label.settings
        yield text, _annotation(label.meaning, settings, own)


def _settings(
    description: Description, remarks: list[str], last_event: float, size: float
) -> Iterator[str]:
    horizon = max(Model.horizon, float(f"{_PAST_THE_LAST_EVENT * last_event:.3g}"))
    if description.title:
        yield f"{MARK} title = {description.title}"
    yield f"{MARK} horizon = {description.horizon or written(horizon)}"
    if description.size or size != Model.size:
        yield f"{MARK} size = {description.size or written(size)}"
    yield f"{MARK} format = {FORMAT_VERSION}"
    if cited := description.citation:
        parts = (part.replace("|", "/") for part in (cited.authors, cited.title, cited.published))
        yield f"{MARK} citation = {' | '.join(parts)}"
    yield from (f"{MARK} note = {remark}" for remark in dict.fromkeys(remarks))
    lines = textwrap.wrap(
        description.summary, _WIDTH, break_long_words=False, break_on_hyphens=False
    )
    yield from (f"{MARK} summary = {line}" for line in lines)
