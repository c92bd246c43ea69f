"""Published data, each with a model to fit. One file in this folder is one example."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from ecoepi.analysis.fitting.posing import observed, pose
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.formats.tables.layout import table_from_text
from ecoepi.formats.tables.reading import Reading
from ecoepi.formats.text import parse
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import lazy, shared


@dataclass(frozen=True, eq=False)
class Example:
    title: str
    source: str
    equations: str
    table: str
    observe: dict[str, str]
    free: list[str]
    error: str
    start: str | None = None

    @lazy
    def model(self) -> Model:
        return parse(self.equations)

    def problem(self) -> Problem:
        table, reading = table_from_text(self.table), Reading(start=self.start)
        return pose(
            self.model, *observed(self.model, table, reading, self.observe), self.free, self.error
        )


@shared(None)
def examples() -> dict[str, Example]:
    paths = sorted(Path(__file__).parent.glob("*.toml"))
    return {path.stem: Example(**tomllib.loads(path.read_text("utf-8"))) for path in paths}
