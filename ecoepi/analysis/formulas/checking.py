"""Compare what was derived with the numerical engine, on both sides of every condition."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from ecoepi.analysis.equilibria.classifier import jacobians
from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, equilibria_at
from ecoepi.analysis.formulas.evaluation import Flags, Value, Values
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.statements import Inequality, Working, starred
from ecoepi.analysis.reproduction.next_generation import at_state
from ecoepi.errors import InputError
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.runtime.caches import lazy

STATE, STABILITY, R0 = "state", "stability", "r0"  # the parts that can disagree

_ON_EACH_SIDE = 2  # draws
_ORDINARY = 6  # draws, whatever the conditions do there
_SCREENED = 300  # draws
_CLOSE = 1e-6  # relative


@dataclass
class Findings:
    faults: set[tuple[Working, str]] = field(default_factory=set)
    unlisted: set[tuple[int, ...]] = field(default_factory=set)  # faces with further equilibria
    unconfirmed: set[Working] = field(default_factory=set)  # never seen to exist
    one_sided: dict[Inequality, bool] = field(default_factory=dict)  # always this, in all draws
    rows: set[int] = field(default_factory=set)  # the draws that were compared


class Engine:
    """Its answers for each draw."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self._found = setting, dict[int, Equilibria | None]()

    def start(self, row: int) -> Array:
        values = self.setting.sampled
        return np.array([values(own).value[row, 0] for own in self.setting.starts])

    def equilibria(self, row: int) -> Equilibria | None:
        """None where the draw has another structure, or the engine refuses it."""
        setting = self.setting
        if row not in self._found:
            self._found[row] = None
            start = self.start(row)
            with suppress(InputError):
                if np.isfinite(start).all() and (np.sign(start) == np.sign(setting.initial)).all():
                    found = equilibria_at(setting.model, setting.draws[row], start)
                    if len(found.space.totals) == len(setting.space.totals):
                        self._found[row] = found
        return self._found[row]

    def seems_stable(self, row: int, states: Array) -> Flags:
        """From the eigenvalues alone, which is quick enough to do for many draws."""
        space, draw = self.setting.space, self.setting.draws[row]
        matrices, _ = jacobians(space.system, np.r_[draw, space.parameters[len(draw) :]], states)
        return np.asarray((np.linalg.eigvals(matrices[0]).real < 0).all(axis=1))

    def r0(self, row: int, state: Array) -> float:
        return at_state(self.setting.model, self.setting.draws[row], state).value


@dataclass(frozen=True, eq=False)
class _Sampled:
    working: Working
    values: Values
    setting: Setting

    @lazy
    def states(self) -> Value:
        """By draw, root and variable."""
        variables, zero = self.setting.system.variables, np.zeros((self.values.rows, 1))
        own = [
            self.values(starred(x)) if k in self.working.present else Value(zero, zero)
            for k, x in enumerate(variables)
        ]
        return Value(*(np.stack(np.broadcast_arrays(*part), -1) for part in zip(*own, strict=True)))

    @lazy
    def exists(self) -> Flags:
        return self.values.holds_any(self.working.existence) & np.isfinite(self.states.value).all(
            -1
        )

    @lazy
    def is_clear(self) -> Flags:
        """By draw: no condition that matters is within rounding of its boundary."""
        working, clear = self.working, np.ones_like(self.exists)
        for inequality in (own for clause in working.existence for own in clause):
            clear &= self.values.is_clear(inequality)
        for inequality in working.stability or ():
            clear &= self.values.is_clear(inequality) | ~self.exists
        return ~_at_any_root(~clear)

    def suspects(self, engine: Engine, is_usable: Flags) -> Flags:
        """The draws in which the verdict looks wrong, as it would if a dropped condition failed."""
        working, found = self.working, np.zeros_like(is_usable)
        if working.stability is not None:
            is_stable = self.values.holds(*working.stability) & (not working.never_stable)
            is_stable = np.broadcast_to(is_stable, self.exists.shape)
            for row in np.flatnonzero(_at_any_root(self.exists) & is_usable)[:_SCREENED].tolist():
                roots = self.exists[row]
                theirs = engine.seems_stable(row, self.states.value[row, roots])
                found[row] = (theirs != is_stable[row, roots]).any()
        return found

    def sides(self) -> Iterator[tuple[Inequality, bool, Flags, Flags]]:
        """For each side of each condition: the draws there, and those that it alone decides."""
        working, values = self.working, self.values
        everywhere = np.ones_like(self.exists)
        groups = [(clause, everywhere) for clause in working.existence]
        for clause, within in [*groups, (working.stability or (), self.exists)]:
            for inequality in clause:
                others = values.holds(*(own for own in clause if own is not inequality))
                excess = values.excess(inequality).value
                for truth, is_there in ((True, excess > 0), (False, excess < 0)):
                    yield (
                        inequality,
                        truth,
                        _at_any_root(is_there & within),
                        _at_any_root(is_there & within & others),
                    )


def _at_any_root(flags: Flags) -> Flags:
    return np.asarray(flags.any(axis=1))


def compare(
    engine: Engine, workings: Sequence[Working], keeps_shares: bool, faces: set[tuple[int, ...]]
) -> Findings:
    """`faces` are those whose equilibria should all be among `workings`."""
    setting, findings = engine.setting, Findings()
    sampled = [_Sampled(working, setting.sampled.at(working), setting) for working in workings]
    is_allowed = setting.sampled.holds(*setting.shares * keeps_shares)[:, 0]
    is_usable = reduce(np.logical_and, (own.is_clear for own in sampled), is_allowed)

    def choose(wanted: Flags, count: int) -> int:
        """Draws that are compared already come first. Gives how many there are."""
        rows = sorted(
            np.flatnonzero(wanted & is_usable).tolist(), key=lambda k: k not in findings.rows
        )
        chosen: list[int] = []
        for row in rows[: 4 * count]:
            chosen += [row] * (len(chosen) < count and engine.equilibria(row) is not None)
        findings.rows.update(chosen)
        return len(chosen)

    choose(is_usable, _ORDINARY)
    for own in sampled:
        if not choose(_at_any_root(own.exists), _ON_EACH_SIDE):
            findings.unconfirmed.add(own.working)
        choose(own.suspects(engine, is_usable), _ON_EACH_SIDE)
        for inequality, truth, is_there, is_deciding in own.sides():
            if not (choose(is_deciding, _ON_EACH_SIDE) or choose(is_there, _ON_EACH_SIDE)):
                findings.one_sided[inequality] = not truth
            if inequality.solved and not is_same(own.values, inequality, inequality.solved):
                findings.faults.add((own.working, STATE))
    for row in sorted(findings.rows):
        _compare_at(engine, row, sampled, faces, findings)
    return findings


def is_same(
    values: Values, one: Inequality, other: Inequality, within: Flags | None = None
) -> bool:
    is_clear = values.is_clear(one) & values.is_clear(other) & np.isfinite(values.excess(one).value)
    differs = is_clear & (values.holds(one) != values.holds(other))
    return not (differs if within is None else differs & within).any()


def _compare_at(
    engine: Engine,
    row: int,
    sampled: list[_Sampled],
    faces: set[tuple[int, ...]],
    findings: Findings,
) -> None:
    found = engine.equilibria(row)
    assert found is not None
    signed = engine.setting.space.signed
    points = [p for p in found if all(x >= 0 or k in signed for k, x in enumerate(p.vector))]
    for own in sampled:
        for root in np.flatnonzero(own.exists[row]).tolist():
            state, error = (part[row, root] for part in own.states)
            near = (
                p
                for p in points
                if (np.abs(p.vector - state) <= _CLOSE * np.abs(state) + 10 * error).all()
            )
            if (point := next(near, None)) is None:
                findings.faults |= {(own.working, STATE)} if found.complete else set()
                continue
            points.remove(point)
            findings.faults |= {
                (own.working, part) for part in _faults(engine, own, point, row, root)
            }
    findings.unlisted |= faces & {tuple(np.flatnonzero(point.vector).tolist()) for point in points}


def _faults(
    engine: Engine, own: _Sampled, point: Equilibrium, row: int, root: int
) -> Iterator[str]:
    working = own.working

    def here(values: Array | Flags) -> float:
        return float(np.broadcast_to(values, own.exists.shape)[row, root])

    def agrees(value: Value, numbers: Array | Eigenvalues, slack: float = 0.0) -> bool:
        gaps = np.abs(numbers - here(value.value))
        return bool(gaps.min() <= _CLOSE * abs(here(value.value)) + 10 * here(value.error) + slack)

    for name, form in working.closed.items():
        if not agrees(
            own.values(form),
            np.array([here(own.values(name).value)]),
            10 * here(own.values(name).error),
        ):
            yield STATE
    if working.stability is not None:
        is_stable = not working.never_stable and here(own.values.holds(*working.stability))
        spectrum = point.eigenvalues
        if spectrum is None or point.stability == ("unstable" if is_stable else "stable"):
            yield STABILITY
        elif len(spectrum):
            slack = _CLOSE * float(np.abs(spectrum).max())  # repeated ones are less exact
            if not all(agrees(own.values(value), spectrum, slack) for value in working.eigenvalues):
                yield STABILITY
    r0 = math.nan if working.r0 is None else engine.r0(row, point.vector)
    if math.isfinite(r0) and not agrees(own.values(working.r0), np.array([r0])):
        yield R0
