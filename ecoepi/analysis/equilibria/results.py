"""`find_equilibria` and what it returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ecoepi.analysis.display import Tabular
from ecoepi.analysis.equilibria.classifier import FaceGrowth, Stability, classify, linearize
from ecoepi.analysis.equilibria.exact import Family
from ecoepi.analysis.equilibria.faces import Face
from ecoepi.analysis.equilibria.fixed_points import verdict_on_fixed_point
from ecoepi.analysis.equilibria.locate import locate
from ecoepi.analysis.equilibria.polynomials import as_rational
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.discrete import as_differences, is_timeless_map
from ecoepi.model.state_space import StateSpace, state_space
from ecoepi.model.totals import SystemOnTotals, weights_of
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.runtime.caches import lazy
from ecoepi.wording import equilibria as words
from ecoepi.wording.communities import state_name

if TYPE_CHECKING:
    import pandas as pd

_NEAR_THE_AXIS = 1e-6  # share of a line's reach at which it is begun, as 0 is on another face


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which nothing changes.

    Attributes:
        name: In biological words, such as "predator-free".
        state: The value of each variable. A running total, such as cumulative cases, has none,
            and is given as NaN.
        eigenvalues: By ascending real part, or None where there is no Jacobian.
        stability: "stable", "unstable", "marginal" or "undetermined".
        kind: Such as "node", "focus" or "saddle".
        note: What else to know about the verdict.
        face_growth: Where there is no Jacobian, the fastest growth of each set of populations.
        multipliers: Of a fixed point in discrete time, the largest first. They are also its
            `eigenvalues`, and it is stable if all are below 1 in size. None for a flow.

    Example:
        >>> point = ecoepi.find_equilibria(ecoepi.parse("x' = x*(1 - x/10)"))[-1]
        >>> point.state, point.stability == "stable", point.eigenvalues.real.tolist()
        ({'x': 10.0}, True, [-1.0])
    """

    name: str  # in biological words, such as "predator-free"
    state: dict[str, float]
    eigenvalues: Eigenvalues | None  # by ascending real part; None where there is no Jacobian
    stability: Stability
    kind: str
    note: str = ""
    face_growth: tuple[FaceGrowth, ...] = ()  # where there is no Jacobian
    multipliers: Eigenvalues | None = None

    @property
    def vector(self) -> Array:
        """The state, with 0 for a running total."""
        return np.array([0.0 if math.isnan(value) else value for value in self.state.values()])

    @property
    def place(self) -> Array:
        """The state, with NaN for a running total, so that a plot leaves it out."""
        return np.array(list(self.state.values()))

    @lazy
    def present(self) -> tuple[str, ...]:
        return tuple(name for name, value in self.state.items() if abs(value) > 0)


@dataclass(frozen=True, eq=False)
class Continuum:
    """A line, or larger set, of equilibria.

    Attributes:
        name: In biological words.
        variables: Exactly those that are not zero on it.
        dimension: 1 for a line, 2 for a surface.
        example: One state on it.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1")
        >>> [(line.variables, line.dimension) for line in ecoepi.find_equilibria(sis).continua]
        [(('S',), 1), (('S', 'I'), 1)]
    """

    name: str
    variables: tuple[str, ...]
    dimension: int
    example: dict[str, float]
    _families: Sequence[tuple[Face, Family]] = field(default=(), repr=False)

    @property
    def shape(self) -> str:
        return {1: "line", 2: "surface"}.get(self.dimension, "region")

    def lines(self, reach: Array, points: int = 25) -> list[Array]:
        """Polylines along the one-dimensional parts, with each free variable up to `reach`."""
        lines: list[list[Array]] = []
        for face, family in (part for part in self._families if len(part[1].chain.free) == 1):
            (free,) = family.chain.free
            fractions = np.linspace(0, 1, points if family.chain.links else 2).clip(_NEAR_THE_AXIS)
            anchors = {float(anchor[free]) for anchor in family.anchors}
            open_lines: list[list[Array]] = []
            for value in sorted({*(reach[free] * fractions).tolist(), *anchors}):
                found = family.points_at({free: as_rational(float(f"{value:.6g}"))})
                if len(found) != len(open_lines):
                    open_lines = [[] for _ in found]
                    lines += open_lines
                for line, point in zip(open_lines, found, strict=True):
                    line.append(face.state(point))
        return [np.array(line) for line in lines]


@dataclass(frozen=True, eq=False)
class Equilibria(Tabular, Sequence[Equilibrium]):
    """What `find_equilibria` gives: the isolated ones, those with the fewest populations first.

    Attributes:
        variables: The model's variables.
        isolated: Each `Equilibrium`, as indexing and iterating also give them.
        continua: A `Continuum` for each line, or larger set, of equilibria.
        complete: Whether the method rules out any others.
        notes: What else to know, as sentences.
        totals: The conserved totals that they lie on, such as {"S + I": 1.0}.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1")
        >>> found = ecoepi.find_equilibria(sis, initial={})
        >>> found.complete, found.totals, found.to_frame()["stability"].tolist()
        (True, {'S + I': 1.0}, ['unstable', 'stable'])
    """

    variables: tuple[str, ...]
    isolated: tuple[Equilibrium, ...]
    continua: list[Continuum]
    complete: bool  # whether the method rules out any others
    notes: tuple[str, ...]
    totals: dict[str, float]  # that they lie on, such as {"S + I": 1.0}
    space: StateSpace = field(repr=False)

    def __len__(self) -> int:
        return len(self.isolated)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.isolated)

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: Any) -> Any:
        return self.isolated[index]

    def caption(self) -> str:
        lines = (f"There is also a {c.shape} of equilibria: {c.name}." for c in self.continua)
        return " ".join([*self.notes, *lines])

    def to_frame(self) -> "pd.DataFrame":
        """One row per isolated equilibrium: name, each variable, stability, kind, eigenvalues."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        rows = [(e.name, *e.state.values(), e.stability.value, e.kind, e.eigenvalues) for e in self]
        columns = ["name", *self.variables, "stability", "kind", "eigenvalues"]
        if self.space.model.system.is_difference:
            columns[-1] = "multipliers"
        return pd.DataFrame(rows, columns=columns)


def find_equilibria(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Equilibria:
    """Every equilibrium at which no population is negative, with its stability. It needs no guess.

    In discrete time they are the fixed points. `find_periodic_states` adds the cycles.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: With this, even empty, they are those on the conserved totals that the start sets.

    Returns:
        `Equilibria`: a sequence of the isolated ones, which also holds any lines of equilibria.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1")
        >>> [point.state["I"] for point in ecoepi.find_equilibria(sis, initial={})]
        [0.0, 0.5]
    """
    model = require_model(model, parameters)
    values = model.parameter_vector(parameters)
    start = None if initial is None else model.initial_vector(initial, values)
    return (fixed_points_at if is_timeless_map(model) else equilibria_at)(model, values, start)


def fixed_points_at(model: Model, parameters: Array, initial: Array | None = None) -> Equilibria:
    found = equilibria_at(as_differences(model), parameters, initial)
    space, states = (
        found.space,
        np.reshape([own.vector for own in found], (-1, len(model.variables))),
    )
    verdicts = map(verdict_on_fixed_point, linearize(space.system, space.parameters, states))
    points = tuple(
        Equilibrium(own.name, own.state, *verdict, multipliers=verdict.eigenvalues)
        for own, verdict in zip(found, verdicts, strict=True)
    )
    return replace(found, isolated=points)


def require_autonomous(model: Model) -> None:
    if is_timeless_map(model):
        raise InputError(words.NOT_FOR_MAPS)
    if not model.system.is_autonomous:
        raise InputError(
            f"{words.why_not_at_rest(model)}, so equilibria do not apply. Simulate it instead, "
            "or look for its periodic states if it is periodic."
        )


def equilibria_at(
    model: Model, parameters: Array, initial: Array | None = None, is_hurried: bool = False
) -> Equilibria:
    require_autonomous(model)
    space = state_space(model, parameters, initial)
    found, size = locate(space, is_hurried=is_hurried), len(model.variables)
    states = np.array(sorted((p.tolist() for p in found.points), key=_order)).reshape(-1, size)
    if not np.isfinite(states).all():
        raise InputError(words.TOO_LARGE)
    parts: dict[tuple[int, ...], list[tuple[Face, Family]]] = {}  # of all signs together
    for face, families in found.families.items():
        parts.setdefault(face.present, []).extend((face, family) for family in families)
    continua = [_continuum(model, *_widest(own), own) for own in parts.values()]
    continua += [_continuum(model, 1, cloud[-1], []) for cloud in found.clouds.values()]
    totals = amounts_of(space)
    return Equilibria(
        model.variable_names,
        describe_states(space, states),
        sorted(continua, key=lambda continuum: _order(list(continuum.example.values()))),
        found.complete,
        (*structure_notes(space), *found.notes),
        totals,
        space,
    )


def amounts_of(space: StateSpace) -> dict[str, float]:
    if not (totals := space.totals):
        return {}
    amounts = weights_of(totals, space.system, space.parameters) @ space.initial
    texts = (words.total_text(space.model, total.weights) for total in totals)
    return {text: float(f"{amount:.15g}") for text, amount in zip(texts, amounts, strict=True)}


def structure_notes(space: StateSpace, moving: Sequence[int] = ()) -> list[str]:
    """On which totals and planes the results lie, and which variables they look past."""
    system, amounts, notes = space.system, list(amounts_of(space).items()), []
    pairs = list(zip(space.totals, amounts, strict=True))
    if conserved := dict(amount for total, amount in pairs if total.amount is None):
        assert isinstance(system, SystemOnTotals)
        symbols = (system.parameters[index] for index in moving)
        followed = [p.name for p in symbols if any(amount.has(p) for amount in system.amounts)]
        notes.append(words.on_totals(conserved, " and ".join(followed)))
    if planes := {text: total.amount for total, (text, _) in pairs if total.amount is not None}:
        notes.append(words.on_planes(planes))
    if space.running_totals:
        notes.append(words.looked_past(space.model, space.running_totals))
    return notes


def named_state(space: StateSpace, state: Sequence[float]) -> dict[str, float]:
    names = space.model.variable_names
    named = dict(zip(names, state, strict=True))
    for index in space.running_totals:
        named[names[index]] = math.nan
    return named


def describe_states(space: StateSpace, states: Array) -> tuple[Equilibrium, ...]:
    """Name and classify rows of `states` that are known to be equilibria."""
    model, verdicts = space.model, classify(space.system, space.parameters, states)
    return tuple(
        Equilibrium(state_name(model, state), named_state(space, state), *verdict)
        for state, verdict in zip((states + 0.0).tolist(), verdicts, strict=True)
    )


def _order(state: list[float]) -> tuple[int, list[int], list[float]]:
    present = [index for index, value in enumerate(state) if value]
    return len(present), present, state


def _widest(parts: list[tuple[Face, Family]]) -> tuple[int, Array]:
    """The dimension of the widest, and a point of it."""
    face, family = max(parts, key=lambda part: len(part[1].chain.free))
    anchor = family.anchors[0]
    point = family.points_at(anchor)[0] if family.chain.links else anchor
    return len(anchor), face.state({index: float(value) for index, value in point.items()})


def _continuum(
    model: Model, dimension: int, example: Array, parts: list[tuple[Face, Family]]
) -> Continuum:
    state = dict(zip(model.variable_names, example.tolist(), strict=True))
    variables = tuple(name for name, value in state.items() if value)
    return Continuum(state_name(model, example.tolist()), variables, dimension, state, parts)
