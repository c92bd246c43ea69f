"""What the engine finds for one scene. Each part is computed only if a view asks for it."""

from collections import Counter
from dataclasses import dataclass, field
from hashlib import blake2b

import numpy as np

from ecoepi.analysis.equilibria.results import (
    Continuum,
    Equilibria,
    Equilibrium,
    describe_states,
    equilibria_at,
)
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.results import PeriodicState, states_around
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, is_iterated
from ecoepi.analysis.outcomes.effort import BRIEF
from ecoepi.analysis.outcomes.outcome import SHOWN_STEPS, Outcome, judge
from ecoepi.analysis.outcomes.runs import end_of_run
from ecoepi.analysis.reproduction.next_generation import Reproduction
from ecoepi.analysis.reproduction.number import reproduction_from, reproduction_of
from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.analysis.trajectory.solution import Solution, solve
from ecoepi.errors import InputError
from ecoepi.figures.extents import Extents
from ecoepi.model.infection import infected_classes
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.web.scene.values import Scene

PAGE_STEPS = SHOWN_STEPS


@dataclass(frozen=True, eq=False)
class Row:
    """An entry of the stability table. For a continuum, `equilibrium` is one point of it."""

    key: str  # stays the same while parameters move
    equilibrium: Equilibrium
    continuum: Continuum | None
    approached: bool

    @property
    def label(self) -> str:
        shape = f" ({self.continuum.shape})" if self.continuum else ""
        return self.equilibrium.name + shape


@dataclass(frozen=True, eq=False)
class Findings:
    scene: Scene
    extents: Extents = field(default_factory=Extents)  # of the axes that are on the screen

    def run_from(self, initial: Array, max_steps: int = PAGE_STEPS) -> Solution:
        scene = self.scene
        return solve(scene.model, scene.parameters, initial, scene.horizon, max_steps)

    @lazy
    def solution(self) -> Solution:
        return self.run_from(self.scene.initial)

    @lazy
    def samples(self) -> Samples:
        return Samples.of(self.solution)

    @lazy
    def pinned(self) -> list[Solution]:
        steps = PAGE_STEPS // len(self.scene.pins or [None])
        return [Findings(pin).run_from(pin.initial, steps) for pin in self.scene.pins]

    @lazy
    def pinned_samples(self) -> list[Samples]:
        return list(map(Samples.of, self.pinned))

    @lazy
    def equilibria(self) -> Equilibria | None:
        """None if the model has events, or depends on time."""
        model = self.scene.model
        return (
            equilibria_at(model, self.scene.parameters, self.scene.initial, self.extents.is_moving)
            if model.system.is_autonomous
            else None
        )

    @lazy
    def outcome(self) -> Outcome:
        if self.extents.is_moving and self.equilibria is None:
            return judge(self.solution, None, BRIEF)
        return judge(self.solution, self.equilibria)

    @lazy
    def reproduction(self) -> Reproduction | None:
        scene = self.scene
        if not infected_classes(scene.model):
            return None
        try:
            if self.equilibria is None:
                return reproduction_of(scene.model, scene.parameters, scene.initial)
            return reproduction_from(self.equilibria)
        except InputError:
            return None

    @lazy
    def rows(self) -> list[Row]:
        if self.equilibria is None:
            return []
        model, outcome = self.scene.model, self.outcome
        rows, seen = [], Counter[tuple[str, ...]]()
        for point in self.equilibria:
            seen[point.present] += 1
            key = f"{','.join(point.present)}#{seen[point.present]}"
            rows.append(Row(key, point, None, outcome.ends_at(point)))
        for continuum in self.equilibria.continua:
            approached = continuum is outcome.continuum
            example = np.array([list(continuum.example.values())])
            on_it = (outcome.equilibrium if approached else None) or describe_states(
                self.equilibria.space, example
            )[0]
            rows.append(Row(f"{','.join(continuum.variables)}#line", on_it, continuum, approached))
        names = model.variable_names
        return sorted(
            rows,
            key=lambda r: (
                len(r.equilibrium.present),
                list(map(names.index, r.equilibrium.present)),
            ),
        )

    @lazy
    def selected(self) -> Row | None:
        """The row the user chose; else the one the run approaches or circles; else the fullest."""
        rows, persisting = self.rows, self.outcome.persisting
        chosen = [row for row in rows if row.key == self.scene.options.get("selected")]
        approached = [row for row in rows if row.approached]
        circled = [row for row in rows if persisting and row.equilibrium.present == persisting]
        return next(iter(chosen + approached + circled + rows[-1:]), None)

    @lazy
    def run_end(self) -> RunEnd | None:
        """Of the run from period to period. None unless the model is periodic at these values."""
        scene = self.scene
        if not is_iterated(scene.model):
            return None
        try:
            return self.outcome._end or end_of_run(
                scene.model, scene.parameters, scene.initial, BRIEF
            )
        except NotPeriodic:
            return None

    @property
    def search_mark(self) -> str:
        """The option "searched" asks for a wide search at these values, and lapses at others."""
        values = np.append(self.scene.parameters, self.scene.initial)
        return blake2b(values.tobytes(), digest_size=4).hexdigest()

    @property
    def is_searched_widely(self) -> bool:
        return self.scene.options.get("searched") == self.search_mark

    @lazy
    def periodic(self) -> dict[str, PeriodicState]:
        """By keys that stay the same while parameters move."""
        states = states_around(self.run_end, self.is_searched_widely) if self.run_end else ()
        keyed, seen = {}, Counter[str]()
        for state in states:
            present = ",".join(name for name, ends in state.cycle.extent.items() if any(ends))
            seen[kind := f"{present}/{state.periods}"] += 1
            keyed[f"{kind}#{seen[kind]}"] = state
        return keyed

    @lazy
    def selected_state(self) -> PeriodicState | None:
        """The one the user chose; else the one the run approaches; else the fullest."""
        states = list(self.periodic.values())
        chosen = self.periodic.get(str(self.scene.options.get("selected")))
        simplest = [state for state in states if state.periods == 1][-1:]
        return chosen or next(iter([s for s in states if s.is_approached] + simplest), None)
