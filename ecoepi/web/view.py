"""What a view is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.web.figures import Figure
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content
from ecoepi.web.scene import Scene
from ecoepi.wording.equilibria import why_not_at_rest


@dataclass(frozen=True)
class Reply:
    """Content for slots and figures for plots, by name. What is not named stays as it is."""

    slots: Mapping[str, Content] = field(default_factory=dict)
    figures: Mapping[str, Figure] = field(default_factory=dict)


@dataclass(frozen=True)
class Progress:
    reply: Reply
    state: Any = None  # JSON that the next step starts from; None when the job is done
    fraction: float = 1.0


@dataclass(frozen=True)
class Job:
    """Long work, done in short steps that any worker can take.

    `key` gives the JSON that the result depends on, or None if there is nothing to do. When it
    changes, the job starts again. `step` gets None at first, then the state it last returned,
    which has been through the browser and must be checked like any other input.
    """

    name: str
    key: Callable[[Scene], object]
    step: Callable[[Scene, Any], Progress]


@dataclass(frozen=True)
class View:
    """A tab of the page. Only the open one is computed."""

    id: str
    title: str
    order: int
    layout: Callable[[Model], Content]  # sent once for each model
    update: Callable[[Scene, Findings], Reply]  # sent on every change
    jobs: tuple[Job, ...] = ()
    applies_to: Callable[[Model], bool] = lambda model: True


def needs_equilibria(findings: Findings) -> Equilibria:
    if findings.equilibria is None:
        cause = why_not_at_rest(findings.scene.model)
        raise InputError(f"{cause}. This view is about equilibria, which do not apply then.")
    return findings.equilibria
