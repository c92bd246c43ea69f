"""No result depends on how a model is written down. ECOEPI_CASES multiplies the number of cases."""

import numpy as np
import pytest

import ecoepi
from tests.properties.community import random_community
from tests.support import cases, python_rates


def results(model, names, units, time):
    """In the original units and order. `names` gives the model's word for each original one."""
    variables = [names[x] for x in units]
    sizes = np.array(list(units.values()))

    def original(state):
        return (np.array([state[x] for x in variables]) / sizes).tolist()

    found = ecoepi.find_equilibria(model, initial={})
    rows = sorted((np.round(original(p.state), 7).tolist(), original(p.state), p) for p in found)
    diagram = ecoepi.continue_equilibria(model, names["b"], (0.05, 5))
    special = sorted(
        diagram.special_points,
        key=lambda p: (round(p.value, 5), np.round(original(p.state), 3).tolist()),
    )
    outcome = ecoepi.find_outcome(model)
    run = ecoepi.simulate(model, times=[10 * time]).to_frame().iloc[0]
    words = [
        [(p.stability, p.kind) for *_, p in rows],
        [(p.kind, p.criticality, p.changes_outcome) for p in special],
        outcome.fate,
        [x in outcome.persisting for x in variables],
    ]
    numbers = [
        *(value for _, state, _ in rows for value in state),
        *(
            part * time
            for *_, p in rows
            for part in (*p.eigenvalues.real, *abs(p.eigenvalues.imag))
        ),
        *(p.value for p in special),
        *original(run),
        (outcome.period or 0) / time,
        ecoepi.reproduction_number(model),
    ]
    return words, numbers


@pytest.mark.parametrize("change", ["units", "names and order", "total"])
@pytest.mark.parametrize("seed", range(cases(8)))
def test_the_way_of_writing_changes_nothing(seed, change):
    community, generator = random_community(seed), np.random.default_rng(seed)
    names = {name: name for name in (*community.rates, *community.values)}
    units, time = dict.fromkeys(community.rates, 1.0), 1.0
    words, numbers = results(community.model(), names, units, time)
    if change == "units":
        units = {x: 10.0 ** generator.integers(-6, 10) for x in units}
        time = 10.0 ** generator.integers(-4, 9)
        other = community.model(units, time)
    elif change == "total":
        other = community.with_total().model()
    else:
        spare = ["harvest", "R", "lambda", "x", "prey", "N", "e", "w1", "beta", "I", "S", "z_2"]
        names = dict(zip(names, generator.permutation(spare).tolist(), strict=False))
        other = community.model(names=names, order=generator.permutation(list(units)).tolist())
    other_words, other_numbers = results(other, names, units, time)
    assert other_words == words
    assert other_numbers == pytest.approx(numbers, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("seed", range(100, 100 + cases(20)))
def test_r0_is_above_one_exactly_where_infection_grows(seed):
    community = random_community(seed)
    model = community.model()
    sick = [k for k, name in enumerate(model.variable_names) if name in "EI"]
    start = {x: 0 if x in "EI" else value for x, value in community.start.items()}
    if "r" not in community.values:
        start["S"] = sum(community.start.values())
    critical = community.values["b"] / ecoepi.reproduction_number(model)
    for factor in (0.9, 1.1):
        parameters = {"b": factor * critical}
        assert ecoepi.reproduction_number(model, parameters) == pytest.approx(factor)
        # A trace of infection on top of the healthy run, by differences of the plain equations.
        rates, step = python_rates(model, parameters), 0.05
        healthy = ecoepi.simulate(model, parameters, start, np.arange(400, 700, step)).states
        trace, growth = np.eye(len(start))[sick] * 1e-30, []
        matrices = np.array([[rates(state + one)[sick] for one in trace] for state in healthy[::4]])
        vector = np.ones(len(sick))
        for matrix in matrices * 1e30:
            values, vectors = np.linalg.eig(matrix.T)
            vector = (vectors @ (np.exp(4 * step * values) * np.linalg.solve(vectors, vector))).real
            growth.append(np.log(vector.sum()))
            vector /= vector.sum()
        assert (sum(growth) > 0) == (factor > 1)
