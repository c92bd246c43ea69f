"""Special points from their defining equations: exact derivatives, and Newton from many starts.

It shares nothing with the engine but the parser. It takes two or three positive variables.
"""

import numpy as np
import sympy

_STEP = 1e-6


def _tensors(model, names, parameters):
    system = model.system
    moving = [system.parameters[model.parameter_names.index(name)] for name in names]
    values = zip(system.parameters, model.parameter_vector(parameters), strict=True)
    fixed = {symbol: value for symbol, value in values if symbol not in moving}
    entries, functions = [rate.xreplace(fixed) for rate in system.rates], []
    for _ in range(4):
        functions.append(sympy.lambdify([*system.variables, *moving], entries, cse=True))
        entries = [e.diff(x) for e in entries for x in system.variables] if _ < 3 else []

    def tensor(order, points):
        columns = np.broadcast_arrays(*functions[order](*points.T), points[:, 0])[:-1]
        return np.nan_to_num(np.stack(columns, 1)).reshape(-1, *[len(system.rates)] * (order + 1))

    return tensor


def _lyapunov(a, b, c):
    values, vectors = np.linalg.eig(a)
    rows, k, unit = np.arange(len(a)), values.imag.argmax(axis=1), np.eye(a.shape[1])
    q, p = vectors[rows, :, k], np.linalg.pinv(vectors)[rows, k]

    def bend(u, v):
        return np.einsum("nijk,nj,nk->ni", b, u, v)

    def solve(matrix, side):
        return (np.linalg.pinv(matrix) @ side[..., None])[..., 0]

    double = 2j * values.imag[rows, k, None, None] * unit - a
    total = np.einsum("nijkl,nj,nk,nl->ni", c, q, q, q.conj())
    total = total - 2 * bend(q, solve(a, bend(q, q.conj())))
    return (p * (total + bend(q.conj(), solve(double, bend(q, q))))).sum(axis=1).real


def _conditions(kind, tensor, points):
    size = points.shape[1] - 2
    a = tensor(1, points)
    trace, det = np.trace(a, 0, 1, 2), np.linalg.det(a)
    minors = (trace**2 - np.trace(a @ a, 0, 1, 2)) / 2
    shifted = trace[:, None, None] * np.eye(size) - a
    adjugate = shifted if size == 2 else minors[:, None, None] * np.eye(3) - a @ shifted
    if kind == "bogdanov-takens":
        pair = det, np.trace(adjugate, 0, 1, 2)
    elif kind == "zero-hopf":
        pair = det, trace
    elif kind == "cusp":
        v = adjugate @ np.array([1, 0.7, -1.9])[:size]
        v /= np.linalg.norm(v, axis=1, keepdims=True)
        pair = det, np.einsum("nij,njik,nk->n", adjugate, tensor(2, points), v)
    else:
        hurwitz = trace if size == 2 else trace * minors - det
        pair = hurwitz, _lyapunov(a, tensor(2, points), tensor(3, points))
    return np.column_stack([tensor(0, points) / points[:, :size], *pair]), minors


def _newton(residuals, logarithms, iterations):
    shifts = _STEP * np.eye(logarithms.shape[1] + 1)[:, None, 1:]
    for _ in range(iterations):
        values = residuals(np.exp(logarithms + shifts).reshape(-1, logarithms.shape[1]))
        values = values.reshape(len(shifts), len(logarithms), -1)
        slopes = np.nan_to_num((values[1:] - values[0]).transpose(1, 2, 0), posinf=0, neginf=0)
        scales = np.abs(slopes).max(axis=2, keepdims=True) + 1e-300
        steps = _STEP * (np.linalg.pinv(slopes / scales, 1e-13) @ (values[0][..., None] / scales))
        lengths = np.abs(steps[..., 0]).max(axis=1, keepdims=True)
        logarithms = np.nan_to_num(logarithms - steps[..., 0] / lengths.clip(1)).clip(-25, 25)
    is_regular = np.linalg.svd(slopes / scales, compute_uv=False)[:, -1] > 1e-7
    return logarithms[(lengths[:, 0] < 1e-8) & is_regular]


def special_points(model, x, y, parameters=None, starts=300):
    """Sorted (kind, x, y), inside the ranges. The variables should be of order 1 to 100."""
    tensor, size = _tensors(model, (x[0], y[0]), parameters), len(model.variables)
    low, high = np.array([x[1], y[1]]).T
    generator, found = np.random.default_rng(0), set()
    shares = generator.uniform(size=(starts, 2)) ** generator.choice([1, 3], (starts, 2))
    guesses = np.hstack(
        [generator.normal(0, 2, (starts, size)), np.log(low + shares * (high - low))]
    )
    with np.errstate(all="ignore"):
        guesses = _newton(lambda points: tensor(0, points) / points[:, :size], guesses, 15)
        for kind in ("bogdanov-takens", "cusp", "generalized-hopf", "zero-hopf")[: size + 1]:
            roots = _newton(lambda points, k=kind: _conditions(k, tensor, points)[0], guesses, 25)
            points = np.exp(roots[np.abs(roots).max(axis=1) < 15])
            points = points[((low < points[:, -2:]) & (points[:, -2:] < high)).all(axis=1)]
            if "hopf" in kind and len(points):
                points = points[_conditions(kind, tensor, points)[1] > 1e-9]
            for point in points[:, -2:]:
                if not any(k == kind and np.allclose(point, at, 1e-6, 0) for k, *at in found):
                    found.add((kind, *point.tolist()))
    return sorted(found)
