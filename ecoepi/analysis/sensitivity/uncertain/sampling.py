"""Draw the uncertain values, and evaluate the output at them, in rounds that double the sample."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.sensitivity.uncertain.inputs import Inputs
from ecoepi.analysis.sensitivity.uncertain.outputs import read_output
from ecoepi.analysis.sensitivity.uncertain.reproduction import ReproductionReader
from ecoepi.analysis.sensitivity.uncertain.results import Draws, GlobalSensitivity, described
from ecoepi.analysis.sensitivity.uncertain.runs import Readings, RunReader
from ecoepi.errors import InputError
from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import uncertainty as words

REPLICATES = 16
FEWEST, MOST = 128, 2**15  # points in each of the two samples
ENOUGH = 2e-3  # the standard error of every index, at which no round follows
_BUDGET = 30_000_000  # of work, as in `Readings`: some tens of seconds
_WORK_OF_A_TASK = 100_000
_FIRST_TASK, _LARGEST_TASK = 8, 4096  # rows


class Question(NamedTuple):
    output: str
    inputs: Inputs
    horizon: float


class Evaluator:
    """Raises `InputError` if the output has no meaning for the model."""

    def __init__(self, model: Model, question: Question) -> None:
        self.model, self.inputs = model, question.inputs
        output = read_output(model, question.output)
        pairs = list(zip(output.parts, output.symbols, strict=True))
        of_runs = [(part, name) for part, name in pairs if part.kind != "R0"]
        r0 = [name for part, name in pairs if part.kind == "R0"]
        self.readers: list[Callable[[Array], Readings]] = []
        if of_runs:
            parts = [part for part, _ in of_runs]
            self.readers.append(RunReader(model, self.inputs, parts, question.horizon))
        if r0:
            self.readers.append(ReproductionReader(model, self.inputs))
        names = (*(name for _, name in of_runs), *r0, *model.system.parameters)
        self.formula = compiled((output.formula,), names, ())

    def __call__(self, rows: Array) -> Readings:
        check_deadline()
        with np.errstate(all="ignore"):
            found = [read(np.ascontiguousarray(rows)) for read in self.readers]
        known = np.hstack(
            [*(f.values for f in found), self.inputs.all_parameters(self.model, rows)]
        )
        values = self.formula(known, np.empty(0))[:, 0]
        values[np.isinf(values) | np.isnan(known).any(axis=1)] = np.nan
        reasons = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), words.NO_VALUE)
        is_cut_off = np.zeros(len(rows), bool)
        for own in found:
            reasons |= own.reasons
            is_cut_off |= own.is_cut_off
        return Readings(values, reasons, is_cut_off, len(rows) + sum(own.work for own in found))


@shared(32)
def evaluator_of(model: Model, question: Question) -> Evaluator:
    with np.errstate(all="ignore"):
        return Evaluator(model, question)


def evaluated(model: Model, question: Question, rows: Array) -> Readings:
    return evaluator_of(model, question)(rows)


ShareOut = Callable[[list[Array]], Iterable[Readings]]


class Sampling:
    """`result` is that of the last whole round."""

    def __init__(
        self, model: Model, question: Question, samples: int | None = None, seed: int = 0
    ) -> None:
        """Without `samples`, it goes on until the errors are small, or the budget is spent."""
        self.model, self.question, self.samples, self.seed = model, question, samples, seed
        self.result: GlobalSensitivity | None = None
        self.fraction = 0.0
        self._rows = self._work = 0
        self._expected = samples or MOST  # points in the end
        self._reason = ""

    def steps(self, share_out: ShareOut | None = None) -> Iterator[None]:
        """It pauses after each piece of work. Raises `InputError` if no sample has a value."""
        from scipy.stats import qmc  # slow to import

        inputs = self.question.inputs
        size = len(inputs.ranges)
        streams = np.random.default_rng(self.seed).spawn(REPLICATES)
        sequences = [qmc.Sobol(2 * size, seed=stream) for stream in streams]
        rounds, count = list[tuple[Array, Array, Array]](), 0
        while count < self._expected:
            more = count or self.samples or FEWEST
            shares = np.array([own.random(more // REPLICATES) for own in sequences])
            pair = inputs.at(shares.reshape(-1, size)).reshape(REPLICATES, -1, 2, size)
            a, b = pair[:, :, :1], pair[:, :, 1:]
            rows = np.concatenate([pair, np.where(np.eye(size, dtype=bool), b, a)], axis=2)
            found: list[Readings] = []
            yield from self._evaluate(rows.reshape(-1, size), found, share_out)
            outputs = np.concatenate([own.values for own in found]).reshape(rows.shape[:3])
            is_cut_off = np.concatenate([own.is_cut_off for own in found]).reshape(outputs.shape)
            rounds.append((pair, outputs, is_cut_off))
            count += more
            values, outputs, is_cut_off = (
                np.concatenate(own, 1) for own in zip(*rounds, strict=True)
            )
            if np.isnan(outputs[:, :, :2]).all():
                raise InputError(words.never_a_value(self.question.output, self._reason))
            draws = Draws(values, outputs, float(is_cut_off[:, :, :2].mean()), self._reason)
            self.result = described(self.model, *self.question, draws)
            error = 1.0 if self.result.has_outliers else self.result.largest_error
            self._expected = self.samples or self._enough(count, error)
            yield
        self.fraction = 1.0

    def _evaluate(
        self, rows: Array, found: list[Readings], share_out: ShareOut | None
    ) -> Iterator[None]:
        """The first few rows show how many more make a task."""
        while len(rows):
            each = min(max(_WORK_OF_A_TASK * self._rows // (self._work or 1), 1), _LARGEST_TASK)
            ahead = rows if self._rows else rows[:_FIRST_TASK]
            tasks = np.array_split(ahead, math.ceil(len(ahead) / each) if self._rows else 1)
            work = (evaluated(self.model, self.question, task) for task in tasks)
            for own in share_out(tasks) if share_out else work:
                found.append(own)
                self._rows, self._work = self._rows + len(own.values), self._work + own.work
                self._reason = self._reason or next(iter(own.reasons.values()), "")
                width = rows.shape[1] + 2
                most = self.samples or min(self._expected, max(self._affordable, FEWEST))
                self.fraction = max(self.fraction, min(self._rows / (most * width), 0.99))
                yield
            rows = rows[len(ahead) :]

    @property
    def _affordable(self) -> int:
        """Points, as a power of 2."""
        width = len(self.question.inputs.ranges) + 2
        return int(2 ** math.floor(math.log2(max(_BUDGET * self._rows / self._work / width, 1))))

    def _enough(self, count: int, error: float) -> int:
        """The points that will likely be needed, if errors fall about as fast as their number."""
        if not error > ENOUGH:
            return count
        return min(count * 2 ** math.ceil(math.log2(error / ENOUGH)), self._affordable, MOST)
