"""What a fit returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.fitting import consequences, residuals, stages
from ecoepi.analysis.fitting.curves import Curve, curves_at, curves_with_bands
from ecoepi.analysis.fitting.identifiability import Ridge, ridges_of
from ecoepi.analysis.fitting.intervals import (
    BOUND,
    Profile,
    Rival,
    profiles_of,
    r0_profile,
    rivals_of,
    without_interval,
)
from ecoepi.analysis.fitting.landscape import landscape_of
from ecoepi.analysis.fitting.likelihood import (
    DISPERSIONS,
    EACH,
    NEGATIVE_BINOMIAL,
    POISSON,
    THRESHOLD,
)
from ecoepi.analysis.fitting.prediction import PRECISE
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.profiles import BETTER, CLOSED, OPEN, UNDECIDED
from ecoepi.analysis.reproduction.number import reproduction_number
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.discrete import has_equilibria
from ecoepi.model.infection import infected_classes
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.progress import progress
from ecoepi.version import __version__
from ecoepi.wording import fit_methods
from ecoepi.wording import fitting as words
from ecoepi.wording.plain import in_any_encoding

if TYPE_CHECKING:
    import pandas as pd

_AT_ZERO = 1e-3  # of the upper end of its interval: an estimate that only its sign holds up
_ON_A_BOUND = 1e-4  # relative
_NOTABLY_LOW = 0.935  # a coverage that no longer rounds to "about 95%"


@dataclass(frozen=True, eq=False)
class Robustness:
    """Whether the same equilibria are stable at all the plausible values that were tried."""

    holds: bool | None  # None where there is no verdict, or the numerics could not decide
    sentence: str
    tried: int = 0
    counterexample: dict[str, float] | None = None  # free values with another verdict


class Fit(Tabular):
    """The best values for a table of data, and how far they can be trusted.

    Attributes:
        estimates: Each free value, by name.
        intervals: Each one's 95% profile-likelihood interval. An open end is the value's own
            limit, such as 0 or infinity. An end that was not found is NaN.
        failed: Whether the best curve is worse than the data's own mean. There are then no
            intervals, and the estimates are only where the search stopped.
        unidentifiable: The names that have an open end, or that only count in a combination.
        sum_of_squares: Of data minus curve; of their logarithms for lognormal errors.
        log_likelihood: With every constant.
        aic: Counts the spread of the errors as one more value, except for Poisson errors.
        parameters: All parameters at the optimum, as `simulate` takes them.
        initial: All starts, likewise. With several experiments, both are for the first.
        spread: The errors' standard deviation, or that of their logarithms, or the k of a
            negative binomial. None for Poisson errors. With `spread="each"`, a mapping by series.
        reading: One line on the column of times, its unit and its span.
        warnings: Sentences on what the data leave open, on rival optima and on the residuals.
        notes: Sentences on how the table was read.
        profiles: By name: `.values`, `.rises` in −2 log L, and `.ends`.
        rivals: Other optima that fit nearly as well, each with `.estimates` and `.rise`.
        curves: For each series: `.times`, `.values`, and a 95% band from `.low` to `.high`.
        r0: A profile of R₀, with `.estimate` and `.interval`. None where the model has none.
        stability: `.holds` says whether the same equilibria are stable throughout the plausible
            values, and `.sentence` says which. Like `r0`, it is computed on first use.

    Example:
        >>> decay = ecoepi.parse("x' = -k*x; k = 1; x(0) = 100")
        >>> fit = ecoepi.fit(decay, "t,x\\n1,62\\n2,36\\n3,23\\n4,13", free=["k"], start=0)
        >>> low, high = fit.intervals["k"]
        >>> 0.47 < low < fit.estimates["k"] < high < 0.53, fit.unidentifiable
        (True, [])
    """

    def __init__(self, problem: Problem, state: stages.State) -> None:
        self.problem, self._state = problem, state
        self.point: Array = np.array(state["optima"][0]["point"], float)
        landscape = landscape_of(problem)
        likelihood, self.means = landscape.likelihoods[PRECISE], landscape.means(self.point)
        self.model: Model = problem.model
        self.error, self.notes = problem.error, problem.notes
        self.estimates = problem.named(self.point)
        self.reading, self.failed = problem.description, bool(state.get("has_failed"))
        self.profiles: dict[str, Profile] = (
            {name: without_interval(value) for name, value in self.estimates.items()}
            if self.failed
            else profiles_of(problem, self.point, state["profiles"])
        )
        self.intervals = {name: profile.interval for name, profile in self.profiles.items()}
        self.ridges: list[Ridge] = (
            [] if self.failed else ridges_of(problem, self.point, state["profiles"])
        )
        on_ridges = {name for ridge in self.ridges for name in ridge.names}
        self.unidentifiable = [
            name
            for name, profile in self.profiles.items()
            if name in on_ridges or profile.ends != (CLOSED, CLOSED)
        ]
        self.rivals: list[Rival] = (
            [] if self.failed else rivals_of(problem, state["optima"], state["profiles"])
        )
        self.sum_of_squares = likelihood.sum_of_squares(self.means)
        self.log_likelihood = likelihood.log_likelihood(self.means)
        self.aic = 2 * (problem.estimated - self.log_likelihood)
        dispersion = likelihood.dispersion(self.means)
        self._spreads = spreads = likelihood.spreads(self.means)
        self.spread: float | dict[str, float] | None = None
        if problem.error != POISSON:
            is_each = problem.spread == EACH
            self.spread = (
                dict(zip(problem.spread_names, spreads, strict=True)) if is_each else spreads[0]
            )
        self.standardized = likelihood.residuals(self.means, dispersion) / likelihood.noise(
            self.means
        )
        self.parameters, given = problem.setting(self.point)
        starts = problem.model.vectors(self.parameters, given)[1].tolist()
        self.initial = dict(zip(problem.model.variable_names, starts, strict=True))
        self.warnings: tuple[str, ...] = (
            (words.failed(any(u.is_bounded for u in problem.unknowns)),)
            if self.failed
            else (
                *self._about_the_search(),
                *self._about_what_is_open(on_ridges),
                *residuals.warnings_for(problem, likelihood, self.means),
                *self._about_the_sample(),
            )
        )

    def __repr__(self) -> str:
        rows = (f"  {line}" for line in self._lines())
        return "\n".join([self.headline(), *rows, *self.warnings, *self.notes])

    def __str__(self) -> str:
        return in_any_encoding(repr(self))

    def _lines(self) -> list[str]:
        return [
            words.estimate(n, p.estimate, p.interval, p.named_ends)
            for n, p in self.profiles.items()
        ]

    def headline(self) -> str:
        if self.failed:
            return words.FAILED
        return words.headline(len(self.problem.values), self.error, self.aic)

    def caption(self) -> str:
        return " ".join([self.headline(), *self.warnings, *self.notes])

    def to_frame(self) -> "pd.DataFrame":
        """One row per free value: name, estimate, low, high, identifiable."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        rows = [
            (name, value, *self.intervals[name], name not in self.unidentifiable)
            for name, value in self.estimates.items()
        ]
        return pd.DataFrame(rows, columns=["name", "estimate", "low", "high", "identifiable"])

    def shown_frame(self) -> "pd.DataFrame":
        rows = [
            (
                name,
                own.estimate,
                *words.ends_shown(own.interval, own.named_ends),
                name not in self.unidentifiable,
            )
            for name, own in self.profiles.items()
        ]
        return frame_of(rows, ["name", "estimate", "low", "high", "identifiable"])

    def residuals(self) -> "pd.DataFrame":
        """One row per measurement: series, t, observed, fitted, and residual in standard errors."""
        import pandas as pd

        problem = self.problem
        return pd.DataFrame(
            {
                "series": [one.label for one in problem.series for _ in one.times],
                "t": np.concatenate([one.times for one in problem.series]),
                "observed": problem.values,
                "fitted": self.means,
                "residual": self.standardized,
            }
        )

    @lazy
    def curves(self) -> list[Curve]:
        if self.failed:
            return curves_at(landscape_of(self.problem), self.point)
        return curves_with_bands(landscape_of(self.problem), self.point, self._state["profiles"])

    @lazy
    def _finished(self) -> stages.State:
        if self._state["stage"] == stages.FINISHED:
            return self._state
        with progress("Following R₀ and stability") as bar:
            return stages.run_until(stages.FINISHED, self.problem, self._state, None, bar.reach)

    @lazy
    def _r0_or_reason(self) -> Profile | str:
        if self.failed:
            return ""
        try:
            value = reproduction_number(self.model, *self.problem.setting(self.point))
        except InputError as error:
            return str(error)
        return r0_profile(value, [walk for walk in self._finished["probes"] if "r0" in walk])

    @property
    def r0(self) -> Profile | None:
        return None if isinstance(found := self._r0_or_reason, str) else found

    @property
    def r0_sentence(self) -> str:
        """Empty for a model with no disease."""
        if isinstance(found := self._r0_or_reason, str):
            return found if infected_classes(self.model) or "I" in self.model.variable_names else ""
        rivals = [
            o["point"]
            for o in self._state["optima"]
            if any(self.problem.named(o["point"]) == r.estimates for r in self._plausible_rivals)
        ]
        others = np.exp(consequences.log_r0(self.problem, np.array(rivals))).tolist()
        allowed = found.values[found.rises <= THRESHOLD][[0, -1]].tolist()
        sentence = words.r0(found.estimate, found.interval, found.ends, others, allowed)
        return self._for_the_first(sentence)

    @property
    def _plausible_rivals(self) -> list[Rival]:
        return [rival for rival in self.rivals if rival.rise <= THRESHOLD and not rival.is_alias]

    def _for_the_first(self, sentence: str) -> str:
        return words.in_experiment(self.problem.experiments[0].name, sentence)

    @lazy
    def stability(self) -> Robustness:
        if self.failed:
            return Robustness(None, words.FAILED)
        found = consequences.equilibria_of(self.problem, self.point)
        is_on_a_continuum = found and found.continua and all(e.stability != "stable" for e in found)
        if not found or is_on_a_continuum:
            return Robustness(None, words.no_verdict(has_equilibria(self.model)))
        tried = [
            pair
            for task in self._finished["judged"]
            for pair in zip(task["points"], task["verdicts"], strict=True)
        ]
        own = tried[0][1]
        if own is None:
            return Robustness(None, words.UNDETERMINED_AT_THE_OPTIMUM, len(tried))
        changed = [(point, verdict) for point, verdict in tried if verdict not in (own, None)]
        if changed:
            point, other = min(changed, key=lambda pair: math.dist(pair[0], self.point))
            values = self.problem.named(point)
            sentence = self._for_the_first(words.verdict_changes(own, other, values))
            return Robustness(False, sentence, len(tried), values)
        undecided = sum(verdict is None for _, verdict in tried)
        sentence = words.verdict_holds(own, len(tried), undecided, found.complete)
        return Robustness(None if undecided else True, self._for_the_first(sentence), len(tried))

    def methods(self) -> str:
        """A paragraph for a paper: what was fitted, how, and with what result."""
        if self.failed:
            return " ".join([self.headline(), *self.warnings])
        problem, state, data = self.problem, self._state, self.problem.measurements
        free = {unknown.slot for unknown in problem.unknowns}
        given = [*self.parameters.items(), *((f"{k}(0)", v) for k, v in self.initial.items())]
        following = {f"{k}(0)": text for k, text in self.model.start_texts.items()}
        set_starts = problem.setting(self.point)[1]
        fixed = {
            name: value if name.removesuffix("(0)") in set_starts else following.get(name, value)
            for slot, (name, value) in enumerate(given)
            if slot not in free
        }
        effort, lines = (state["descents"], state["confirmations"], state["seed"]), self._lines()
        return " ".join(
            [
                fit_methods.model_and_data(
                    self.model.equations, problem.observe, len(problem.values),
                    {e.name: data.moment(e.name) for e in problem.experiments}, data.time,
                    data.unit,
                ),
                fit_methods.estimation(problem.names, fixed, self.error, self.spread),
                fit_methods.search(__version__, *effort),
                fit_methods.results(lines, self.log_likelihood, self.aic, problem.estimated),
                *([self.r0_sentence] if self.r0 else []),
                *([self.stability.sentence] if self.stability.tried else []),
                *self.warnings,
            ]
        )  # fmt: skip

    def _about_the_search(self) -> Iterator[str]:
        state, best = self._state, self._state["optima"][0]
        if not best["is_settled"] or any(walk["end"] == BETTER for walk in state["profiles"]):
            yield words.STILL_IMPROVING
        elif state["confirmations"] < 2:
            yield words.found_once(state["descents"])
        if landscape_of(self.problem).placing_jumps and self.model.system.events:
            yield words.JUMPY
        if best["is_aliased"]:
            yield words.FASTER_THAN_THE_ROWS
        for rival in self.rivals:
            if not rival.is_alias:
                values = {name: rival.estimates[name] for name in rival.differing}
                yield words.rival(values, rival.rise, rival.rise <= THRESHOLD)
        if any(rival.is_alias for rival in self.rivals):
            yield words.ALIASES

    def _about_what_is_open(self, on_ridges: set[str]) -> Iterator[str]:
        for ridge in self.ridges:
            yield words.ridge(
                ridge.names, [(c.weights, c.is_sum, c.value) for c in ridge.determined]
            )
        for unknown, (name, profile) in zip(
            self.problem.unknowns, self.profiles.items(), strict=True
        ):
            ends = profile.named_ends
            bounds = [x for x, end in zip(profile.interval, ends, strict=True) if end == BOUND]
            if bounds and name not in on_ridges:
                near = (x for x in bounds if math.isclose(x, profile.estimate, rel_tol=_ON_A_BOUND))
                if CLOSED in ends and (bound := next(near, None)) is not None:
                    yield words.on_a_bound(name, bound)
                else:
                    yield words.reaches_bounds(name, bounds, {*ends} <= {OPEN, BOUND})
            elif OPEN in ends and UNDECIDED not in ends and name not in on_ridges:
                is_open = (profile.ends[0] != CLOSED, profile.ends[1] != CLOSED)
                own = (*self.model.parameters, *self.model.variables)[unknown.slot]
                is_held = unknown.is_logarithm and own.may_be_negative and not is_open[1]
                is_held &= unknown.slot < len(self.model.parameters)
                is_held &= profile.estimate < _AT_ZERO * profile.interval[1]
                sentence = words.open_ended(name, profile.interval, is_open, unknown.low)
                yield sentence + words.HELD_AT_ZERO * is_held
            allowed = profile.values[profile.rises <= THRESHOLD][[0, -1]].tolist()
            for end, last in zip(profile.ends, allowed, strict=True):
                if end == UNDECIDED:
                    yield words.undecided_end(name, last)

    def _about_the_sample(self) -> Iterator[str]:
        if self.error == NEGATIVE_BINOMIAL and min(self._spreads) > DISPERSIONS[1] / 2:
            yield words.NO_OVERDISPERSION
        elif self.error != POISSON:
            coverage = residuals.expected_coverage(self.problem, THRESHOLD)
            if coverage < _NOTABLY_LOW:
                yield words.small_sample(len(self.problem.values), len(self.estimates), coverage)
