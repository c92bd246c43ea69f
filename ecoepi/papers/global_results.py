"""The papers' bounds on the populations and their Lyapunov functions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import sympy

from ecoepi.analysis.equilibria.classifier import compiled_rates
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.trajectory.run import simulate
from ecoepi.model.definition import Values
from ecoepi.model.symbolic import Expr, symbol
from ecoepi.numerics.arrays import Array
from ecoepi.papers.algebra import Proof
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import Check, Observation
from ecoepi.papers.checks import general
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import NO_NEGATIVE_START, Hypothesis, standing
from ecoepi.runtime.caches import lazy
from ecoepi.wording.claims import formula_text
from ecoepi.wording.numbers import number

RUN_ERROR = 1e-7  # relative; a run must pass its estimate by more than the solver's error
TIMES = np.linspace(0, 200, 201)  # at which a run is compared with its estimate


@dataclass(frozen=True, eq=False)
class Bound:
    """A weighted total W with W' + mu W <= ceiling, so that W stays under a falling curve."""

    notation: Notation
    name: str
    total: str  # W, in words for the reader
    weights: str
    mu: str  # the value used; the certificate covers every admissible one
    ceiling: str
    given: tuple[Hypothesis, ...] = ()
    ordered: tuple[str, str] | None = None  # it holds while the first is no larger than the second
    # A proof: after `slack` makes each hypothesis a positive symbol,
    # ceiling - W' - mu W - square has no negative term.
    square: str = "0"
    slack: Mapping[str, str] = field(default_factory=dict)
    remark: str = ""  # on what a run above the estimate leaves standing

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        return (*standing(self.notation), NO_NEGATIVE_START, *self.given)

    @lazy
    def is_proved(self) -> bool:
        read, system = self.notation, self.notation.model.system
        parts = zip(read.vector(self.weights), system.variables, system.rates, strict=True)
        growth = sum(weight * (rate + symbol("mu") * x) for weight, x, rate in parts)
        return read.positive(read(self.ceiling) - growth - read(self.square), **self.slack)

    def along(self, parameters: Values, times: Array, states: Array) -> tuple[Array, Array]:
        """W and its estimate, for a run that starts at time 0."""
        read = self.notation
        mu = read.number(self.mu, parameters)
        values = {**parameters, "mu": mu}
        with np.errstate(all="ignore"):
            total = states @ [read.number(weight, values) for weight in self.weights.split(";")]
            level = np.float64(read.number(self.ceiling, values)) / mu
            return total, level + (total[0] - level) * np.exp(-mu * times)

    def covered(self, states: Array) -> int:
        """How many of a run's first states the estimate speaks of."""
        if self.ordered is None:
            return len(states)
        smaller, larger = map(self.notation.model.variable_names.index, self.ordered)
        return int(np.append(states[:, smaller] > states[:, larger], True).argmax())

    def _observe(self, case: Case) -> Observation:
        run = simulate(case.model, case.parameters, case.initial, TIMES)
        end = self.covered(run.states)
        if end < 2:
            return None, "the run leaves the estimate's range at once"
        total, estimate = self.along(case.parameters, run.times[:end], run.states[:end])
        k = int(np.argmax(total[1:] - estimate[1:])) + 1
        detail = (
            f"from {point_text(run.states[0])}, with μ = {formula_text(self.mu)}, {self.total} is "
            f"{number(total[k])} at t = {run.times[k]:g} and the estimate is {number(estimate[k])}"
        )
        return bool(total[k] <= estimate[k] * (1 + RUN_ERROR)), detail

    def check(self, location: str, statement: str, try_first: Sequence[Case] = ()) -> Check:
        argument = "the margin of the inequality is a square plus terms that cannot be negative."
        return general(
            self.notation,
            location,
            statement,
            self._observe,
            given=[NO_NEGATIVE_START, *self.given],
            proof=Proof(argument, lambda: [self.is_proved]),
            try_first=try_first,
        )


@dataclass(frozen=True, eq=False)
class Lyapunov:
    """Volterra's function: a weighted sum of x - x* - x* ln(x/x*) about an equilibrium."""

    notation: Notation
    name: str
    weights: str  # may use the equilibrium's coordinates, by the variables' names
    given: tuple[Hypothesis, ...] = ()  # under which it is said to fall along the whole run
    interior_only: bool = False
    proof: Check | None = None  # that it never increases about the interior equilibrium
    limits: str = ""  # why a rise along a run contradicts nothing in the paper

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        return (*standing(self.notation), *self.given)

    def along(self, case: Case, centre: Equilibrium, states: Array) -> tuple[Array, Array]:
        """V and dV/dt."""
        weights = np.array([case.number(weight, centre) for weight in self.weights.split(";")])
        star, parameters = centre.vector, case.model.parameter_vector(case.parameters)
        rates = compiled_rates(case.model.system)(states, parameters)
        with np.errstate(all="ignore"):
            ratios = np.where(star > 0, star / states, 0.0)
            terms = states - star + np.where(star > 0, star * np.log(ratios), 0.0)
            return terms @ weights, ((1 - ratios) * rates) @ weights


def volterra_slope(notation: Notation, weights: str, centre: str, plane: str | None = None) -> Expr:
    """dV/dt in symbols, about `centre`, and within `plane` if one is given."""
    parts = zip(
        notation.vector(weights),
        notation.vector(centre),
        notation.model.system.variables,
        notation.growth_per_head(),
        strict=True,
    )
    slope = sympy.Add(*(weight * (x - star) * growth for weight, star, x, growth in parts))
    return slope if plane is None else notation.at(slope, plane)
