"""One set of parameters, with what the engine finds there."""

from dataclasses import dataclass, field

import numpy as np

from ecoepi.analysis.attractors.outcome import Outcome, judge
from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, find_equilibria
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.definition import Model, Values
from ecoepi.papers.claim import Counterexample
from ecoepi.papers.formulas import Notation
from ecoepi.runtime.caches import lazy, shared
from ecoepi.wording.numbers import number

SAMPLES = 400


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
        return {p.name: p.value for p in self.model.parameters} | dict(self.changes)

    @lazy
    def found(self) -> Equilibria:
        return find_equilibria(self.model, self.parameters)

    @lazy
    def outcome(self) -> Outcome:
        model = self.model
        vectors = model.vectors(self.parameters, self.start)
        return judge(solve(model, *vectors, model.horizon), self.found)

    @lazy
    def is_in_scope(self) -> bool:
        """Whether it keeps to what the paper assumes, positive parameters included."""
        kept = all(assumption.holds(self.parameters) for assumption in self.model.assumptions)
        return kept and min(self.parameters.values()) > 0

    def with_only(self, names: str) -> Equilibrium | None:
        """The first equilibrium at which exactly these variables are present."""
        return next((e for e in self.found if e.present == tuple(names.split())), None)

    def number(self, text: str, at: Equilibrium | None = None) -> float:
        return self.notation.number(text, self.parameters | (at.state if at else {}))

    def truth(self, text: str, at: Equilibrium | None = None) -> bool:
        return self.notation.truth(text, self.parameters | (at.state if at else {}))

    def as_counterexample(self) -> Counterexample:
        initial = {v.name: v.value for v in self.model.variables} | dict(self.start)
        return Counterexample(self.model.id, self.parameters, initial)


@shared(None)
def sampled_cases(notation: Notation) -> list[Case]:
    """The defaults, the scenarios, and seeded two-digit parameter sets, all within scope."""
    model, generator = notation.model, np.random.default_rng(0)
    cases = [Case(notation), *(Case(notation, scenario.parameters) for scenario in model.scenarios)]
    cases = [case for case in cases if case.is_in_scope]
    while len(cases) < SAMPLES:
        drawn = (p.value * np.exp(generator.normal(0, 0.9)) for p in model.parameters)
        values = {
            p.name: float(f"{min(v, p.range[1]):.2g}")
            for p, v in zip(model.parameters, drawn, strict=True)
        }
        if (case := Case(notation, values)).is_in_scope:
            cases.append(case)
    return cases


def point_text(values: object, digits: int = 4) -> str:
    return f"({', '.join(number(value, digits) for value in np.ravel(np.asarray(values)))})"
