"""One set of parameters and a start, with what the engine finds there."""

from dataclasses import dataclass, field

import numpy as np

from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, find_equilibria
from ecoepi.analysis.outcomes.outcome import Outcome, judge
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.definition import Model, Values
from ecoepi.numerics.arrays import Array
from ecoepi.papers.claim import Counterexample
from ecoepi.papers.formulas import Notation
from ecoepi.runtime.caches import lazy, shared
from ecoepi.wording.numbers import number

SAMPLES = 400
SPREAD = 0.9  # of each parameter's logarithm: most draws lie within a factor of six


@dataclass(frozen=True, eq=False)
class Case:
    notation: Notation
    changes: Values = field(default_factory=dict)
    start: Values = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return self.notation.model

    @lazy
    def parameters(self) -> dict[str, float]:
        defaults = {p.name: p.value for p in self.model.parameters}
        return {**defaults, **self.notation.example, **self.changes}

    @lazy
    def initial(self) -> dict[str, float]:
        return {v.name: v.value for v in self.model.variables} | dict(self.start)

    @lazy
    def found(self) -> Equilibria:
        return find_equilibria(self.model, self.parameters)

    @lazy
    def outcome(self) -> Outcome:
        model = self.model
        vectors = model.vectors(self.parameters, self.start)
        return judge(solve(model, *vectors, model.horizon), self.found)

    def with_only(self, names: str) -> Equilibrium | None:
        """The first equilibrium at which exactly these variables are present."""
        return next((e for e in self.found if e.present == tuple(names.split())), None)

    def equilibrium(self, names: str) -> Equilibrium:
        """As `with_only`, where a hypothesis has made sure that there is one."""
        if (point := self.with_only(names)) is None:
            raise LookupError(f"No equilibrium has exactly these present: {names}.")
        return point

    def number(self, text: str, at: Equilibrium | None = None) -> float:
        """Variables stand for their values at the equilibrium, or else at the start."""
        return self.notation.number(text, self.parameters | (at.state if at else self.initial))

    def point(self, text: str) -> Array:
        return np.array([self.number(part) for part in text.split(";")])

    def truth(self, text: str, at: Equilibrium | None = None) -> bool:
        return self.notation.truth(text, self.parameters | (at.state if at else self.initial))

    def as_counterexample(self) -> Counterexample:
        return Counterexample(self.model.id, dict(self.parameters), dict(self.initial))


@shared(None)
def sampled_cases(notation: Notation) -> list[Case]:
    """The example, the scenarios and seeded two-digit sets, within all that the paper assumes."""
    model, generator, example = notation.model, np.random.default_rng(0), Case(notation)

    def is_assumed(case: Case) -> bool:
        return (
            min(case.parameters.values()) > 0
            and all(map(case.truth, notation.assumptions))
            and all(assumption.holds(case.parameters) for assumption in model.assumptions)
        )

    scenarios = (Case(notation, scenario.parameters) for scenario in model.scenarios)
    cases = list(filter(is_assumed, [example, *scenarios]))
    while len(cases) < SAMPLES:
        values = {}
        for p in model.parameters:
            drawn = example.parameters[p.name] * np.exp(generator.normal(0, SPREAD))
            values[p.name] = float(f"{min(drawn, p.range[1]):.2g}")
        if is_assumed(case := Case(notation, values)):
            cases.append(case)
    return cases


def point_text(values: object, digits: int = 4) -> str:
    return f"({', '.join(number(value, digits) for value in np.ravel(np.asarray(values)))})"
