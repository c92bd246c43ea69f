"""Variables that each have a size of their own, against master equations in amounts."""

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.stochastic.sizes import usual_size
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.toml import model_from_toml
from tests.analysis.stochastic.test_exact_runs import RUNS, UNLIKELY, agreement, master_equation
from tests.formats.sbml.reading import read

EXCHANGE = """
    compartment C {}
    compartment D {}
    species A C amount=12
    species B D amount=3 {}
    reaction move: A <-> B; 3*A - 2*B
    reaction pair: 2 A -> ; C*A*A/20
"""
TEXT = """
    A' = (2*B - 3*A)/C - A^2/10; B' = (3*A - 2*B)/D; C = 2; D = 5
    A(0) = 6    #: size = C
    B(0) = 0.6  #: in the lake | size = D
    2 A -> : C*A^2/20; A -> B: 3*A; B -> A: 2*B
"""
FILE = """
    format = 1
    size = 10
    equations = "A' = (2*B - 3*A)/C - A^2/10; B' = (3*A - 2*B)/5"
    variables.A = {initial = 6, size = "C"}
    variables.B = {initial = 0.6, size = 5}
    parameters.C = {value = 2}
"""
# Each: the model, and the individuals in one unit of A and of B.
MODELS = {
    "two volumes": (lambda: read(EXCHANGE.format(2, 5, "")), (2, 5)),
    "an amount beside a concentration": (lambda: read(EXCHANGE.format(2, 5, "substance")), (2, 1)),
    "two volumes of one size": (lambda: read(EXCHANGE.format(4, 4, "")), (4, 4)),
    "a volume that is a formula": (
        lambda: read(EXCHANGE.format(2, 1, "") + "parameter r 0.25\nrule D: r*C\n"),
        (2, 0.5),
    ),
    "text": (lambda: ecoepi.parse(TEXT), (2, 5)),
}


def as_source(model):
    values = ({q.name: q.value for q in own} for own in (model.parameters, model.variables))
    return ecoepi.parse(model_to_source(model, *values, 10))


def as_sbml(model):
    return ecoepi.parse(model_to_sbml(model, {}, {}, 10))


def follows(runs, events, shape):
    counts = runs.states * list(runs.sizes.values())
    assert counts == pytest.approx(np.rint(counts))
    counts = np.rint(counts).astype(int)
    chances = master_equation(events, counts[0, 0], shape, runs.times[-1:])
    return agreement(np.ravel_multi_index(counts[:, -1].T, shape), chances) > UNLIKELY


def exchange(c, d):
    return [([-1, 1], lambda t, a, b: 3 * a / c), ([1, -1], lambda t, a, b: 2 * b / d)]


@pytest.mark.parametrize("stored", [lambda model: model, as_source, as_sbml])
@pytest.mark.parametrize("name", MODELS)
def test_transport_between_compartments_moves_the_files_amounts(name, stored):
    make, (c, d) = MODELS[name]
    runs = ecoepi.simulate_stochastic(stored(make()), times=[0, 0.7], runs=RUNS)
    assert (runs.sizes, runs.notes) == ({"A": c, "B": d}, ())
    assert runs.states[0, 0] * (c, d) == pytest.approx([12, 3])
    assert follows(runs, [*exchange(c, d), ([-2, 0], lambda t, a, b: a * a / c / 20)], (16, 16))


def test_events_from_the_equations_are_matched_in_amounts_and_follow_the_sliders():
    model = ecoepi.parse(TEXT.partition("2 A ->")[0])
    runs = ecoepi.simulate_stochastic(model, {"C": 1}, times=[0, 0.7], runs=RUNS, size=5 / 3)
    (c, d), size = runs.sizes.values(), runs.size
    assert (c, d) == pytest.approx((size, 5 * size))
    assert follows(runs, [*exchange(1, 5), ([-1, 0], lambda t, a, b: a * a / c / 10)], (16, 16))


@pytest.mark.parametrize("stored", [lambda model: model, as_source, as_sbml])
def test_a_model_file_gives_both_sizes(stored):
    model = stored(model_from_toml(FILE))
    runs = ecoepi.simulate_stochastic(model, times=[0, 1], runs=1)
    assert (model.size, usual_size(model), runs.sizes) == (10, 10, {"A": 20, "B": 50})
    assert model.parameter_names == ("C",)


def test_one_size_for_all_stays_the_models():
    assert [MODELS[name][0]().size for name in ("two volumes of one size", "two volumes")] == [4, 1]


def test_sudden_changes_and_thresholds_are_in_each_variables_unit():
    model = ecoepi.parse(
        "A' = (A < 0.3)\nB' = 0\nat t = 50: B = B + A*10/4, A = 0\n"
        "A(0) = 0  #: size = 10\nB(0) = 0  #: size = 4"
    )
    runs = ecoepi.simulate_stochastic(model, times=[0, 50], runs=200)
    assert (runs.states[:, -1, 0] == 0).all()
    assert (runs.states[:, -1, 1] == 3 / 4).all()
    assert runs.prospects["B"].final.median == 3 / 4


def test_an_outbreak_has_the_answers_of_the_same_one_in_amounts():
    amounts = ecoepi.parse(
        "S' = -S*I/200; E' = S*I/200 - E; I' = E - I/2; S(0) = 200; E(0) = 0; I(0) = 2"
    )
    densities = ecoepi.parse(
        "S' = -S*I/25; E' = S*I/25 - E; I' = E/2 - I/2\nS(0) = 50  #: size = 4\n"
        "E(0) = 0  #: infected | size = 4\nI(0) = 0.25  #: infected | size = 8"
    )
    first, second = (ecoepi.simulate_stochastic(m, runs=300) for m in (amounts, densities))
    assert second.outbreak.branching == pytest.approx(1 / 4)
    assert second.states * [4, 4, 8] == pytest.approx(first.states)
    assert second.outbreak.minor == first.outbreak.minor
    assert second.outbreak.final_size == first.outbreak.final_size
    assert second.prospects["disease"] == first.prospects["disease"]
    assert second.prospects["I"].peak.median * 8 == first.prospects["I"].peak.median


@pytest.mark.parametrize("stored", [lambda model: model, as_source, as_sbml])
def test_a_volume_that_changes_is_taken_at_the_start_and_named(stored):
    model = read("compartment C 2\nrate C: 1\nspecies A C amount=20\nreaction loss: A -> ; A\n")
    runs = ecoepi.simulate_stochastic(stored(model), times=[0, 1], runs=1)
    assert runs.sizes["A"] == 2
    assert "The volume that holds A changes" in runs.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("size = D", "size = C"), "its equation times its size, C"),
        (TEXT.replace("size = D", "size = Q"), "Line 4: The size of B .* 'Q' is not defined"),
        (TEXT.replace("size = D", "size = C - D"), "size of B must be above 0"),
        (TEXT.replace("size = D", "size = sqrt(C - D)"), "size of B must be above 0"),
        (TEXT.replace("size = D", "size = 5 | size = D"), "B has two sizes"),
    ],
)
def test_a_wrong_size_is_refused(text, message):
    with pytest.raises(ecoepi.InputError, match=message):
        ecoepi.parse(text)


def test_a_slider_cannot_take_the_size_to_nothing():
    model = ecoepi.parse("x' = -x; V = 2\nx(0) = 5  #: size = V")
    with pytest.raises(ecoepi.InputError, match="size of x"):
        ecoepi.simulate_stochastic(model, {"V": 0})


def test_a_meaning_that_speaks_of_size_stays_a_meaning():
    (variable,) = ecoepi.parse("x' = -x\nx(0) = 5  #: size = length in mm").variables
    assert (variable.meaning, variable.size) == ("size = length in mm", None)


def test_the_amounts_in_one_compartment_follow_its_slider():
    model = read("compartment C 2\nspecies A C amount=10\nreaction loss: A -> ; C*A\n")
    runs = ecoepi.simulate_stochastic(model, {"C": 5}, times=[0, 1], runs=RUNS)
    assert runs.states[0, 0, 0] * runs.sizes["A"] == pytest.approx(10)
    assert follows(runs, [([-1], lambda t, a: a)], (11,))
