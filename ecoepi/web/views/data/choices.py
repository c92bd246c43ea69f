"""What a scene's options say about its data: the table, how to read it, and what to fit.

The table and its reading can be taken to another model. What is measured and what is free cannot.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from hashlib import blake2b

from ecoepi.analysis.fitting.examples import Example, examples
from ecoepi.analysis.fitting.likelihood import ERRORS, SPREADS
from ecoepi.analysis.fitting.matching import about_cases, matched
from ecoepi.analysis.fitting.observables import Observables, observables_for
from ecoepi.analysis.fitting.posing import MAX_OBSERVED, arranged, usable_series, usual_free
from ecoepi.analysis.fitting.unknowns import slot_names
from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables.layout import table_from_text
from ecoepi.formats.tables.numbers import POINT, read_number
from ecoepi.formats.tables.reading import CHOICES, Reading
from ecoepi.formats.tables.series import Arrangement, Measurements, Series
from ecoepi.formats.tables.table import FIRST, Table
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import lazy, shared
from ecoepi.web.scene import Scene
from ecoepi.web.scene.links import TABLE
from ecoepi.web.settings import editor_is_on

EXAMPLE, READING, MEASURES, FREE, ERROR = (
    "data_example", "data_reading", "data_measures:", "fit_free", "fit_error",
)  # fmt: skip
SPREAD, BOUND = "fit_spread", "fit_bound:"  # the second comes before "low:k" or "high:k"
SHEETS = "data_sheets"  # of a workbook: the name, the text and the notes of each
FORMULA_FOR = "data_formula_for"  # the series for which a formula is about to be typed
A_FORMULA = "…"  # the entry of a series' list that asks for that
ENDS = ("low", "high")
KEEP = "keep:"  # in the reading, before the name of a column
WIDE = "one column for each"  # as its "names": no column names the series
MAX_TABLE = 1_000_000  # characters, since it travels with every request
_TABLES_KEPT = 8
_PLAIN_TERM = r"(?:(?:new|total)\(\w+\)|\w+)"
_PLAIN_SUM = re.compile(rf"(?:new|total) cases|{_PLAIN_TERM}(?: *\+ *{_PLAIN_TERM})*")


@dataclass(frozen=True, eq=False)
class Shown:
    """The series that measure something."""

    measurements: Measurements
    observe: dict[str, str]
    seen: Observables
    series: list[Series]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Data:
    """A table, as read for one model. Each step may raise the `InputError` that stops it."""

    model: Model
    text: str
    example: Example | None
    said: Mapping[str, str]  # the reading, as the user has corrected it
    measures: Mapping[str, str]  # likewise

    @lazy
    def table(self) -> Table:
        own = _table(self.text)
        shifted = own.overhang.shifted if own.overhang else None
        return shifted if shifted and self.said.get("extra") == FIRST else own

    @lazy
    def reading(self) -> Reading:
        said = self.said
        is_long = said.get("names", WIDE) != WIDE and "values" in said
        return Reading(
            said.get("time"),
            said.get("start", self.example and self.example.start) or None,
            {k.removeprefix(KEEP): v for k, v in said.items() if k.startswith(KEEP)},
            (said["names"], said["values"]) if is_long else None,
            said.get("experiments"),
            end=said.get("end"),
            **{part: said.get(part) for part in CHOICES},
        )

    @lazy
    def arrangement(self) -> Arrangement:
        is_wide = self.said.get("names") == WIDE
        return arranged(self.model, self.table, self.reading, (), may_be_long=not is_wide)

    @property
    def is_the_example(self) -> bool:
        """With its own model, or one edited from it."""
        return bool(self.example and self.example.model.variable_names == self.model.variable_names)

    @lazy
    def observe(self) -> dict[str, str]:
        """For every series on offer; empty for one that is not used."""
        names = self.arrangement.names
        usual = (
            self.example.observe
            if self.example and self.is_the_example
            else matched(self.model, names)
        )
        return {name: self.measures.get(name, usual.get(name, "")).strip() for name in names}

    @lazy
    def shown(self) -> Shown | None:
        used = {name: text for name, text in self.observe.items() if text}
        if len(used) > MAX_OBSERVED:
            raise InputError(f"At most {MAX_OBSERVED} series can be fitted together.")
        if not (editor_is_on() or all(map(_PLAIN_SUM.fullmatch, used.values()))):
            raise InputError("On this server a series measures a variable, a sum, or new(I).")
        if not used:
            if question := about_cases(
                self.model, [n for n in self.observe if n not in self.measures]
            ):
                raise question
            return None
        seen = observables_for(self.model, used)
        measurements = self.arrangement.measurements(list(used))
        series, notes = usable_series(measurements, used, seen)
        return (
            Shown(measurements, used, seen, series, [*measurements.notes, *notes])
            if series
            else None
        )


@shared(_TABLES_KEPT)
def _table(text: str) -> Table:
    if len(text) > MAX_TABLE:
        raise InputError(
            f"On the page a table may hold {MAX_TABLE // 1_000_000} MB of text. Keep only the "
            "columns that you want to fit, or use the ecoepi command."
        )
    return table_from_text(text)


@shared(_TABLES_KEPT)
def fingerprint(text: str) -> str:
    return blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()


def reading_of(scene: Scene, text: str) -> dict[str, object]:
    """Empty if it was made for another table. It is JSON in a string, which a lesson can hold."""
    with suppress(ValueError, TypeError, RecursionError):
        said = json.loads(scene.options.get(READING, ""))
        if isinstance(said, dict) and said.get("of") == fingerprint(text):
            return said
    return {}


def with_reading(text: str, said: Mapping[str, str]) -> dict[str, str]:
    return {READING: json.dumps({**said, "of": fingerprint(text)}, separators=(",", ":"))}


def data_in(scene: Scene) -> Data | None:
    name, options = scene.option(EXAMPLE, examples(), ""), scene.options
    text = examples()[name].table if name else options.get(TABLE)
    if not isinstance(text, str):
        return None
    said = reading_of(scene, text)
    measures = {k.removeprefix(MEASURES): v for k, v in options.items() if k.startswith(MEASURES)}
    texts = ({k: v for k, v in own.items() if isinstance(v, str)} for own in (said, measures))
    return _data(scene.model, text, name, json.dumps(list(texts)))


@shared(2 * _TABLES_KEPT)
def _data(model: Model, text: str, example: str, corrections: str) -> Data:
    return Data(model, text, examples().get(example), *json.loads(corrections))


def is_waiting(scene: Scene) -> bool:
    """Whether the user has opened a table of which no series measures anything in this model."""
    with suppress(InputError):
        return (data := data_in(scene)) is not None and not any(data.observe.values())
    return True


def error_in(scene: Scene) -> str:
    return scene.option(ERROR, ERRORS)


def spread_in(scene: Scene) -> str:
    return scene.option(SPREAD, SPREADS)


def bound_text(scene: Scene, name: str, end: str) -> str:
    return str(scene.options.get(f"{BOUND}{end}:{name}", ""))


def read_bound(name: str, text: str) -> float | None:
    value = read_number(text, POINT)
    if text and value is None:
        raise InputError(f"A bound of {name} must be a number, not {shorten(text)}.")
    return value


def bounds_in(scene: Scene, data: Data) -> dict[str, list[float | None]]:
    """Of the free values that have any."""
    texts = {name: [bound_text(scene, name, end) for end in ENDS] for name in free_in(scene, data)}
    return {n: [read_bound(n, text) for text in own] for n, own in texts.items() if any(own)}


def sheets_in(scene: Scene) -> dict[str, tuple[str, str]]:
    """By name, the text and the notes. Empty unless the table is one of them."""
    with suppress(TypeError, ValueError):
        sheets = {
            str(n): (str(text), str(notes)) for n, text, notes in scene.options.get(SHEETS, ())
        }
        if EXAMPLE not in scene.options and any(
            t == scene.options.get(TABLE) for t, _ in sheets.values()
        ):
            return sheets
    return {}


def free_in(scene: Scene, data: Data) -> list[str]:
    if isinstance(ticked := scene.options.get(FREE), str):
        chosen = ticked.split(",")
    elif data.example and data.is_the_example:
        chosen = data.example.free
    else:
        chosen = usual_free(scene.model, {}, data.shown.seen) if data.shown else []
    return [name for name in slot_names(scene.model) if name in chosen]
