"""`orbit_diagram` and what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from ecoepi.analysis.axes import read_axis
from ecoepi.analysis.chaos.orbits.attractors import Attractor
from ecoepi.analysis.chaos.orbits.steps import both_sweeps
from ecoepi.analysis.chaos.orbits.sweep import Attractors, Sweep
from ecoepi.analysis.display import Tabular
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.model.notation import plain_name
from ecoepi.model.running_totals import without_effect
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.progress import progress
from ecoepi.wording import orbits as words
from ecoepi.wording.communities import counted

if TYPE_CHECKING:
    import pandas as pd

SIZE, MAX_SIZE = 400, 10_000
_INSET = 1e-3  # of the spacing: a value of exactly 0 would switch a term off, or divide by zero
_APART = 0.02  # of the height of all peaks: two attractors that differ less are not told apart
_RESOLVED = 1e-3  # of the largest peak, for a diagram that is all but flat
_FEWEST_VALUES = 2  # in a row; at a single one, a sweep may just have been slow to change
_FEWEST_IN_CHAOS = 5  # beside a state that repeats; at fewer, the chaos may be a transient
_REPEATING = (Fate.EQUILIBRIUM, Fate.CYCLE)


@dataclass(frozen=True, eq=False)
class OrbitSweep:
    """One direction of an `OrbitDiagram`. Each attribute has an entry for each of its `.values`.

    Attributes:
        peaks: An array for each value. A cycle gives each of its peaks once, and a state of rest
            gives its level. It is empty where the run does not stay bounded or cannot be followed.
        exponents: The largest Lyapunov exponents; NaN where there is none.
        fates: As those of `find_outcome`.

    Example:
        >>> model = ecoepi.parse("x' = x*(r - x); r = 1")
        >>> ecoepi.orbit_diagram(model, "r", (1, 3), size=3).rising.exponents.round(4).tolist()
        [-1.0, -2.0, -3.0]
    """

    peaks: tuple[Array, ...] = field(repr=False)
    exponents: Array = field(repr=False)
    fates: tuple[Fate, ...] = field(repr=False)

    @classmethod
    def of(cls, attractors: Sequence[Attractor]) -> "OrbitSweep":
        exponents = np.array([attractor.exponent for attractor in attractors])
        return cls(tuple(v.peaks for v in attractors), exponents, tuple(v.fate for v in attractors))


@dataclass(frozen=True, eq=False)
class OrbitDiagram(Tabular):
    """The peaks of the attractor against a parameter, from `orbit_diagram`.

    Attributes:
        parameter: The name of the one that was swept.
        variable: The name of the one whose peaks these are.
        once_per_period: Whether they are instead its values at the start of each forcing period.
        values: Of the parameter, ascending.
        rising: The `OrbitSweep` from the lowest value to the highest.
        falling: The one from the highest to the lowest, listed in ascending order too.

    Example:
        >>> budworm = ecoepi.parse("x' = r*x*(1 - x/10) - x^2/(1 + x^2); r = 0.5")
        >>> diagram = ecoepi.orbit_diagram(budworm, "r", (0.2, 0.7), size=11)
        >>> [(round(low, 2), round(high, 2)) for low, high in diagram.hysteresis]
        [(0.4, 0.55)]
    """

    parameter: str
    variable: str
    once_per_period: bool
    values: Array = field(repr=False)
    rising: OrbitSweep = field(repr=False)
    falling: OrbitSweep = field(repr=False)

    @property
    def hysteresis(self) -> list[tuple[float, float]]:
        """The ranges in which the two sweeps are clearly on different attractors."""
        rising, falling = self.rising, self.falling
        peaks = np.concatenate([*rising.peaks, *falling.peaks])
        if not peaks.size:
            return []
        margin = max(_APART * np.ptp(peaks), _RESOLVED * np.abs(peaks).max())
        pairs = zip(rising.peaks, falling.peaks, rising.fates, falling.fates, strict=True)
        are_apart = [_are_apart(*pair, margin) for pair in pairs]
        kinds = zip(rising.fates, falling.fates, strict=True)
        differ = [Fate.CHAOS in pair and not set(pair).isdisjoint(_REPEATING) for pair in kinds]
        flags = np.logical_or(
            _in_runs(are_apart, _FEWEST_VALUES), _in_runs(differ, _FEWEST_IN_CHAOS)
        )
        return self._ranges(flags.tolist())

    @property
    def chaos(self) -> list[tuple[float, float]]:
        """The ranges in which either sweep is chaotic."""
        pairs = zip(self.rising.fates, self.falling.fates, strict=True)
        return self._ranges([Fate.CHAOS in pair for pair in pairs])

    def _ranges(self, flags: list[bool]) -> list[tuple[float, float]]:
        groups = groupby(zip(flags, self.values.tolist(), strict=True), key=lambda pair: pair[0])
        runs = ([value for _, value in group] for flag, group in groups if flag)
        return [(run[0], run[-1]) for run in runs]

    def caption(self) -> str:
        both = (self.rising, self.falling)
        blank = sum(not any(len(s.peaks[k]) for s in both) for k in range(len(self.values)))
        return words.summary(self.parameter, self.chaos, self.hysteresis, blank, len(self.values))

    def rows(self) -> Iterator[tuple[str, float, float, float, str]]:
        """Those of `to_frame`."""
        for direction, sweep in (("rising", self.rising), ("falling", self.falling)):
            columns = self.values.tolist(), sweep.peaks, sweep.exponents.tolist(), sweep.fates
            for value, peaks, exponent, fate in zip(*columns, strict=True):
                for peak in peaks.tolist() or [np.nan]:
                    yield direction, value, peak, exponent, fate.value

    def to_frame(self) -> "pd.DataFrame":
        """One row per peak: "sweep", the parameter, the variable, "exponent" and "fate"."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        columns = ["sweep", self.parameter, self.variable, "exponent", "fate"]
        return pd.DataFrame(self.rows(), columns=columns)


def _in_runs(flags: list[bool], fewest: int) -> list[bool]:
    """Only those that are among so many in a row."""
    runs = (list(group) for _, group in groupby(flags))
    return [flag and len(run) >= fewest for run in runs for flag in run]


def _are_apart(one: Array, other: Array, fate: Fate, other_fate: Fate, margin: float) -> bool:
    if not (len(one) and len(other)) or Fate.UNDECIDED in (fate, other_fate):
        return False
    if fate in _REPEATING and other_fate in _REPEATING:
        gaps = np.abs(one[:, None] - other)
        return bool(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) > margin)
    # A run that never repeats shows only a sample of its peaks.
    return bool(one.min() > other.max() + margin or other.min() > one.max() + margin)


def orbit_diagram(
    model: Model, parameter: str, range: tuple[float, float] | None = None,
    parameters: Values | None = None, initial: Values | None = None, variable: str | None = None,
    size: int = SIZE, once_per_period: bool = False,
) -> OrbitDiagram:  # fmt: skip
    """The peaks of the attractor, and its largest Lyapunov exponent, along a parameter.

    The parameter is swept up and then down. Each run starts where the last one ended, so the two
    sweeps differ where there is hysteresis. In discrete time, every value is given, and not only
    the peaks.

    Args:
        model: One in which time plays no part, or that is periodic in time.
        parameter: The name of the one to sweep.
        range: Its lowest and highest value. By default those of its slider.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, for the first run of each sweep.
        variable: Whose peaks to take. By default the last that is marked as infected, or else
            the last.
        size: The number of values.
        once_per_period: For a periodic model, take the variable at the start of each forcing
            period in place of its peaks.

    Returns:
        An `OrbitDiagram`.

    Example:
        >>> model = ecoepi.load("hastings-powell")
        >>> diagram = ecoepi.orbit_diagram(model, "b1", (2.25, 2.35), size=2)
        >>> [len(peaks) for peaks in diagram.rising.peaks]
        [1, 2]
    """
    model = require_model(model, parameters, parameter)
    if not isinstance(parameter, str):
        raise unknown_name("parameter", parameter, model.parameter_names)
    name = model.parameter_name(parameter)
    values = swept_values(model, name, range, size)
    if parameters is None or hasattr(parameters, "items"):
        parameters = {**(parameters or {}), name: float(values[-1])}
    sweep = Sweep(
        model, *model.vectors(parameters, initial), model.parameter_names.index(name),
        _column(model, variable), bool(once_per_period) or is_timeless_map(model),
    )  # fmt: skip
    sweep.refuse_if_impossible(values)
    return _swept(sweep, values)


def _swept(sweep: Sweep, values: Array) -> OrbitDiagram:
    if dynamics := sweep.steps_at(float(values[len(values) // 3])):
        sweeps = both_sweeps(dynamics, sweep.index, sweep.column, values)
        return diagram_from(sweep, values, [[*own] for own in sweeps])
    attractors: Attractors = [[None] * len(values) for _ in range(2)]
    with progress("Sweeping", 2 * len(values)) as bar:
        for turn in range(2 * len(values)):
            sweep.take_turn(values, attractors, turn)
            bar.advance()
    return diagram_from(sweep, values, attractors)


def diagram_from(sweep: Sweep, values: Array, attractors: Attractors) -> OrbitDiagram:
    """Values that have not been reached are left empty."""
    names = sweep.model.parameter_names[sweep.index], sweep.model.variable_names[sweep.column]
    rising, falling = (
        OrbitSweep.of([v or Attractor(Fate.UNDECIDED) for v in own]) for own in attractors
    )
    return OrbitDiagram(*names, sweep.once_per_period, values, rising, falling)


def swept_values(model: Model, name: str, ends: Any, size: int) -> Array:
    if (
        isinstance(size, bool)
        or not isinstance(size, int | np.integer)
        or not 2 <= size <= MAX_SIZE
    ):
        raise InputError(f"size must be a whole number from 2 to {MAX_SIZE}, not {shorten(size)}.")
    if isinstance(ends, str | bytes):
        raise InputError(f"Give the range as (low, high), not as {shorten(ends)}.")
    _, low, high, is_log = read_axis(
        model.parameters, "parameter", name if ends is None else (name, ends)
    )
    return spaced(low, high, int(size), is_log)


def spaced(low: float, high: float, size: int, is_log: bool) -> Array:
    if is_log:
        return np.geomspace(low, high, size)
    values, inset = np.linspace(low, high, size), _INSET * (high - low) / size
    return np.where(np.abs(values) < inset, inset if high > 0 else -inset, values)


def usual_column(model: Model) -> int:
    """The infectious class, or the top of a food chain, usually comes last of its kind."""
    columns = [k for k, variable in enumerate(model.variables) if variable.infected]
    return max(columns or (k for k in counted(model) if k not in without_effect(model.system)))


def _column(model: Model, variable: object) -> int:
    if variable is None:
        return usual_column(model)
    if not isinstance(variable, str) or plain_name(variable) not in model.variable_names:
        raise unknown_name("variable", variable, model.variable_names)
    if (column := model.variable_names.index(plain_name(variable))) not in counted(model):
        raise InputError(words.no_peaks(plain_name(variable)))
    return column
