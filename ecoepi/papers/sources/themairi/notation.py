"""The model, abbreviations and standing assumptions of Al Themairi and Alqudah."""

from ecoepi.catalog import load
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import exists

N = Notation(
    load("holling-predator-disease"),
    """
    X2 = w/c; Z2 = (c*(1 - delta1) - w)/(m*c)
    X3 = (-(c + n - delta2*beta) + sqrt((c + n - delta2*beta)^2 + 4*c*beta*delta2))/(2*c*beta)
    Xs = (w + e*Y)/c; Zs = ((1 + beta*Xs)*(delta2 - c*Xs) - n*Xs)/(e*(1 + beta*Xs))
    D1 = beta*e^2*(m - e/c)
    D2 = m*e*(c + n + beta*(2*w - delta2) - c/m) - e^2*(1 - beta*(1 - 2*w/c - delta1))
    D3rest = m*(c*delta2 + w*(beta*(delta2 - w) - (c + n))) - e*c*(1 - delta1)
    D3term = e*w*(beta*(1 - delta1 - w/c) - 1)
    J11 = 1 - 2*X - Y/(1 + beta*X)^2 - m*Z - delta1
    J22 = c*X + e*Z + n*X/(1 + beta*X) - delta2; J33 = c*X - e*Y - w
    K = c*(1 + beta) + n + c/m
    u = min(delta2, w); D = 1 - delta1 + u; eps = 1/beta
    """,
    assumptions=("delta1 < 1", "delta1 > delta2"),
    example={"delta1": 0.4, "delta2": 0.33},
)
ALL = "X Y Z"
INTERIOR_EXISTS = exists("E*", ALL)
