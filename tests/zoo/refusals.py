"""Each reason that a function may give for refusing, and how to tell that it is true."""

import re

import numpy as np

import ecoepi
from tests.support import python_rates
from tests.zoo.checks import LASTING


def _without_the_disease(it):
    start = it.start | dict.fromkeys(it.facts["infected"], 0.0)
    return ecoepi.find_outcome(it.model, it.parameters, start)


def _has_jumps(it):
    return bool(re.search(r"[<>]|heav|floor|mod|if\b", it.equations))


def _is_not_periodic(it):
    has_a_rhythm = re.search(r"\b(sin|cos|mod|floor|every)\b", it.equations)
    return not has_a_rhythm


def _stops(it):
    return it.outcome.fate in ("unbounded", "reached-zero", "stopped", "collapse")


def _has_no_derivative(it):
    end = it.outcome.equilibrium
    return end is not None and (end.eigenvalues is None or bool(re.search("max|min", it.equations)))


def _can_be_negative(it):
    """Whether some variable falls at 0, in a state with the others positive."""
    rates, generator = python_rates(it.model, it.parameters), np.random.default_rng(0)
    sizes = np.array([value or 1.0 for value in it.start.values()])
    states = sizes * 10 ** generator.uniform(-3, 3, (300, len(sizes)))
    faces = 1 - np.eye(len(sizes))
    return any(rates(state * face)[k] < 0 for state in states for k, face in enumerate(faces))


REASONS = {
    r"needs a second parameter": lambda it: len(it.values) < 2,
    r"is in discrete time": lambda it: it.has_steps,
    r"has events|model with events": lambda it: it.has_events,
    r"depends? on the time t|depend on time": lambda it: it.has_time,
    r"do not depend on time": lambda it: not it.has_time and not it.has_events,
    r"none that the clock repeats": _is_not_periodic,
    r"switch at which the rates jump|rates jump": _has_jumps,
    r"marked as infected|no R₀.*#: infected": lambda it: not it.facts["infected"],
    r"could be an epidemic|as well be": lambda it: not it.facts["infected"],
    r"no population persists": lambda it: not _without_the_disease(it).persisting,
    r"Without the disease the run.*grows without bound": (
        lambda it: _without_the_disease(it).fate == "unbounded"
    ),
    r"no Lyapunov spectrum": _stops,
    r"the rates have no derivative": _has_no_derivative,
    r"can take \w+ below 0": _can_be_negative,
    r"so there is no steady harvest": lambda it: it.outcome.fate not in LASTING,
    r"jump in the equations that depends on": _has_jumps,
    r"a condition sets it off": lambda it: "when" in it.equations,
    r"is part of the event": lambda it: it.has_events,
    r"no paper|not from a paper": lambda it: it.model.citation is None,
    r"individuals\. Lower the size": lambda it: max(it.start.values()) > 1e9,
}


# Seasons and pulses are no reason for these checks' functions to refuse.
_WITH_PERIODIC_STATES = ("sensitivities", "regimes", "basins", "clearing")
_FOR_MAPS = (*_WITH_PERIODIC_STATES, "equilibria", "diagram", "orbits", "exponents", "fitting")


def assert_is_true(refusal, it, check=""):
    if check in _FOR_MAPS and not it.has_time:
        assert "discrete time" not in str(refusal)
    if check in _WITH_PERIODIC_STATES and "equilibria do not apply" in str(refusal):
        assert _is_not_periodic(it), f"It has periodic states in their place: {refusal}"
    reasons = [holds for pattern, holds in REASONS.items() if re.search(pattern, str(refusal))]
    assert reasons, f"An unknown reason: {refusal}"
    assert any(holds(it) for holds in reasons), f"A false reason: {refusal}"
