"""`simulate_stochastic`: many runs of a model with whole individuals."""

import secrets
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.display import Tabular
from ecoepi.analysis.stochastic import ledger
from ecoepi.analysis.stochastic.answers import LEVELS, Answers, Outbreak, Prospect, band_of
from ecoepi.analysis.stochastic.batches import LONGEST_EXACT, Experiment
from ecoepi.analysis.stochastic.reactions import require_individuals
from ecoepi.analysis.stochastic.runs import MOST_INDIVIDUALS
from ecoepi.analysis.stochastic.story import (
    EventRow,
    ending_of,
    event_table,
    method_of,
    notes_on,
    outbreak_lines,
    prospect_rows,
    sentence_of,
)
from ecoepi.analysis.stochastic.workers import batches_of
from ecoepi.analysis.trajectory.run import checked_times
from ecoepi.analysis.trajectory.solution import Status
from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Model, Values, checked_number, require_model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.progress import progress
from ecoepi.runtime.workers import require_executor
from ecoepi.wording import chance as words

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_POINTS = 201
MOST_NUMBERS = 250_000_000  # in one result: two gigabytes
MOST_SEED = 2**64 - 1
_SMALLEST_SIZE = 1e-100  # its powers, which scale the rates, must stay within a double


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Tabular):
    """Runs of a model with whole individuals, and what they say.

    Attributes:
        variables: The names of the variables.
        times: The times reported.
        states: By run, time and variable, in the model's units. NaN after a run has stopped.
        status: "finished", or why some runs stopped early, such as "blow-up".
        message: A sentence on those runs, or "".
        method: "exact", or "tau-leaping" if any run leapt.
        event_counts: How many events each run had.
        size: The individuals that one unit stands for.
        sizes: The same by variable, each with its own size multiplied in.
        seed: The seed that gives these runs again.
        notes: What was chosen in reading the equations as events, and what was rounded.
        events: The table of events, each with its `label`, `change` and `rate`.
        prospects: By variable, species and "disease": the chance of `extinction` by the last time
            (its `value`, `low` and `high`), and the `extinction_time`, `peak` and
            `final` value (each with its `low`, `median` and `high`).
        outbreak: If a variable is marked as infected: the `final_size`, and the chance of a
            `minor` outbreak beside that of the `branching` process.
        sentence: Whether chance changes the story of the equations.

    Example:
        >>> runs = ecoepi.simulate_stochastic(ecoepi.parse("x' = -x; x(0) = 5"), runs=100)
        >>> runs.prospects["x"].extinction.value
        1.0
    """

    variables: tuple[str, ...]
    times: Array
    states: Array
    status: Status
    message: str
    method: str
    event_counts: Array
    answers: Answers

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self.states):,} runs in {', '.join(self.variables)}>"

    @property
    def size(self) -> float:
        return self.answers.experiment.size

    @property
    def sizes(self) -> dict[str, float]:
        return dict(zip(self.variables, self.answers.experiment.units.tolist(), strict=True))

    @property
    def seed(self) -> int:
        return self.answers.experiment.seed

    @property
    def notes(self) -> tuple[str, ...]:
        return notes_on(self.answers.experiment)

    @property
    def events(self) -> tuple[EventRow, ...]:
        return event_table(self.answers.experiment.model)

    @property
    def prospects(self) -> dict[str, Prospect]:
        return {group.name: prospect for group, prospect in self.answers.prospects.items()}

    @property
    def outbreak(self) -> Outbreak | None:
        return self.answers.outbreak

    @lazy
    def sentence(self) -> str:
        return sentence_of(self.answers)

    def band(self, levels: tuple[float, ...] = LEVELS) -> Array:
        """Quantiles over the runs, by level, time and variable. NaN once over 5% have stopped."""
        if not all(0 <= checked_number("A level", level) <= 1 for level in levels):
            raise InputError(f"The levels of a band lie from 0 to 1, unlike {shorten(levels)}.")
        return band_of(self.states[: self.answers.runs], levels)

    def caption(self) -> str:
        method = words.method_line(self.method, self.answers.runs, self.seed)
        lines = (self.sentence, self.message, *outbreak_lines(self.answers), *self.notes, method)
        return " ".join(filter(None, (*lines, words.BRACKETS)))

    def shown_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(prospect_rows(self.answers), columns=list(words.PROSPECT_HEADINGS))

    def to_frame(self) -> "pd.DataFrame":
        """The columns "run" and "t", then one per variable."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        runs, points, count = self.states.shape
        frame = pd.DataFrame(self.states.reshape(-1, count), columns=list(self.variables))
        frame.insert(0, "t", np.tile(self.times, runs))
        frame.insert(0, "run", np.repeat(np.arange(runs), points), allow_duplicates=True)
        return frame


def simulate_stochastic(
    model: Model, parameters: Values | None = None, initial: Values | None = None,
    times: ArrayLike | None = None, runs: int = 1000, seed: int | None = 1,
    size: float | None = None, method: str = "auto", executor: Executor | None = None,
) -> Ensemble:  # fmt: skip
    """Run a model many times with whole individuals, whose births and deaths come by chance.

    Args:
        model: From `load` or `parse`. Its terms are the events, unless it states its own.
        parameters: Values by name, in place of the model's.
        initial: Starts by name, in the model's units. Each is rounded to whole individuals.
        times: When to report, in ascending order. By default 201 steps up to the model's horizon.
        runs: How many runs.
        seed: The same seed gives the same runs, on any number of threads. None draws a new one.
        size: How many individuals one unit of the model stands for. By default the model's own,
            which is 1 unless its text or its SBML compartment says otherwise. It multiplies the
            size that a variable has of its own.
        method: "exact" draws every event. "leap" takes many at once where populations are large,
            under error control, and "auto" does so only in runs of more than 100,000 events.
        executor: Where to compute. By default, threads on all cores.

    Returns:
        An `Ensemble`. Its `states` are by run, time and variable, in the model's units.

    Example:
        >>> model = ecoepi.parse("N' = b*N - d*N; b = 1; d = 0.7; N(0) = 3")
        >>> runs = ecoepi.simulate_stochastic(model, times=[0, 4], runs=10_000)
        >>> runs.states.shape
        (10000, 2, 1)
        >>> round(runs.prospects["N"].extinction.value, 1)
        0.2
    """
    model = require_model(model, parameters)
    wanted = (
        np.linspace(0, model.horizon, DEFAULT_POINTS) if times is None else checked_times(times)
    )
    size = model.size if size is None else size
    experiment = experiment_on(
        model, *model.vectors(parameters, initial), wanted, size, seed, method
    )
    each = (len(wanted) + 2 * ledger.SUMMARY_ROWS) * len(model.variables) + ledger.ACCOUNT_SIZE
    runs = _whole_number("runs", runs, 1, MOST_NUMBERS)
    if runs * each > MOST_NUMBERS:
        raise InputError(words.too_many_numbers(runs, len(wanted), MOST_NUMBERS // each))
    require_executor(executor)

    states = np.full((runs, len(wanted), len(model.variables)), np.nan)
    summaries, accounts, done = [], [], 0
    with progress("Stochastic runs", total=runs) as bar:
        for batch in batches_of(experiment, runs, executor):
            states[done : done + batch.count_of_runs] = batch.states / experiment.units
            summaries.append(batch.summaries)
            accounts.append(batch.accounts)
            bar.reach(done := done + batch.count_of_runs)
    account = np.concatenate(accounts)
    return Ensemble(
        model.variable_names,
        wanted,
        states,
        *ending_of(account, runs),
        method_of(account),
        np.pad(account[:, ledger.EVENTS], (0, runs - done)),
        Answers(experiment, np.concatenate(summaries), account[:, ledger.ENDING]),
    )


def experiment_on(
    model: Model, parameters: Array, initial: Array, times: Array, size: float, seed: int | None,
    method: str = "auto",
) -> Experiment:  # fmt: skip
    """Checks all but the vectors and the times."""
    if not checked_number("size", size) >= _SMALLEST_SIZE:
        raise InputError("size is the number of individuals in one unit. Use one above 0.", "size")
    if not isinstance(method, str) or method not in LONGEST_EXACT:
        raise unknown_name("method", method, LONGEST_EXACT)
    seed = new_seed() if seed is None else _whole_number("seed", seed, 0, MOST_SEED)
    require_individuals(model, parameters, initial)
    experiment = Experiment(model, parameters, initial, times, float(size), seed, method)
    for name, unit in zip(model.variable_names, experiment.units, strict=True):
        if not _SMALLEST_SIZE <= unit < np.inf:
            raise InputError(words.no_size(name), name)
    if experiment.start.max() > MOST_INDIVIDUALS:
        name = model.variable_names[experiment.start.argmax()]
        raise InputError(words.too_many_to_count(name, MOST_INDIVIDUALS), "size")
    return experiment


def new_seed() -> int:
    """Short enough to read out, or to type."""
    return secrets.randbelow(1_000_000)


def _whole_number(name: str, value: object, least: int, most: int) -> int:
    is_whole = isinstance(value, float) and value.is_integer()
    if isinstance(value, bool) or not (is_whole or isinstance(value, int | np.integer)):
        raise InputError(f"{name} must be a whole number, not {shorten(value)}.", name)
    assert isinstance(value, int | float | np.integer)
    if not least <= int(value) <= most:
        raise InputError(
            f"{name} must lie from {least} to {most:,}, not at {shorten(value)}.", name
        )
    return int(value)
