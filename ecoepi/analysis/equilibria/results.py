"""`find_equilibria` and what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ecoepi.analysis.equilibria.exact import Family
from ecoepi.analysis.equilibria.locate import as_state, locate
from ecoepi.analysis.equilibria.polynomials import as_rational
from ecoepi.analysis.stability.classifier import FaceGrowth, Stability, classify
from ecoepi.errors import InputError
from ecoepi.model.definition import Array, Eigenvalues, Model, Values, require_model
from ecoepi.model.notation import listed
from ecoepi.model.populations import populations_of
from ecoepi.wording.communities import community_name

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Equilibrium:
    name: str  # in biological words, such as "predator-free"
    state: dict[str, float]
    eigenvalues: Eigenvalues | None  # by ascending real part; None where there is no Jacobian
    stability: Stability
    kind: str
    note: str = ""
    face_growth: tuple[FaceGrowth, ...] = ()  # where there is no Jacobian

    @property
    def vector(self) -> Array:
        return np.array(list(self.state.values()))

    @property
    def present(self) -> tuple[str, ...]:
        return tuple(name for name, value in self.state.items() if value > 0)


@dataclass(frozen=True, eq=False)
class Continuum:
    """A line, or larger set, of equilibria at which exactly `variables` are positive."""

    name: str
    variables: tuple[str, ...]
    dimension: int
    example: dict[str, float]
    _families: Sequence[Family] = field(default=(), repr=False)

    @property
    def shape(self) -> str:
        return {1: "line", 2: "surface"}.get(self.dimension, "region")

    def lines(self, reach: Array, points: int = 25) -> list[Array]:
        """Polylines along the one-dimensional parts, with each free variable up to `reach`."""
        lines: list[list[Array]] = []
        for family in (family for family in self._families if len(family.chain.free) == 1):
            (free,) = family.chain.free
            fractions = np.linspace(0, 1, points if family.chain.links else 2).clip(1e-6)
            anchors = {float(anchor[free]) for anchor in family.anchors}
            open_lines: list[list[Array]] = []
            for value in sorted({*(reach[free] * fractions).tolist(), *anchors}):
                found = family.points_at({free: as_rational(float(f"{value:.6g}"))})
                if len(found) != len(open_lines):
                    open_lines = [[] for _ in found]
                    lines += open_lines
                for line, point in zip(open_lines, found, strict=True):
                    line.append(as_state(point, len(reach)))
        return [np.array(line) for line in lines]


@dataclass(frozen=True, eq=False)
class Equilibria(Sequence[Equilibrium]):
    """The isolated non-negative equilibria, those with the fewest populations first."""

    variables: tuple[str, ...]
    isolated: tuple[Equilibrium, ...]
    continua: list[Continuum]
    complete: bool  # whether the method rules out any others
    notes: tuple[str, ...]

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

    def to_frame(self) -> "pd.DataFrame":
        """One row per isolated equilibrium: name, each variable, stability, kind, eigenvalues."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        rows = [(e.name, *e.state.values(), e.stability.value, e.kind, e.eigenvalues) for e in self]
        columns = ["name", *self.variables, "stability", "kind", "eigenvalues"]
        return pd.DataFrame(rows, columns=columns)


def find_equilibria(model: Model, parameters: Values | None = None) -> Equilibria:
    """Every equilibrium with no negative coordinate, and its stability. No guess is needed."""
    require_model(model)
    return equilibria_at(model, model.parameter_vector(parameters))


def require_autonomous(model: Model) -> None:
    if not model.system.is_autonomous:
        raise InputError(
            "The equations depend on the time t, so equilibria do not apply. Simulate them instead."
        )


def equilibria_at(model: Model, parameters: Array) -> Equilibria:
    require_autonomous(model)
    found = locate(model.system.for_parameters(parameters), parameters)
    size = len(model.variables)
    states = np.array(sorted((p.tolist() for p in found.points), key=_order)).reshape(-1, size)
    if not np.isfinite(states).all():
        raise InputError("An equilibrium is too large to represent. Rescale the parameters.")
    continua = [
        _continuum(model, present, families, None) for present, families in found.families.items()
    ] + [_continuum(model, present, [], cloud) for present, cloud in found.clouds.items()]
    return Equilibria(
        model.variable_names,
        describe_states(model, parameters, states),
        sorted(continua, key=lambda continuum: _order(list(continuum.example.values()))),
        found.complete,
        (*found.notes, *_negative_note(model, parameters)),
    )


def _negative_note(model: Model, parameters: Array) -> tuple[str, ...]:
    populations = populations_of(model, parameters, np.zeros(len(model.variables)))
    signed = [name for index, name in enumerate(model.variable_names) if index not in populations]
    note = (
        f"{listed(signed)} can go negative. Equilibria with a negative coordinate are not listed."
    )
    return (note,) if signed else ()


def describe_states(model: Model, parameters: Array, states: Array) -> tuple[Equilibrium, ...]:
    """Name and classify rows of `states` that are known to be equilibria."""
    verdicts = classify(model.system.for_parameters(parameters), parameters, states)
    return tuple(
        Equilibrium(
            community_name(model, tuple(value > 0 for value in state)),
            dict(zip(model.variable_names, state, strict=True)),
            *verdict,
        )
        for state, verdict in zip(states.tolist(), verdicts, strict=True)
    )


def _order(state: list[float]) -> tuple[int, list[int], list[float]]:
    present = [index for index, value in enumerate(state) if value > 0]
    return len(present), present, state


def _continuum(
    model: Model, present: tuple[int, ...], families: list[Family], cloud: list[Array] | None
) -> Continuum:
    size = len(model.variables)
    if cloud:
        dimension, example = 1, cloud[0]
    else:
        widest = max(families, key=lambda family: len(family.chain.free))
        dimension = len(widest.chain.free)
        anchor = widest.anchors[0]
        point = widest.points_at(anchor)[0] if widest.chain.links else anchor
        example = as_state({index: float(value) for index, value in point.items()}, size)
    return Continuum(
        community_name(model, tuple(index in present for index in range(size))),
        tuple(model.variable_names[index] for index in present),
        dimension,
        dict(zip(model.variable_names, example.tolist(), strict=True)),
        families,
    )
