"""Once the hand rests, more and more runs sharpen the band and the answers."""

from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.stochastic import ledger
from ecoepi.analysis.stochastic.answers import LEVELS, Answers, rank_of
from ecoepi.analysis.stochastic.batches import Batch
from ecoepi.analysis.stochastic.story import (
    compared,
    ending_of,
    method_of,
    outbreak_lines,
    prospect_rows,
)
from ecoepi.figures import ensemble
from ecoepi.figures.figure import Figure
from ecoepi.figures.portrait import Projection
from ecoepi.numerics.arrays import Array
from ecoepi.web.components import Child, hint, table
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.explore import chance, portrait, time_series
from ecoepi.web.views.explore.axes import chosen_axes
from ecoepi.web.views.shared.job_state import Count, Packed, Record, entry_in
from ecoepi.wording import chance as words

RUNS = 1000
_WORK_OF_A_STEP, _WORK_IN_ALL = 5e6, 4e8
_FIRST_RUNS = 60  # in the first step, which also draws them in the portrait
# The highest and the lowest values that travel with the state. They fix the band of 300 runs.
_TAIL = 15
_BAND_RUNS = round(_TAIL / LEVELS[0])
_RUNS_DONE = Count(RUNS - 1)


def _portrait_columns(scene: Scene) -> list[int]:
    return chosen_axes(scene) if len(scene.model.variables) > 1 else []


def _key(scene: Scene) -> object:
    if (experiment := chance.wanted_experiment(scene)) is None:
        return None
    drawing = (
        time_series.shown_columns(scene),
        time_series.panels_of(Findings(scene)).revision,
        _portrait_columns(scene),
    )
    values = scene.parameters.tolist(), scene.initial.tolist(), scene.horizon
    return values, experiment.size, str(experiment.seed), drawing


def _step(scene: Scene, state: Any) -> Progress:
    experiment = chance.experiment_of(scene)
    done = 0 if state is None else entry_in(state, "runs", _RUNS_DONE)
    goal = next(count for count in (_FIRST_RUNS, _BAND_RUNS, RUNS) if done < count)
    batch = chance.take(experiment, done, goal - done, _WORK_OF_A_STEP)
    new = {"summaries": batch.summaries, "accounts": batch.accounts}
    new |= {"tails": batch.states, "shown": batch.states} if done < _BAND_RUNS else {}
    earlier = _state(done, batch).decode(state) if done else {}
    so_far = {n: np.concatenate([earlier[n], rows]) if done else rows for n, rows in new.items()}
    summaries, accounts = so_far["summaries"], so_far["accounts"]
    runs = len(accounts)
    onward = {"runs": runs, "summaries": summaries, "accounts": accounts}

    figures = {}
    if done < _BAND_RUNS:
        ordered, shown = np.sort(so_far["tails"], axis=0), so_far["shown"][: ensemble.SHOWN_RUNS]
        onward |= {"tails": np.delete(ordered, slice(_TAIL, -_TAIL), axis=0), "shown": shown}
        edges = ordered[[rank_of(LEVELS[0], runs), rank_of(LEVELS[-1], runs) - runs]]
        drawing = time_series.shown_columns(scene), time_series.has_log_scale(scene)
        traces = ensemble.bands(experiment, edges / experiment.units, *drawing)
        traces += ensemble.jagged_runs(experiment, shown / experiment.units, *drawing)
        figures[time_series.PLOT] = Figure(time_series.panels_of(Findings(scene)).placed(traces))
    if not done and (columns := _portrait_columns(scene)):
        picture = Projection(scene.model, columns)
        figures[portrait.PLOT] = Figure(
            ensemble.in_portrait(picture, batch.states / experiment.units)
        )

    answers, findings = Answers(experiment, summaries, accounts[:, ledger.ENDING]), Findings(scene)
    sentence = compared(answers, findings.outcome)
    reply = Reply(
        {"further-sentence": sentence, "chance-answers": _shown(answers, accounts)}, figures
    )
    fraction = max(runs / RUNS, accounts[:, ledger.WORK].sum() / _WORK_IN_ALL)
    if batch.is_exhausted or not fraction < 1:
        return Progress(reply)
    return Progress(reply, _state(runs, batch).encode(onward), float(fraction))


def _shown(answers: Answers, accounts: Array) -> list[Child]:
    problem = ending_of(accounts, answers.runs)[1]
    method = words.method_line(method_of(accounts), answers.runs, answers.experiment.seed)
    return [
        html.P(problem, className="problem") if problem else None,
        table(words.PROSPECT_HEADINGS, prospect_rows(answers)),
        *map(html.P, outbreak_lines(answers)),
        hint(f"{method} {words.BAND} {words.BRACKETS}"),
    ]


def _state(runs: int, batch: Batch) -> Record:
    def rows(count: int, like: Array) -> Packed:
        return Packed(count, *like.shape[1:], is_finite=False)

    fields = {"summaries": rows(runs, batch.summaries), "accounts": rows(runs, batch.accounts)}
    if runs < _BAND_RUNS:
        fields["tails"] = rows(min(runs, 2 * _TAIL), batch.states)
        fields["shown"] = rows(min(runs, ensemble.SHOWN_RUNS), batch.states)
    return Record(runs=_RUNS_DONE, **fields)


JOB = Job("chance", _key, _step)
