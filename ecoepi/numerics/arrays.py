"""The types of arrays."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Eigenvalues = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
