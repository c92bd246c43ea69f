"""Why there are no elasticities."""

import math

from ecoepi.model.notation import listed, name_to_text

NO_DERIVATIVE = "The equations have no derivative here, so there are no elasticities."
SINGULAR = (
    "The Jacobian is singular here, as at a fold or on a line of equilibria, "
    "so the equilibrium has no single response to a parameter."
)
ALL_ZERO = "Everything is 0 here, so there is no relative change."
NO_MEANS = "Every mean is 0 here, so there is no relative change."
MULTIPLIER_OF_ONE = (
    "A multiplier is 1 here, as at a fold or on a line of states, "
    "so the state has no single response to a parameter."
)
TIE = "Two routes of infection tie for R₀, so it has no single slope."
ALONG_A_CYCLE = "The elasticities of R₀ along a cycle are not computed."
LEFT_ANYWAY = "The healthy do not stay in this state, so its R₀ does not decide an invasion."


def none_for(r0: float) -> str:
    what = "not defined" if math.isnan(r0) else "unbounded" if r0 else "0"
    return f"R₀ is {what} here, so it has no elasticities."


def in_balance(names: list[str]) -> str:
    return (
        f"{_left_out(names)}: the least change in one alone breaks a balance, as of births and "
        "deaths, and the population no longer stays as it is."
    )


def leaping(names: list[str]) -> str:
    return (
        f"{_left_out(names)}: R₀ jumps or ceases to exist at the least change, as when that "
        "breaks a balance of births and deaths."
    )


def no_slope(names: list[str]) -> str:
    return (
        f"{_left_out(names)}: the result has no slope there, as when the least change breaks a "
        "balance of births and deaths, or leaves the forcing without a common period."
    )


def _left_out(names: list[str]) -> str:
    return f"{listed(list(map(name_to_text, names)))} {'are' if len(names) > 1 else 'is'} left out"
