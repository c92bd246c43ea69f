"""The papers' bounds on the populations and their Lyapunov functions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.stability.classifier import compiled_rates
from ecoepi.analysis.trajectory.run import simulate
from ecoepi.model.definition import Array, Values
from ecoepi.model.symbolic import Expr, symbol
from ecoepi.papers.case import Case, sampled_cases
from ecoepi.papers.claim import Check, Finding, Observation, Verdict
from ecoepi.papers.formulas import Notation
from ecoepi.runtime.caches import lazy
from ecoepi.wording.numbers import number


@dataclass(frozen=True, eq=False)
class Bound:
    """A weighted total W with W' + mu W <= ceiling, so that W stays under a falling curve."""

    notation: Notation
    name: str
    total: str  # W, in words for the reader
    weights: str
    mu: str  # the value used; the certificate covers every admissible one
    ceiling: str
    hypotheses: str  # on the parameters and the start
    # A proof: after `slack` makes each hypothesis a positive symbol,
    # ceiling - W' - mu W - square has no negative term.
    square: str = "0"
    slack: Mapping[str, str] = field(default_factory=dict)

    @lazy
    def is_proved(self) -> bool:
        read, system = self.notation, self.notation.model.system
        parts = zip(read.vector(self.weights), system.variables, system.rates, strict=True)
        growth = sum(weight * (rate + symbol("mu") * x) for weight, x, rate in parts)
        margin = read.put(read(self.ceiling) - growth - read(self.square), self.slack)
        top, bottom = (sympy.expand(part) for part in sympy.together(margin).as_numer_denom())
        terms = (*sympy.Add.make_args(top), *sympy.Add.make_args(bottom))
        return len({term.as_coeff_Mul()[0] > 0 for term in terms if term != 0}) == 1

    def along(self, parameters: Values, times: Array, states: Array) -> tuple[Array, Array]:
        """W and its estimate, for a run that starts at time 0."""
        read = self.notation
        mu = read.number(self.mu, parameters)
        values = {**parameters, "mu": mu}
        with np.errstate(all="ignore"):
            total = states @ [read.number(weight, values) for weight in self.weights.split(";")]
            level = np.float64(read.number(self.ceiling, values)) / mu
            return total, level + (total[0] - level) * np.exp(-mu * times)

    def check(self, location: str, statement: str, correction: str = "", *tries: Case) -> Check:
        def observe(case: Case) -> Observation:
            start = case.as_counterexample().initial
            if not (
                case.is_in_scope and self.notation.truth(self.hypotheses, case.parameters | start)
            ):
                return None, f"it needs {self.hypotheses}"
            run = simulate(case.model, case.parameters, start, np.linspace(0, 200, 201))
            total, estimate = self.along(case.parameters, run.times, run.states)
            k = int(np.argmax(total[1:] - estimate[1:])) + 1 if len(total) > 1 else 0
            detail = (
                f"at t = {run.times[k]:g}, {self.total} is {number(total[k])} and the estimate is "
                f"{number(estimate[k])}"
            )
            return bool(total[k] <= estimate[k] * (1 + 1e-7)), detail

        def decide() -> Finding:
            for case in (*tries, *sampled_cases(self.notation)[:30]):
                is_true, detail = observe(case)
                if is_true is False:
                    return Finding(Verdict.FAILS, f"With μ = {self.mu}, {detail}.", case)
            if self.is_proved:
                return Finding(
                    Verdict.HOLDS,
                    "Proved: the margin is a square plus terms that cannot be negative.",
                )
            return Finding(
                Verdict.INCONCLUSIVE, "Seen numerically in the sampled runs. That is no proof."
            )

        return Check(location, statement, decide, observe, correction)


@dataclass(frozen=True, eq=False)
class Lyapunov:
    """Volterra's function: a weighted sum of x - x* - x* ln(x/x*) about an equilibrium."""

    notation: Notation
    name: str
    weights: str  # may use the equilibrium's coordinates, by the variables' names
    conditions: Mapping[str, str] = field(default_factory=dict)  # label -> as the paper states it
    interior_only: bool = False
    proof: Check | None = None  # that it never increases about the interior equilibrium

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
    system = notation.model.system
    parts = zip(
        notation.vector(weights),
        notation.vector(centre),
        system.variables,
        system.rates,
        strict=True,
    )
    slope = sum(weight * (x - star) * sympy.cancel(rate / x) for weight, star, x, rate in parts)
    return slope if plane is None else notation.at(slope, plane)


@dataclass(frozen=True)
class Paper:
    notation: Notation  # of the form that the sliders are compared with
    checks: tuple[Check, ...]
    bounds: tuple[Bound, ...] = ()
    lyapunov: tuple[Lyapunov, ...] = ()
    reading: str = ""  # which equations the checks use, where the paper has several
