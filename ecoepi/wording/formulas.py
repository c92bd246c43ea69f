"""The words beside the formulas of an analysis."""

from collections.abc import Sequence
from itertools import pairwise, product

from ecoepi.model.notation import listed, name_to_text

REAL_ROOT = "the root is real"
NEGATIVE_EIGENVALUE = "an eigenvalue is negative"
POSITIVE_EIGENVALUE = "an eigenvalue is always positive"
ZERO_EIGENVALUE = (
    "an eigenvalue is always 0, or a pair is imaginary, so the Jacobian cannot show that it is "
    "stable"
)
TOO_LONG = "the algebra is too long"
NO_RATIO = "the equations have no solution in closed form there"
EVERY_STATE = "The set of equilibria"
INFINITE = "it is infinite at these values"
NO_VALUE = "the equations or their derivatives have no value there"
ALONG_A_CYCLE = "without the disease the populations cycle, and R₀ along a cycle has no formula"
NO_HEALTHY_STATE = "its disease-free state has no closed form"
DISAGREES = "what was derived disagrees with the numerical engine"
TOO_MANY = "Equilibria with more than one population were not derived: there are too many."
UNCONFIRMED = "No parameters were found at which it exists, so it could not be checked."
COEFFICIENTS = (
    "Those use the coefficients of the characteristic polynomial of a block of the Jacobian, "
    "numbered from the second-highest power down:"
)
_MOST_OPEN_SIGNS = 10


def symbol_text(name: str) -> str:
    return name_to_text(name.removesuffix("*")) + "*" * name.endswith("*")


def scope(negative: Sequence[str]) -> str:
    others = f", with {listed([*map(name_to_text, negative)])} negative" * bool(negative)
    return (
        f"The formulas hold for all positive parameters{others}, except on a condition's own "
        "boundary. Stable means locally asymptotically stable."
    )


def outside(names: Sequence[str], has_the_start: bool, has_shares: bool) -> str:
    """`names` are of the parameters that are 0, or have changed their sign."""
    causes = [f"{name_to_text(name)} is 0 or has changed its sign" for name in names]
    causes += ["the start is not as they assume"] * (not has_the_start)
    causes += ["a share is 1 or more"] * (not has_shares)
    if not causes:
        return ""
    return f"The formulas may not apply now, since {listed(causes)}. Explore has the numbers."


def next_generation(place: str, classes: str) -> str:
    return (
        f"It is the spectral radius of FV⁻¹ at “{place}”, where that exists. F has the new "
        "infections and V all other "
        f"changes, of {classes}."
    )


def below_the_threshold(count: int) -> str:
    lead = "R₀ is below 1, so that a few cases die out,"
    return f"{lead} if" if count == 1 else f"{lead} under any of these, which all say the same:"


def exists_if(count: int) -> str:
    return ("It always exists.", "It exists if", "It exists if all of these hold:")[min(count, 2)]


def stable_if(count: int, may_be_absent: bool) -> str:
    lead = "Where it exists, it is" if may_be_absent else "It is"
    return (
        f"{lead} {('always stable.', 'stable if', 'stable if all of these hold:')[min(count, 2)]}"
    )


def never_stable(reason: str) -> str:
    if reason == ZERO_EIGENVALUE:
        return f"{reason[0].upper()}{reason[1:]}."
    return f"It is never stable: {reason}."


def state_of(name: str) -> str:
    return f"The equilibrium “{name}”"


def stability_of(name: str) -> str:
    return f"The stability of “{name}”"


def not_derived(subject: str, cause: str) -> str:
    return f"{subject} was not derived: {cause}."


def not_at_rest(cause: str) -> str:
    return f"{cause}, and formulas are derived only for the equilibria of differential equations."


def continuum(name: str) -> str:
    return f"There is a line, or a larger set, of equilibria: {name}."


def checked(count: int) -> str:
    return (
        f"All was compared with the numerical engine at {count} sets of parameters, on both sides "
        "of each condition unless it says otherwise."
    )


def one_sided(truth: bool) -> str:
    return "met in every sample, but not proved" if truth else "met in no sample, but not ruled out"


def purpose(reason: str) -> str:
    """Beside a condition that is false, the bare reason would read as a verdict."""
    return reason if reason in ("", "Routh-Hurwitz") else f"so that {reason}"


def cannot_invade(who: str) -> str:
    return f"{who} cannot invade"


def can_invade(who: str) -> str:
    return f"{who} can always invade"


def hurwitz(size: int, order: int, is_minor: bool) -> str:
    if order == size:
        return "no real eigenvalue has passed 0"
    return "oscillations die down" if is_minor and order == size - 1 else "Routh-Hurwitz"


def hurwitz_fails(size: int, order: int) -> str:
    return POSITIVE_EIGENVALUE if order == size else "a condition of Routh and Hurwitz always fails"


def descartes(signs: Sequence[int], constant: str) -> str:
    """What the signs of the coefficients prove, by Descartes' rule. 0 stands for an open sign.

    `constant` names the last coefficient.
    """
    marks = ", ".join("+−?"[(1, -1, 0).index(sign)] for sign in signs)
    lead = f"The signs of the coefficients are {marks}"
    unproved, degree = f"{lead}, which leaves the number of positive roots open.", len(signs) - 1
    if signs.count(0) > _MOST_OPEN_SIGNS:
        return unproved
    if signs[-1] or not signs[0]:
        counts = _counts(signs)
        proved = f"{lead}, so by Descartes' rule the number of positive roots is {_either(counts)}."
        return proved if len(counts) <= degree else unproved
    above, below = (_either(_counts([*signs[:-1], sign])) for sign in (1, -1))
    return (
        f"{lead}. By Descartes' rule the number of positive roots is {below} if {constant} is "
        f"negative, and {above} if it is positive."
    )


def _counts(signs: Sequence[int]) -> list[int]:
    patterns = product(*([sign] if sign else [1, -1] for sign in signs))
    changes = {sum(a != b for a, b in pairwise(pattern)) for pattern in patterns}
    return sorted({count for most in changes for count in range(most, -1, -2)})


def _either(counts: list[int]) -> str:
    return listed(list(map(str, counts))).replace(" and ", " or ")
