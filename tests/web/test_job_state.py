import json
import math

import numpy as np
import pytest

from ecoepi.errors import InputError
from ecoepi.web.views.shared.job_state import (
    FLAG,
    Count,
    Many,
    Maybe,
    Numbers,
    OneOf,
    Packed,
    Real,
    Record,
    Row,
    UpTo,
)

STATE = Record(
    done=Count(5),
    time=Real(above=0),
    ending=Maybe(OneOf(("fold", "hopf"))),
    nodes=Numbers(UpTo(3), 2, is_positive=True),
    codes=Packed(UpTo(4), within=(0, 9), dtype=np.uint8),
    runs=Many(Row(cell=Count(9), is_new=FLAG), 2),
)
VALUES = {
    "done": 5,
    "time": 0.1,
    "ending": "hopf",
    "nodes": np.array([[1 / 3, 2]]),
    "codes": np.array([0, 9]),
    "runs": [{"cell": 3, "is_new": True}],
}


@pytest.mark.parametrize(
    "changes", [{}, {"ending": None, "nodes": np.empty((0, 2)), "codes": np.empty(0)}]
)
def test_a_state_comes_back_exactly(changes):
    sent = json.dumps(STATE.encode(VALUES | changes))
    np.testing.assert_equal(STATE.decode(json.loads(sent)), VALUES | changes)


@pytest.mark.parametrize(
    "damage",
    [
        *({"done": value} for value in (6, -1, math.nan, "1", None, [1])),
        *({"time": value} for value in (0, math.inf, 10**400)),
        *(
            {"nodes": value}
            for value in ([[1, 2]] * 4, [1, 2], [[1, 0]], [[1, None]], [[1], [1, 2]], 1, {})
        ),
        *(
            {"codes": Packed(0, dtype=np.uint8).encode(v)}
            for v in ([10], np.zeros(5), np.zeros(10**6))
        ),
        *({"codes": value} for value in ("AAAA", "é", None, STATE.encode(VALUES)["codes"][:8])),
        *({"runs": value} for value in ([[1, 1]] * 3, [[1]], [[1, 2]], [3], "ab")),
        {"ending": 2},
        {"unknown": 1},
    ],
)
def test_a_damaged_or_oversized_state_is_refused(damage):
    with pytest.raises(InputError, match="damaged"):
        STATE.decode(STATE.encode(VALUES) | damage)
