"""The search for a plan as a job, and what it shows at its end."""

from contextlib import suppress
from html import unescape
from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.harvesting.control.mesh import Mesh
from ecoepi.analysis.harvesting.control.problem import MOST_INTERVALS, Problem
from ecoepi.analysis.harvesting.control.results import Plan
from ecoepi.analysis.harvesting.control.search import MOST_ROUNDS, MOST_STARTS, Draft
from ecoepi.analysis.harvesting.control.setting import setting_of
from ecoepi.analysis.harvesting.control.stages import Search, advanced, concluded
from ecoepi.errors import InputError
from ecoepi.export.plans import arc_sentences
from ecoepi.figures.plans import plan_figure
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import OutOfTime, deadline, working_time
from ecoepi.web.components import Child, action, hint
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.plan.choices import CONTROLS, problem_in, question
from ecoepi.web.views.shared.job_state import (
    FLAG,
    Count,
    Many,
    Packed,
    Real,
    Record,
    UpTo,
    require,
)
from ecoepi.wording.plans import TOO_SLOW_FOR_A_REPORT

PLOT, ANSWER, DETAILS, KEY = "plan-plot", "plan-answer", "plan-details", "plan-key"
_STEP_SECONDS = 0.2
_REPORT_SECONDS = 5.0
_MOST_ROWS = 2 * MOST_INTERVALS


def _key(scene: Scene) -> object:
    with suppress(InputError):
        problem_in(scene)
        return question(scene)
    return None


def _state(problem: Problem) -> Record:
    def mesh(times: Array, means: Array, finest: Array) -> Mesh:
        require(len(times) - 1 == len(means) == len(finest) and (np.diff(times) > 0).all())
        require(times[0] == 0 and times[-1] == problem.horizon)
        require(not problem.is_discrete or np.array_equal(times, setting_of(problem).times))
        return Mesh(times, means.clip(problem.low, problem.high), np.zeros_like(means), finest)

    def search(**fields: Any) -> Search:
        found = Search(**fields)
        require(found.tried <= found.starts)
        return found

    rows = UpTo(_MOST_ROWS, 1)
    plan = Record(
        mesh,
        times=Packed(rows),
        means=Packed(rows, len(problem.indices)),
        finest=Packed(rows, is_positive=True),
    )
    draft = Record(
        Draft, mesh=plan, cost=Real(), size=Real(0), rounds=Count(MOST_ROUNDS), is_refined=FLAG
    )
    count = Count(MOST_STARTS)
    return Record(
        search, tried=count, starts=count, agreeing=count, drafts=Many(draft, MOST_STARTS)
    )


def _step(scene: Scene, given: Any) -> Progress:
    problem, began = problem_in(scene), working_time()
    record = _state(problem)
    search = Search() if given is None else record.decode(given)
    while not search.is_done:
        search = advanced(problem, search)
        if working_time() - began > _STEP_SECONDS:
            return Progress(Reply(), record.encode(search), search.fraction)
    return Progress(_shown(concluded(problem, search)))


@shared(4)
def whole_plan(problem: Problem) -> Plan:
    """In one go, for a file."""
    search = Search()
    while not search.is_done:
        search = advanced(problem, search)
    return concluded(problem, search)


def plan_in(scene: Scene) -> tuple[Plan | None, str]:
    """For the report, once the user has been to this view; or else why it is left out."""
    if scene.view != "plan" and CONTROLS not in scene.options:
        return None, ""
    try:
        with deadline(_REPORT_SECONDS):
            return whole_plan(problem_in(scene)), ""
    except InputError as refusal:
        return None, f"The report has no plan. {refusal}"
    except OutOfTime:
        return None, TOO_SLOW_FOR_A_REPORT


def _shown(plan: Plan) -> Reply:
    figure = plan_figure(plan)
    named = [trace for trace in figure.data if trace["name"]]
    key = [
        html.Span([html.I(style={"borderTop": _stroke(trace["line"])}), unescape(trace["name"])])
        for trace in named
    ]
    answer: list[Child] = [html.P(html.B(plan.sentence))]
    details: list[Child] = [*map(html.P, arc_sentences(plan))]
    if plan.meets_conditions:
        details.append(hint(" ".join(plan.notes)))
    else:
        answer.append(html.P(" ".join(plan.notes), className="plan-caution"))
    details.append(action("Download the plan, as CSV", {"do": "plan-table"}, "link"))
    return Reply({ANSWER: answer, KEY: key, DETAILS: details}, {PLOT: figure})


def _stroke(line: dict[str, Any]) -> str:
    return f"{'2px dotted' if line['dash'] == 'dot' else '3px solid'} {line['color']}"


JOB = Job("plan", _key, _step)
