"""R₀ for many sets of values.

As for `reproduction_number`, it is that of the state which the start leads to without the disease.
Compiled runs find those states, unless the healthy obey linear equations, and all their
next-generation matrices are solved together. A row that does not come plainly to rest goes to
`reproduction_number`'s own code. So does every row, if the two ways disagree on a trial.
"""

from contextlib import suppress

import numpy as np

from ecoepi.analysis.fitting.batches import Batch, is_smooth
from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.prediction import Timetable, Wanted
from ecoepi.analysis.outcomes.flows import FAR
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases
from ecoepi.analysis.reproduction.healthy import are_used_up, healthy_start
from ecoepi.analysis.reproduction.next_generation import generation_entries
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.analysis.sensitivity.uncertain.inputs import Inputs
from ecoepi.analysis.sensitivity.uncertain.runs import Readings
from ecoepi.errors import InputError
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes
from ecoepi.model.state_space import state_space
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array, Eigenvalues, Flags
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import reproduction as words
from ecoepi.wording.uncertainty import R0_IS_UNBOUNDED

_TRIALS = 12
_TOLERANCE = 1e-7  # of a step
_AGREEMENT = 1e-5  # relative
_STEPS = 1500  # a run gets far within them only by coming to rest
_STABLE = 1e-9  # of the fastest rate: a slower decay may be the rounding of a conserved total
_GONE = 1e-30  # of its start: hosts that fall so far have died out
_WORK_OF_A_QUICK_ROW, _WORK_OF_A_FLOW, _WORK_OF_A_MAP = 100, 4000, 20_000  # as in `Readings`


class ReproductionReader:
    def __init__(self, model: Model, inputs: Inputs) -> None:
        if not infected_classes(model):
            raise InputError(words.not_marked(model))
        self.model, self.inputs, self.together = model, inputs, None
        if model.system.is_autonomous:
            with suppress(InputError):
                together = _Together(model, inputs)
                self.together = together if self._agrees_with(together) else None

    def _agrees_with(self, together: "_Together") -> bool:
        rows = self.inputs.trial(_TRIALS)
        quick = together(rows)
        own = self(rows[np.isfinite(quick)]).values[:, 0]
        return bool(len(own) and np.allclose(quick[np.isfinite(quick)], own, _AGREEMENT, 0))

    def __call__(self, rows: Array) -> Readings:
        model, reasons = self.model, {}
        values = self.together(rows) if self.together else np.full(len(rows), np.nan)
        left = np.flatnonzero(np.isnan(values)).tolist()
        for row in left:
            check_deadline()
            try:
                vectors = model.vectors(*self.inputs.setting(model, rows[row]))
                values[row] = reproduction_of(model, *vectors).value
            except InputError as refusal:
                reasons[row] = str(refusal)
        reasons |= dict.fromkeys(np.flatnonzero(np.isinf(values)).tolist(), R0_IS_UNBOUNDED)
        values[np.isinf(values)] = np.nan
        each = _WORK_OF_A_FLOW if model.system.is_autonomous else _WORK_OF_A_MAP
        work = len(rows) * _WORK_OF_A_QUICK_ROW + len(left) * each
        return Readings(values[:, None], reasons, np.zeros(len(rows), bool), work)


class _Together:
    """Raises `InputError` for a model that it cannot serve."""

    def __init__(self, model: Model, inputs: Inputs) -> None:
        self.inputs, self.given = inputs, inputs.setting(model, inputs.typical)
        parameters, self.start = model.vectors(*self.given)
        self.model = model = for_the_first_cases(model, parameters)
        system, first = model.system.for_parameters(parameters), len(parameters)
        self.infected = infected_classes(model, system)
        entries = generation_entries(model, system, tuple(self.infected)) if self.infected else None
        if not entries or not is_smooth(model.system):
            raise InputError(words.NO_MATRIX)
        self.entries = compiled(tuple(entries), (*system.variables, *system.parameters), ())
        space = state_space(model, parameters, self.start)
        self.healthy, self.is_at_the_start = healthy_start(space), are_used_up(model, system)
        self.others = [k for k in range(len(self.start)) if k not in self.infected]
        self.linear = _linear_form(system, tuple(self.infected), tuple(self.others))
        self.present = np.flatnonzero(self.healthy).tolist()
        self.batch = Batch(
            Observables(model, system.variables, len(self.start)),
            self.given[0],
            dict(zip(model.variable_names, self.healthy.tolist(), strict=True)),
            [*range(first), *(first + k for k in self.present)],
            [own.slot for own in inputs.ranges if own.low < 0],
        )
        times = FAR / space.scales.rate * np.array([0.5, 1])
        self.table = Timetable.of([Wanted("", k, times, times) for k in range(len(self.start))])

    def __call__(self, rows: Array) -> Array:
        """NaN for a row that it cannot vouch for."""
        parameters = self.inputs.all_parameters(self.model, rows)
        states = self._healthy_starts(rows, parameters)
        if not self.is_at_the_start:
            states = self._at_rest(parameters, states)
        size, values = len(self.infected), np.full(len(rows), np.nan)
        matrices = self.entries(np.hstack([states, parameters]), np.empty(0))
        new, removal = matrices.reshape(-1, 2, size, size).swapaxes(0, 1)
        is_proper = _are_finite(matrices, states)
        is_proper &= ((new >= 0) & (removal * (1 - np.eye(size)) <= 0)).all(axis=(1, 2))
        is_proper[is_proper] = _eigenvalues(removal[is_proper]).real.min(axis=1) > 0
        generations = np.linalg.solve(removal[is_proper], new[is_proper])
        values[is_proper] = np.abs(_eigenvalues(np.asarray(generations, float))).max(axis=1)
        return values

    def _healthy_starts(self, rows: Array, parameters: Array) -> Array:
        """The infected are put back among the healthy in the same shares as at typical values."""
        model, system, infected = self.model, self.model.system, list(self.infected)
        starts = np.tile(self.start, (len(rows), 1))
        for slot, column in zip(self.inputs.slots, rows.T, strict=True):
            if slot >= parameters.shape[1]:
                starts[:, slot - parameters.shape[1]] = column
        for k, formula in model.starts:
            if model.variable_names[k] not in self.given[1]:
                follow = compiled((formula,), (*system.variables, *system.parameters), ())
                starts[:, k] = follow(np.hstack([starts, parameters]), np.empty(0))[:, 0]
        is_valid = (starts[:, self.start >= 0] >= 0).all(axis=1, keepdims=True)
        cases = starts[:, infected].sum(axis=1, keepdims=True) / (self.start[infected].sum() or 1)
        starts += cases * (self.healthy - self.start)
        starts[:, infected] = 0.0
        return np.where(is_valid, starts, np.nan)

    def _at_rest(self, parameters: Array, starts: Array) -> Array:
        states = self._solved(parameters, starts)
        left = np.isnan(states).any(axis=1)
        states[left] = self._run(parameters[left], starts[left])
        has_hosts = (np.abs(states) > _GONE * np.abs(starts)).any(axis=1) | (not self.others)
        return np.where(np.reshape(has_hosts, (-1, 1)), states, np.nan)

    def _solved(self, parameters: Array, starts: Array) -> Array:
        """Where the healthy obey x′ = b + Ax with a stable A, every start leads to −A⁻¹b."""
        states, size = np.full(starts.shape, np.nan), len(self.others)
        if self.linear:
            form = self.linear(parameters, np.empty(0)).reshape(-1, size, size + 1)
            rows = _are_finite(form.reshape(len(form), -1), starts)
            rates = _eigenvalues(form[rows, :, 1:]).real
            rows[rows] = rates.max(axis=1) < -_STABLE * np.abs(rates).max(axis=1)
            states[rows] = 0.0
            solved = np.linalg.solve(form[rows, :, 1:], -form[rows, :, :1])[:, :, 0]
            states[np.ix_(np.flatnonzero(rows), np.array(self.others))] = np.where(
                solved >= 0, solved, np.nan
            )
        return states

    def _run(self, parameters: Array, starts: Array) -> Array:
        means = np.full((len(starts), self.table.count), np.nan)
        values = np.hstack([parameters, starts[:, self.present]])
        self.batch.quickly(values, self.table.schedules[""], _TOLERANCE, _STEPS, means)
        halfway, last = means[:, 0::2], means[:, 1::2]
        is_still = (np.abs(last - halfway) <= _AGREEMENT * np.abs(last)).all(axis=1)
        return np.where(is_still[:, None], last, np.nan)


def _linear_form(
    system: System, infected: tuple[int, ...], others: tuple[int, ...]
) -> NativeFunction | None:
    """For each of the `others`, b and its row of A, from the parameters. None if there are none."""
    variables, entries = system.variables, []
    for rate in (system.at_zero(system.rates[k], infected) for k in others):
        entries += [system.at_zero(rate, others), *(rate.diff(variables[k]) for k in others)]
    if not entries or any(own.has(*variables) or is_undefined(own) for own in entries):
        return None
    return compiled(tuple(entries), system.parameters, ())


def _are_finite(*tables: Array) -> Flags:
    """For each row."""
    return np.asarray(np.isfinite(np.hstack(tables)).all(axis=1))


def _eigenvalues(matrices: Array) -> Eigenvalues:
    """Those of triangular matrices, which most are, need no solver."""
    if np.triu(matrices, 1).any() and np.tril(matrices, -1).any():
        return np.asarray(np.linalg.eigvals(matrices), complex)
    return matrices.diagonal(axis1=1, axis2=2).astype(complex)
