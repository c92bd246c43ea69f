"""A share lies between 0 and 1, counts hosts only, and is given only if its whole is known."""

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.outcomes.shares import infected_shares
from ecoepi.model.state_space import state_space

MARK = "\nI(0) = 1 #: infected"
BIRTHS = "S' = 20 - b*S*I - m*S; I' = b*S*I - (g + m)*I; b = 0.01; g = 0.3; m = 0.02"


def shares(text, *state):
    model = ecoepi.parse(text)
    return infected_shares(state_space(model, *model.vectors(None, None)), np.array(state, float))


@pytest.mark.parametrize(
    ("text", "state", "expected"),
    [
        ("p' = p*(1 - p)*(p - a); a = 0.25; p(0) = 0.3 #: infected", [1], [1]),
        (
            "I' = b*B*(N - I) - g*I; B' = e*I - m*B; b = 1e-3; N = 1000; g = 0.2; e = 0.05; m = 0.2"
            + MARK,
            [200, 50],
            [0.2],
        ),
        (
            "I' = 0.001*B*(1000 - I) - 0.2*I; B' = 0.05*I - 0.2*B + 0.1*B*(1 - B/500)" + MARK,
            [200, 50],
            [0.2],
        ),
        ("I' = I*(b*(N - I) - g); b = 0.002; N = 1000; g = 1" + MARK, [500], [0.5]),
        (BIRTHS + "; R' = g*I - m*R" + MARK, [30, 60, 910], [0.06]),
        (BIRTHS + "; R' = g*I - m*R; C' = b*S*I" + MARK, [30, 60, 910, np.nan], [0.06]),
        (
            "S' = 20 - 0.01*S*I - 0.02*S; I' = 0.01*S*I - 0.42*I; R' = 0.3*I - 0.02*R; D' = 0.1*I"
            + MARK,
            [40, 10, 150, np.nan],
            [0.05],
        ),
        (BIRTHS + "; R' = g*I" + MARK, [30, 60, np.nan], []),
        (BIRTHS + "; deaths' = g*I" + MARK, [30, 90, np.nan], [0.75]),
        (BIRTHS + "; R' = g*I - m*R; W' = g*I/2 - W" + MARK, [30, 60, 910, 9], [0.06]),
        (BIRTHS + MARK, [30, 60], []),  # g may kill, or cure
        (BIRTHS.replace("; g = 0.3", "") + "\ng = 0.3 #: virulence" + MARK, [30, 90], [0.75]),
        (
            "S' = m*N - b*S*I - m*S + w*(N - S - I); I' = b*S*I - (g + m)*I; N = 500" + MARK,
            [100, 50],
            [0.1],
        ),
        (
            "S' = -b*S*V + g*I; I' = b*S*V - g*I; U' = A - c*U*I - m*U; V' = c*U*I - m*V; "
            "A = 5; b = 2; c = 3; g = 0.5; m = 0.1" + MARK,
            [75, 25, 45, 5],
            [0.25, 0.1],
        ),
        ("S' = -S*I + I/2000; I' = 1000*S*I - I/2" + MARK, [0.003, 1], [0.25]),
        ("I' = I*(0.4 - 0.5*I)" + MARK, [0.8], []),
        ("I' = 2*I*(1 - I) - I/2" + MARK, [1.5], []),
    ],
)
def test_shares(text, state, expected):
    assert shares(text, *state) == pytest.approx(expected)
