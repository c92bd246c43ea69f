"""The Chance switch: what it asks of the engine, and the runs that follow a slider."""

from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.stochastic.answers import band_of
from ecoepi.analysis.stochastic.batches import Batch, Experiment, take_batch
from ecoepi.analysis.stochastic.ensemble import MOST_SEED, experiment_on
from ecoepi.analysis.stochastic.reactions import reactions_of
from ecoepi.errors import InputError
from ecoepi.figures import ensemble
from ecoepi.figures.figure import Trace
from ecoepi.figures.portrait import Projection
from ecoepi.numerics.arrays import Array
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.sliders import SIZE, slider_of

SWITCH, SEED = "chance", "chance-seed"
POINTS = 301
# Work is counted, not timed, so that a link always shows the same. A million take some 40 ms.
_WORK_OF_A_FRAME, _WORK_OF_A_RUN = 1e5, 1e7
_EVENTS_AT_FULL_SPEED = 5  # kinds of them; with more, each takes longer in proportion
_RUNS_OF_A_FRAME = 20
_FEWEST_FOR_A_BAND = 3
_ROUGH = 4  # a band of so few runs is drawn at every this many times, which is quicker to paint


def is_on(scene: Scene) -> bool:
    return scene.options.get(SWITCH) == "on" and not scene.model.system.is_discrete


def experiment_of(scene: Scene) -> Experiment:
    """Raises `InputError` where chance does not apply."""
    text = str(scene.options.get(SEED, 1))
    is_seed = text.isdecimal() and len(text) <= len(str(MOST_SEED))
    if not is_seed:
        raise InputError("The seed in this link is no whole number. Press Again for a new one.")
    times, size = np.linspace(0, scene.horizon, POINTS), slider_of(scene, SIZE).value_in(scene)
    experiment = experiment_on(scene.model, scene.parameters, scene.initial, times, size, int(text))
    return replace(experiment, most_work=_WORK_OF_A_RUN)


def wanted_experiment(scene: Scene) -> Experiment | None:
    try:
        return experiment_of(scene) if is_on(scene) else None
    except InputError:
        return None


def take(experiment: Experiment, first: int, count: int, work: float) -> Batch:
    """As many runs as take about the time that this much work does in a small model."""
    return take_batch(experiment, first, count, work / _slowness(experiment))


def _slowness(experiment: Experiment) -> float:
    return max(len(reactions_of(experiment.model)) / _EVENTS_AT_FULL_SPEED, 1.0)


@dataclass(frozen=True, eq=False)
class Glimpse:
    """The first runs, as many as one frame of a drag can afford. The last may be cut short."""

    experiment: Experiment
    states: Array
    finished: int
    framed: Array

    @classmethod
    def of(cls, findings: Findings) -> "Glimpse | None":
        if (experiment := wanted_experiment(findings.scene)) is None:
            return None
        brief = replace(experiment, most_work=_WORK_OF_A_FRAME / _slowness(experiment))
        batch = take(brief, 0, _RUNS_OF_A_FRAME, _WORK_OF_A_FRAME)
        states = batch.states / experiment.units
        framed = ensemble.framing(experiment, states, findings.samples.framed)
        return cls(experiment, states, len(states) - batch.is_exhausted, framed)

    def over_time(self, columns: list[int], is_log: bool) -> list[Trace]:
        runs = ensemble.jagged_runs(self.experiment, self.states, columns, is_log)
        if self.finished < _FEWEST_FOR_A_BAND:
            return runs
        edges = band_of(self.states[: self.finished, ::_ROUGH])[[0, -1]]
        rough = replace(self.experiment, times=self.experiment.times[::_ROUGH])
        return ensemble.bands(rough, edges, columns, is_log) + runs

    def in_portrait(self, picture: Projection) -> list[Trace]:
        """Even an empty haze takes the place of the job's, which is slow to paint over."""
        return ensemble.in_portrait(picture, self.states[: ensemble.SHOWN_RUNS + 1])
