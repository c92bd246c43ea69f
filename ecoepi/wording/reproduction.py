"""What R₀ means here, or why there is none."""

import math

from ecoepi.model.definition import Model
from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.numbers import number

_NOT_MARKED = (
    "No variable is marked as infected, so there is no R₀. "
    "To mark one, write #: infected after its start."
)
FROM_OUTSIDE = "Infection arrives from outside, so there is no disease-free state and no R₀."
NO_HOSTS = "Without the disease no population persists from this start, so there is no R₀."
NO_MATRIX = (
    "The next-generation matrix does not exist in the disease-free state, so there is no R₀. "
    "The equations may have no derivative there, or an infected class that is never left."
)
BY_AN_EVENT = (
    "An event brings infection although no one is infected, so there is no disease-free state and "
    "no R₀. If it comes from a class that carries the disease, mark that one as infected too."
)
NEGATIVE_SEASON = (
    "New infections are negative for part of the period, or an infected class takes from another, "
    "so there is no R₀."
)
PERIODIC_METHOD = (
    "With seasons, R₀ is the number by which new infections must be divided for a few cases to "
    "neither grow nor fade from one period to the next (Bacaër). It is not that of the averages."
)
NO_MATRIX_OF_STEPS = (
    "In the disease-free state, new infections or the share of the infected that survives a step "
    "is negative or has no value, so there is no R₀."
)
CHANGES_ONCE = "The equations change once, at some time"
STEPWISE_METHOD = (
    "In discrete time, R₀ is the spectral radius of F(I − T)⁻¹, for the new infections F of a step "
    "and the survival T of the infected (Allen and van den Driessche)."
)
NO_LIMIT = (
    "Without the disease the run from this start grows without bound, and the number of cases that "
    "one case causes does not settle as it does, so there is no R₀."
)
GROWING_HOSTS = "the hosts, as they grow without bound"
THE_START = "the start, before the disease"
_ON_THE_THRESHOLD = 1e-10  # the precision of the matrices' entries


def not_marked(model: Model) -> str:
    if not (names := model.perhaps_infected):
        return _NOT_MARKED
    return (
        f"{could_be_either(model)} So nothing is assumed, and there is no R₀. For an epidemic, "
        f"write #: infected after the start of {listed(list(names))}; otherwise #: not infected."
    )


def could_be_either(model: Model) -> str:
    names = listed(list(map(name_to_text, model.perhaps_infected)))
    return (
        f"These equations could be an epidemic with {names} infected, but as well something "
        "else, such as a predator and its prey."
    )


def question(model: Model) -> str:
    names = list(map(name_to_text, model.perhaps_infected))
    verb = "Are" if len(names) > 1 else "Is"
    return f"{verb} {listed(names)} infected? The equations fit an epidemic, but also a consumer."


def headline(value: float, at_the_start: float | None, in_the_end: float | None) -> str:
    def shown(r0: float) -> str:
        return "∞" if math.isinf(r0) else number(r0, 3)

    if at_the_start is not None:
        return f"R₀ = {shown(value)} ({shown(at_the_start)} at the start)"
    if in_the_end is None or math.isnan(in_the_end):
        return f"R₀ = {shown(value)}"
    return f"R₀ = {shown(value)} at the start, {shown(in_the_end)} in the end"


def start_and_end(value: float, at_the_start: float | None, in_the_end: float | None) -> str:
    """Empty unless the two tell different stories."""
    if at_the_start is not None:
        return (
            f"At the start one case causes {number(at_the_start)}, so cases may rise at first. "
            f"Once the healthy have settled, it causes {number(value)}."
        )
    if in_the_end is None:
        return ""
    end = "no host is left" if math.isnan(in_the_end) else f"it is {number(in_the_end)}"
    return (
        f"R₀ is {number(value)} at the start. Even without the disease the susceptibles dwindle, "
        f"and nothing replaces them, so in the end {end}."
    )


def without_seasons(reason: str) -> str:
    return f"{reason}, so there is no R₀."


def no_healthy_state(fate: str, is_on_a_switch: bool) -> str:
    what = {
        "cycle": "cycles in a way that cannot be solved for",
        "chaos": "is chaotic",
        "quasi-periodic": "never repeats",
        "collapse": "collapses",
        "unbounded": "grows without bound",
        "reached-zero": "takes a population to zero",
    }.get(fate, "rests on a switch" if is_on_a_switch else "neither settles nor repeats")
    return f"Without the disease the run from this start {what}, so there is no R₀."


def healthy_cycle(period: float) -> str:
    return f"the cycle of the healthy, with period {number(period)}"


def meaning(value: float, is_left: bool = False) -> str:
    """`is_left` says that the state is unstable even without the disease."""
    if math.isnan(value):
        return "the next-generation matrix does not exist here"
    if math.isinf(value):
        return "nothing removes the infected here, so the disease invades"
    if abs(value - 1) < _ON_THE_THRESHOLD:
        return "exactly on the threshold"
    if is_left:
        return f"cases would {'spread' if value > 1 else 'fade'}, but the healthy do not stay here"
    return "the disease invades" if value > 1 else "a few cases die out"


def per_full_cycle(value: float, generations: int) -> str:
    return (
        f"Infection takes {generations} steps to come back to the same class, and R₀ counts one "
        f"step. Over the full cycle one case causes {number(value**generations)}."
    )


def counted(model: Model, classes: tuple[int, ...]) -> str:
    names = [name_to_text(model.variable_names[index]) for index in classes]
    inferred = [
        name for name, k in zip(names, classes, strict=True) if not model.variables[k].infected
    ]
    text = f"Counted as infected: {listed(names)}."
    if model.assumed_infected:
        text = f"Counted as infected, by the form of the equations: {listed(names)}."
    if inferred:
        verb = "are not marked, but carry" if len(inferred) > 1 else "is not marked, but carries"
        text += f" {listed(inferred)} {verb} infection too."
    return text
