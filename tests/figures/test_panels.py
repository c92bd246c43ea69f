import numpy as np

from ecoepi.figures.panels import by_size


def test_four_curves_that_all_swing_share_three_panels_by_size():
    swings = 2 + np.sin(np.linspace(0, 600, 6000))
    states = np.outer(swings, [4, 1, 3, 2])
    assert by_size(states, range(4)) == ((0, 2), (1,), (3,))
    assert by_size(states, [0, 1]) == ((0,), (1,))
