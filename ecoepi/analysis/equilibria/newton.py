"""Newton's method on a face: to polish a known root, or to search where algebra cannot."""

import numpy as np
import sympy
from scipy.linalg.lapack import dgesv

from ecoepi.analysis.equilibria.plan import Face
from ecoepi.model.compile.logarithms import without_cancellation
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.definition import Array
from ecoepi.model.system import System, derivative
from ecoepi.runtime.caches import shared

EPSILON = float(np.finfo(float).eps)
POLISHED = 1e-12  # relative error that a polished root must be within
SEARCH_STARTS = 300
SEARCH_ITERATIONS = 80
SAME_ROOT = 1e-6
# Rates that only tend to zero at the boundary or at infinity mimic a singular root out there.
SINGULAR_RANGE = (1e-5, 1e5)


class FaceEquations:
    """Rates, the sizes of their terms, and slopes, in the variables present on a face."""

    def __init__(self, system: System, face: Face) -> None:
        self.size, self.present = len(system.variables), list(face.present)
        variables = [system.variables[index] for index in face.present]
        # Dividing by the variable removes the root on the boundary, which would attract Newton.
        rates = [
            sympy.Add(*(term / x for term in sympy.Add.make_args(rate))) if x in variables else rate
            for x, rate in zip(system.variables, face.rates, strict=True)
        ]
        self.can_underflow = [index for index in face.present if rates[index].has(sympy.exp)]
        accurate = [without_cancellation(rate) for rate in rates]
        slopes = [derivative(rate, x) * x for rate in rates for x in variables]
        self.function = NativeFunction(
            [*accurate, *map(MAGNITUDE, accurate), *slopes], system.variables, system.parameters
        )

    def __call__(self, states: Array, parameters: Array) -> tuple[Array, Array, Array]:
        """The slopes are with respect to the logarithms of the variables."""
        values, n = self.function(states, parameters), self.size
        slopes = values[:, 2 * n :].reshape(len(states), n, len(self.present))
        return values[:, :n], values[:, n : 2 * n], slopes


face_equations = shared()(FaceEquations)


def polish(equations: FaceEquations, state: Array, width: float, parameters: Array) -> Array | None:
    """Refine a root known to a relative `width`; None if doubles cannot pin it down."""
    present, polished = equations.present, state.copy()
    for _ in range(3):
        rates, sizes, slopes = (part[0, present] for part in equations(polished[None], parameters))
        *_, inverse, singular = dgesv(slopes, np.eye(len(present)))
        step, amplified = inverse @ rates, float((np.abs(inverse) @ sizes).max())
        length = float(np.abs(step).max())
        if singular or not length <= min(width, 1e-3):
            break
        polished[present] *= 1 - step
        if amplified * (EPSILON + 10 * length**2) <= POLISHED:
            return polished
    return None


def search(equations: FaceEquations, parameters: Array) -> tuple[list[Array], list[Array]]:
    """Regular and singular roots reached from starts spread over many orders of magnitude."""
    present = equations.present
    spreads = np.resize([1.0, 3.0, 8.0], SEARCH_STARTS if present else 1)[:, None]
    normal = np.random.default_rng(0).standard_normal((len(spreads), len(present)))
    states = np.zeros((len(spreads), equations.size))
    states[:, present] = np.exp(spreads * normal)
    with np.errstate(all="ignore"):
        for _ in range(SEARCH_ITERATIONS if present else 0):
            residuals, slopes = _scaled(equations, states, parameters)
            usable = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
            states, residuals, slopes = states[usable], residuals[usable], slopes[usable]
            steps = (np.linalg.pinv(slopes, 1e-13) @ residuals[..., None])[..., 0]
            longest = np.abs(steps).max(axis=1, keepdims=True, initial=0)
            states[:, present] *= np.exp(-steps / np.maximum(longest, 1))
            if (longest < 1e-14).all():
                break
        residuals, slopes = _scaled(equations, states, parameters)
        solved = (np.abs(residuals) < 1e-12).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        # A rate that has underflowed, such as exp(-x) far out, is not zero.
        _, sizes, _ = equations(states, parameters)
        solved &= (sizes[:, equations.can_underflow] > 1e-250).all(axis=1)

    regular: list[Array] = []
    singular: list[Array] = []
    for state, slope in zip(states[solved], slopes[solved], strict=True):
        is_regular = not present or np.linalg.svd(slope, compute_uv=False)[-1] > 1e-7
        low, high = SINGULAR_RANGE
        if not is_regular and not low < state[present].min() <= state.max() < high:
            continue
        group = regular if is_regular else singular
        if not any(np.allclose(state, other, rtol=SAME_ROOT, atol=0) for other in group):
            group.append(state)
    return regular, singular


def _scaled(equations: FaceEquations, states: Array, parameters: Array) -> tuple[Array, Array]:
    rates, sizes, slopes = equations(states, parameters)
    scale = np.maximum(sizes, np.abs(slopes).sum(axis=2))
    scale[scale == 0] = 1.0
    return rates / scale, slopes / scale[..., None]
