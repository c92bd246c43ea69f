"""Read lesson files. docs/teaching.md describes the format."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecoepi.catalog import load_entry, local_files
from ecoepi.errors import InputError, unknown_name
from ecoepi.model.definition import Model, Values
from ecoepi.model.formats.tables import Table, read_file, within
from ecoepi.runtime.caches import shared

FORMAT_VERSION = 1
MAX_STEPS = 50
FATES = ("equilibrium", "cycle", "unbounded", "undecided")


@dataclass(frozen=True)
class Setting:
    parameters: Values
    initial: Values
    horizon: float
    view: str
    options: dict[str, str]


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


@shared(32)
def parse_lesson(text: str) -> Lesson:
    top = Table.of_file(text, FORMAT_VERSION)
    model = load_entry(top.get("model", str))
    lesson = Lesson(
        top.get("title", str), model, tuple(_step(model, t) for t in top.tables("steps"))
    )
    top.finish()
    if not 0 < len(lesson.steps) <= MAX_STEPS:
        raise InputError(f"A lesson needs from 1 to {MAX_STEPS} [[steps]].")
    return lesson


def read_lesson(path: Path) -> Lesson:
    return read_file(path, parse_lesson)


@shared(None)
def lessons() -> dict[str, Lesson]:
    """The built-in lessons and the operator's, by file name."""
    built_in = {
        path.stem: read_lesson(path) for path in sorted(Path(__file__).parent.glob("*.toml"))
    }
    return built_in | local_files("lessons", (".toml",), read_lesson, built_in)


def _step(model: Model, table: Table) -> Step:
    defaults = Setting({}, {}, model.horizon, "explore", {})
    if name := table.get("scenario", str, ""):
        scenario = within(table.where + "scenario", lambda: model.scenario(name))
        defaults = Setting(scenario.parameters, scenario.initial, scenario.horizon, "explore", {})
    before = _setting(model, table, defaults)
    reveal = Table(table.get("reveal", dict, {}), table.where + "reveal.")
    after = _setting(model, reveal, before)
    reveal.finish()
    sliders, names = table.get("sliders", list, []), (*model.parameter_names, *model.variable_names)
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
    words = (table.get(key, str) for key in ("text", "question", "answer"))
    step = Step(
        next(words), next(words), next(words), tuple(sliders), before, after, expect.content
    )
    table.finish()
    return step


def _setting(model: Model, table: Table, base: Setting) -> Setting:
    parameters = {**base.parameters, **table.get("parameters", dict, {})}
    initial = {**base.initial, **table.get("initial", dict, {})}
    vectors = within(
        table.where.rstrip("."),
        lambda: (model.parameter_vector(parameters), model.initial_vector(initial)),
    )
    options = Table(table.get("options", dict, {}), table.where + "options.")
    return Setting(
        dict(zip(model.parameter_names, vectors[0].tolist(), strict=True)),
        dict(zip(model.variable_names, vectors[1].tolist(), strict=True)),
        table.positive("horizon", base.horizon),
        table.get("view", str, base.view),
        base.options | {key: options.get(key, str) for key in options.content},
    )
