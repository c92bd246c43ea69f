"""The Radau IIA methods: collocation at the right Radau points of a step.

Source: Hairer and Wanner, Solving Ordinary Differential Equations II.
"""

import numpy as np
from numpy.polynomial import Legendre

from ecoepi.numerics.arrays import Array


def radau_nodes(stages: int) -> Array:
    """As shares of the step: the zeros of the difference of two shifted Legendre polynomials."""
    nodes = np.sort((Legendre.basis(stages) - Legendre.basis(stages - 1)).roots().real + 1) / 2
    nodes[-1] = 1.0  # exactly, where the root has its rounding
    return nodes
