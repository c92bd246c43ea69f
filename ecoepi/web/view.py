"""What a view is made of. docs/development.md has a small, complete one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from dash import Dash, html

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.errors import InputError
from ecoepi.figures.figure import Figure
from ecoepi.model.definition import Model
from ecoepi.web.components import Children, action, card
from ecoepi.web.scene import Findings, Json, Scene
from ecoepi.wording.equilibria import why_not_at_rest


class Question(Enum):
    """The views are grouped under these, in this order."""

    WHAT = "What happens?"
    WHY = "Why?"
    WHAT_IF = "What if?"
    PAPER = "Is the paper right?"
    DATA = "Does it fit the data?"


@dataclass(frozen=True)
class Reply:
    """By component id: new children, or a dict of other properties; and figures for `graph`s."""

    parts: Mapping[str, Children | dict[str, Any]] = field(default_factory=dict)
    figures: Mapping[str, Figure] = field(default_factory=dict)


@dataclass(frozen=True)
class Frame:
    """What moves while a slider is held. It is drawn without Dash and Plotly.

    `texts` are for components whose only child is a string. `rows` are for a table's body: each
    has its class, then the texts of its elements that have a data-cell attribute.

    `loose` gives the names of a figure's extents, if its traces do not depend on them and its
    layout on nothing else that a slider moves, but for the horizon. Then a kept frame is of use on
    any axes that hold it.
    """

    figures: Mapping[str, Figure] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    rows: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    loose: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Progress:
    reply: Reply
    state: Any = None  # JSON that the next step starts from; None when the job is done
    fraction: float = 1.0
    change: Json | None = None  # to make to the scene, as one step of Undo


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


# Gets the request of a button or a field, and gives the change to make. In that, "notice"
# is a sentence for the user, and "download" a file's name and text.
Action = Callable[[Findings, Json], Json]


@dataclass(frozen=True)
class View:
    """A tab of the page. Only the open one is computed."""

    id: str
    title: str
    question: Question
    order: int
    layout: Callable[[Model], Children]
    update: Callable[[Scene, Findings], Reply] = lambda scene, findings: Reply()
    jobs: tuple[Job, ...] = ()
    applies_to: Callable[[Model], bool] = lambda model: True
    drag: Callable[[Scene, Findings], Frame] | None = None  # without it, a drag calls `update`
    opening: Callable[[Scene], Json] = lambda scene: {}  # options to set as the user comes to it
    actions: Mapping[str, Action] = field(default_factory=dict)
    callbacks: Callable[[Dash], None] = lambda app: None  # ordinary ones, of its own


class AnsweredElsewhere(InputError):
    """Why a view has no answer. `leads` has, by the id of a view that has one, a button's words."""

    def __init__(self, message: str, leads: Mapping[str, str]) -> None:
        super().__init__(message)
        self.leads = leads


def without_answer(view: View, error: InputError) -> View:
    """What stands in for a view whose `update` has refused: the reason, and the way on."""
    leads = error.leads if isinstance(error, AnsweredElsewhere) else {"explore": "See the run"}
    buttons = [action(words, {"view": to}, "offer") for to, words in leads.items() if to != view.id]
    content = card(
        view.title, html.P(str(error)), html.Div(buttons, className="tools"), class_name="no-answer"
    )
    return View(view.id, view.title, view.question, view.order, lambda _model: content)


def needs_equilibria(findings: Findings) -> Equilibria:
    if findings.equilibria is None:
        model, leads = findings.scene.model, {"explore": "See the run"}
        if is_iterated(model):
            leads["why"] = "See why a periodic state is stable"
            leads["cycles"] = "See how the outcome changes with a parameter"
        reason = ". This view is about equilibria, which do not apply then."
        if model.system.is_discrete:
            reason = ", and this view is for differential equations."
        raise AnsweredElsewhere(why_not_at_rest(model) + reason, leads)
    return findings.equilibria
