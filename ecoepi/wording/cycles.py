"""What is said of cycles, their families and Lyapunov exponents."""

from collections.abc import Sequence

from ecoepi.errors import shorten
from ecoepi.numerics.arrays import Eigenvalues
from ecoepi.wording.numbers import multiplier_list

# Why a continuation that ends as "lost" stopped. Each completes a sentence after its colon.
CAUSES = {
    "integration": "the equations could not be integrated round the cycle",
    "no-jacobian": "the equations have no finite derivatives there",
    "newton": "Newton’s method did not converge",
    "singular": "the linearised equations are singular, so they give no one way on",
    "not-isolated": "a second multiplier is 1, so the cycle is not isolated, as around a centre",
    "kink": "it shrinks into an equilibrium that lies on a kink of the rates",
    "overflow": "disturbances grow too fast to be computed",
    "mesh": "no mesh of a permitted size resolves the cycle",
    "left-the-branch": "even the shortest step turned sharply, or landed on another branch",
    "no-branch": "the cycles that start there would have negative populations",
    "stalled": "the steps became too short to make progress",
    "steps": "it reached the limit on the number of steps",
    "work": "it reached the limit on the work spent on one family",
    "halted": "the parameters come to a halt while the state moves on",
    "not-reached": "a test changes sign there, but Newton’s method found no such point",
    "unlocated": "the special point in which it seems to end could not be located",
}
ENDINGS = {
    "range": "It leaves the range.",
    "hopf": "It shrinks into another Hopf point.",
    "loop": "Its period grows without bound: it ends in a loop through one or more saddles "
    "(homoclinic or heteroclinic).",
    "collapse": "Its crashes deepen past 1e−43 of the peak as it nears a heteroclinic loop "
    "on the boundary: the populations collapse.",
    "boundary": "A population fades from it, and it merges with a cycle that lacks that one.",
    "neutral": "The cycles exist at this one value only, as around a centre.",
    "lost": "It could not be followed further.",
    "saddle-node": "Its period grows without bound: two equilibria are born on the cycle and "
    "block it (a saddle-node on an invariant circle).",
    "switch": "It reaches a switch at which the rates jump, and is not followed across that.",
    "halving": "Its two halves become alike, and it merges with a cycle of half its period.",
    "closed": "It comes back round to where it began.",
    "unstable": "It is so unstable by then that it is not followed further.",
} | {cause: f"It could not be followed further: {why}." for cause, why in CAUSES.items()}
ORIGINS = {
    "hopf": "Cycles born at",
    "period-doubling": "Doubled cycles, from",
    "invasion": "Cycles with the invader, from",
    "merger": "The cycles that these merge with, near",
    "run": "The run’s own cycle, at",
}
SPECIAL_POINTS = {
    "fold": "Two cycles meet and vanish (a fold of cycles)",
    "period-doubling": "The period doubles",
    "torus": "A second rhythm appears (a torus)",
    "invasion": "An absent population can enter the cycle",
    "branch-point": "Other cycles branch off",
}
VERDICTS = {
    "stable": "Nearby runs close in on it.",
    "unstable": "Some nearby runs leave it, for instance when an absent population is added.",
    "marginal": "Nearby runs neither close in nor leave, as around a centre.",
    "undetermined": "Its multipliers are not accurate enough to say whether nearby runs close in.",
}
CYCLES, EXPONENTS = "Cycles and their multipliers", "Lyapunov exponents"
NO_CYCLE = "No cycle was found for this run."
NO_MULTIPLIERS = "The run repeats itself, but its multipliers could not be computed."


def public_ending(reason: str) -> str:
    """The word that results give for a key of `ENDINGS`."""
    return "lost" if reason in CAUSES else reason


def cycle_facts(period: float, stability: str, multipliers: Eigenvalues) -> str:
    return f"Period {period:.8g}, {stability}. Multipliers: {multiplier_list(multipliers)}"


def family_note(origin: str, value: float, explanation: str) -> str:
    heading = "The family born at" if origin == "hopf" else ORIGINS[origin]
    return f"{heading} {value:.6g}: {explanation}"


def both_endings(first: str, last: str) -> str:
    if first == last:
        return f"Both ways: {ENDINGS[last]}"
    return f"One way: {ENDINGS[first]} The other way: {ENDINGS[last]}"


def refusal_of_steps(results: str) -> str:
    return (
        f"The model is in discrete time, and here {results.lower()} are followed only for "
        "differential equations. A map's cycles are among its periodic states, unless it depends "
        "on t with no period."
    )


def refusal_of_events(results: str, event: str) -> str:
    return (
        f"{results} are not computed for a model with events, and this one has {shorten(event)}. "
        "Simulate it instead."
    )


def refusal_of_forcing() -> str:
    return f"{CYCLES} are not computed for equations that depend on the time t. Simulate them."


def refusal_of_switches(results: str, names: Sequence[str]) -> str:
    return (
        f"{results} are not computed across a switch at which the rates jump, and these equations "
        f"have one in {', '.join(names)}. Simulate it, or smooth the switch with tanh."
    )


def no_spectrum(reason: str) -> str:
    return f"There is no Lyapunov spectrum for this run. {reason}"


def no_jacobian(time: float) -> str:
    return f"After t = {time:.4g} it reaches a kink or a 0/0, where the rates have no derivative."


def not_followed(time: float) -> str:
    return f"Its disturbances cannot be followed past t = {time:.4g}."


_NO_CHAOS = ". That is no chaos here: the run lies on a state that repels its neighbours."
_APART = {
    "chaos": ", the mark of chaos.",
    "undecided": ". That is the mark of chaos only if the run stays as it is, which is undecided.",
    "collapse": ". That is no chaos here: the run collapses.",
    "unbounded": ". That is no chaos here: the run grows without bound.",
    "reached-zero": ". That is no chaos here: a population reaches zero.",
    "stopped": ". The run could not be followed far enough to tell whether that is chaos.",
}


def chaos_verdict(sign: int, is_invaded: bool, totals: bool, fate: str) -> str:
    """`sign` is that of the run's largest exponent; 0 if it is within its error of zero.

    Only the judge's `fate` can call a run chaotic.
    """
    subject = "the others" if totals or is_invaded else ""
    largest = f"The largest of {subject}" if subject else "The largest"
    verdict = {
        1: f"{largest} is positive: neighbouring runs drift apart{_APART.get(fate, _NO_CHAOS)}",
        0: f"{largest} cannot be told from zero: a cycle or the like, or too short a run to say.",
        -1: f"{f'All {subject}' if subject else 'All'} are negative: neighbouring runs converge, "
        "so there is no chaos.",
    }[sign]
    asides = [
        "Each conserved total has an exponent of exactly 0." if totals else "",
        "A positive exponent of an absent population means only that it could invade."
        if is_invaded
        else "",
    ]
    return " ".join(filter(None, [*asides, verdict]))
