"""Read lesson files. docs/teaching.md describes the format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ecoepi.analysis.outcomes.outcome import Fate
from ecoepi.catalog import load_entry, local_files
from ecoepi.errors import InputError, unknown_name
from ecoepi.formats.source import model_from_source
from ecoepi.formats.toml_tables import Table, read_file, within
from ecoepi.model.definition import Model, Values
from ecoepi.model.notation import plain_name
from ecoepi.runtime.caches import shared

FORMAT_VERSION = 2  # adds `source` and `starts`, and lets `text` and options be empty
MAX_STEPS = 50
FATES = tuple(fate.value for fate in Fate)


@dataclass(frozen=True)
class Setting:
    parameters: Values
    initial: Values  # without the starts that follow their formulas
    horizon: float
    view: str
    options: dict[str, str]
    starts: Sequence[Values] = ()  # of added runs


@dataclass(frozen=True)
class Step:
    text: str
    question: str
    answer: str
    sliders: tuple[str, ...]
    before: Setting
    after: Setting
    expected: dict[str, Any]  # of the run after the reveal; see `checking`


@dataclass(frozen=True, eq=False)
class Lesson:
    title: str
    model: Model
    steps: tuple[Step, ...]
    source: str | None = None  # the text of a model that is not in the catalogue


@shared(32)
def parse_lesson(text: str, allows_own_model: bool = True) -> Lesson:
    try:
        top = Table.of_file(text, 1)
    except InputError:
        top = Table.of_file(text, FORMAT_VERSION)
    if (source := top.get("source", str, None)) and not allows_own_model:
        raise InputError("This lesson brings its own model, and this server opens no such models.")
    model = model_from_source(source) if source else load_entry(top.get("model", str))
    model = model.keeping(_named_in(top))
    steps = (_step(model, table) for table in top.tables("steps"))
    lesson = Lesson(top.get("title", str), model, tuple(steps), source)
    top.finish()
    if not 0 < len(lesson.steps) <= MAX_STEPS:
        raise InputError(f"A lesson needs from 1 to {MAX_STEPS} [[steps]].")
    return lesson


def _named_in(top: Table) -> Iterator[str]:
    """The names that the lesson gives values or sliders to."""
    for step in top.tables("steps"):
        reveal = Table(step.get("reveal", dict, {}), step.where + "reveal.")
        yield from (*step.get("parameters", dict, {}), *reveal.get("parameters", dict, {}))
        yield from step.get("sliders", list, [])


def read_lesson(path: Path) -> Lesson:
    return read_file(path, parse_lesson)


@shared(None)
def lessons() -> dict[str, Lesson]:
    """The built-in lessons and the operator's, by file name."""
    files = sorted(
        Path(__file__).parent.glob("*.toml"), key=lambda path: int(path.name.partition("-")[0])
    )
    built_in = {path.stem: read_lesson(path) for path in files}
    return built_in | local_files("lessons", (".toml",), read_lesson, built_in)


def _step(model: Model, table: Table) -> Step:
    defaults = Setting({}, {}, model.horizon, "explore", {})
    if name := table.get("scenario", str, ""):
        scenario = within(table.where + "scenario", lambda: model.scenario(name))
        initial = model.set_starts(scenario.parameters, scenario.initial)
        defaults = Setting(scenario.parameters, initial, scenario.horizon, "explore", {})
    before = _setting(model, table, defaults)
    reveal = Table(table.get("reveal", dict, {}), table.where + "reveal.")
    after = _setting(model, reveal, before)
    reveal.finish()
    sliders = [plain_name(name) for name in table.get("sliders", list, [])]
    names = (*model.parameter_names, *model.variable_names)
    expect = Table(table.get("expect", dict, {}), table.where + "expect.")
    expect.choice("fate", FATES, "")
    for name in (*sliders, *expect.get("persisting", list, [])):
        if name not in names:
            raise unknown_name("parameter or variable", name, names)
    for key in ("stability", "kind"):
        expect.get(key, dict, {})
    for key in ("r0", "period"):
        expect.number(key, 0)
    expect.finish()
    words = table.get("text", str, ""), table.get("question", str), table.get("answer", str)
    step = Step(*words, tuple(sliders), before, after, expect.content)
    table.finish()
    return step


def _setting(model: Model, table: Table, base: Setting) -> Setting:
    parameters = {**base.parameters, **table.get("parameters", dict, {})}
    initial = {**base.initial, **table.get("initial", dict, {})}
    vectors = within(table.where.rstrip("."), lambda: model.vectors(parameters, initial))
    following = model.start_texts.keys() - map(plain_name, initial)
    starts = zip(model.variable_names, vectors[1].tolist(), strict=True)
    options = Table(table.get("options", dict, {}), table.where + "options.")
    added = (
        [start.content for start in table.tables("starts")]
        if "starts" in table.content
        else base.starts
    )
    for start in added:
        within(table.where + "starts", partial(model.initial_vector, start))
    return Setting(
        dict(zip(model.parameter_names, vectors[0].tolist(), strict=True)),
        {name: value for name, value in starts if name not in following},
        table.positive("horizon", base.horizon),
        table.get("view", str, base.view),
        base.options | {key: options.get(key, str, "") for key in options.content},
        added,
    )
