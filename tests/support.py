"""Reference data, and independent ways to compute what the engine computes."""

import json
import os
from pathlib import Path

import numpy as np
import sympy
from scipy.integrate import solve_ivp


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def python_rates(model, parameters):
    """The right-hand side through SymPy and NumPy alone, with none of the engine's compiler."""
    system, values = model.system, model.parameter_vector(parameters)
    function = sympy.lambdify([system.variables, system.parameters], system.rates, dummify=True)
    return lambda state: np.array(function(state, values))


def scipy_run(model, parameters, initial, times):
    """SciPy's solution on logarithms. Populations that start at 0 must stay there."""
    rates, start = python_rates(model, parameters), model.initial_vector(initial)
    alive = start > 0

    def expand(logarithms):
        state = np.zeros(len(start))
        state[alive] = np.exp(logarithms)
        return state

    def per_head(_, logarithms):
        state = expand(logarithms)
        return rates(state)[alive] / state[alive]

    with np.errstate(all="ignore"):
        result = solve_ivp(
            per_head, (0, times[-1]), np.log(start[alive]), "LSODA", times, rtol=1e-11, atol=1e-11
        )
    assert result.success
    return np.array([expand(column) for column in result.y.T])


def scattered(model, generator, spread):
    """The default parameters, each multiplied by a log-normal factor."""
    factors = np.exp(spread * generator.standard_normal(len(model.parameters)))
    return dict(zip(model.parameter_names, model.parameter_vector() * factors, strict=True))


def cases(count):
    """How many random cases to try. ECOEPI_CASES multiplies it, for a long run."""
    return round(count * float(os.environ.get("ECOEPI_CASES", 1)))


def formulas_at(formulas, parameters):
    """The state and the verdict of each equilibrium that exists, by SymPy's arithmetic alone."""
    found = []
    for point in formulas.equilibria:
        given = {own: sympy.Float(parameters[own.name]) for own in formulas.model.system.parameters}
        roots = [{}]
        if point.polynomial is not None:
            numbers = sympy.Poly(point.polynomial.xreplace(given), point.root).all_coeffs()
            values = np.roots(np.array(numbers, float))
            roots = [
                {point.root: sympy.Float(x.real)} for x in values if abs(x.imag) < 1e-9 * abs(x)
            ]
        for values in (given | root for root in roots):
            if point.exists.xreplace(values):
                state = {name: float(own.xreplace(values)) for name, own in point.state.items()}
                found.append(
                    (state, None if point.stable is None else bool(point.stable.xreplace(values)))
                )
    return found
