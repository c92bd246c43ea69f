"""Why there are no elasticities."""

import math

NO_DERIVATIVE = "The equations have no derivative here, so there are no elasticities."
SINGULAR = (
    "The Jacobian is singular here, as at a fold or on a line of equilibria, "
    "so the equilibrium has no single response to a parameter."
)
ALL_ZERO = "Everything is 0 here, so there is no relative change."
TIE = "Two routes of infection tie for R₀, so it has no single slope."
ALONG_A_CYCLE = "The elasticities of R₀ along a cycle are not computed."
NO_DISEASE_FREE_STATE = (
    "No isolated disease-free state with anyone alive was found, so R₀ has no elasticities."
)
LEFT_ANYWAY = "The healthy do not stay in this state, so its R₀ does not decide an invasion."


def none_for(r0: float) -> str:
    what = "not defined" if math.isnan(r0) else "unbounded" if r0 else "0"
    return f"R₀ is {what} here, so it has no elasticities."
