"""The model, abbreviations and standing assumptions of Ali."""

from ecoepi.catalog import load
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import exists

N = Notation(
    load("shared-disease"),
    """
    L = w7 + w10 + w11; A = w5 + x; B = w5 + y; C = y*(w1*x - L) + w2*x
    G = (w13 + w14)*A - e2*w4*x; D = B*G + w9*y*A
    B1 = w1; B2 = w1*(w2 + w6) - (L + w1 + w2*(1 + w1)); B3 = w2*w7 + L - L*(w2 + w6)
    f11 = 1 - (w2 + w6 + 2*x + (1 + w1)*y); f12 = w7 - (1 + w1)*x; f22 = w1*x - L
    f33 = e1*w3*x/A - (w8*y/B + w12); f44 = e2*w4*x/A - (w13 + w14)
    """,
    ("e1 < 1", "e2 < 1"),
)
SET_33 = {
    "w1": 0.6, "w2": 0.5, "w3": 0.75, "w4": 0.5, "w5": 0.5, "w6": 0.1, "w7": 0.05, "w8": 0.2,
    "w9": 0.25, "w10": 0.05, "w11": 0.1, "w12": 0.001, "w13": 0.05, "w14": 0.01,
    "e1": 0.7, "e2": 0.4,
}  # fmt: skip
ALL, NO_PREDATORS = "x y z w", "x y"
E1_EXISTS, E2_EXISTS = exists("E₁", NO_PREDATORS), exists("E₂", ALL)
