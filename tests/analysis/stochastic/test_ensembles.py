"""`simulate_stochastic`: its arguments, its limits and its answers."""

import math
import tracemalloc
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import ecoepi
from ecoepi.analysis.stochastic.answers import chance_of
from ecoepi.analysis.stochastic.workers import batches_of

BIRTH_AND_DEATH = "N' = b*N - d*N; b = 1; d = 0.7; N(0) = 3"
SIR = """S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; b = 0.002; g = 1; S(0) = 1000; R(0) = 0
I(0) = 2  #: infected
"""


def simulated(text, horizon, **options):
    return ecoepi.simulate_stochastic(ecoepi.parse(text), times=[0, horizon], **options)


class Elsewhere(Executor):
    """Not a pool of threads, so it is sent what another process would be."""

    def submit(self, function, parcel, *arguments):
        assert isinstance(parcel, bytes)
        (future := Future()).set_result(function(parcel, *arguments))
        return future


@pytest.mark.parametrize("size", [20, 1e5])
def test_a_seed_gives_the_same_runs_however_they_are_shared_out(size):
    model = ecoepi.load("rosenzweig-macarthur")

    def states(**options):
        return ecoepi.simulate_stochastic(model, times=[0, 9, 30], size=size, **options).states

    whole = states(runs=40)
    with ThreadPoolExecutor(5) as pool:
        assert np.array_equal(states(runs=40, executor=pool), whole)
    assert np.array_equal(states(runs=7, executor=Elsewhere()), whole[:7])
    assert not np.array_equal(states(runs=7, seed=2), whole[:7])


def test_exact_runs_do_not_depend_on_the_times_reported():
    model = ecoepi.parse(SIR)
    coarse, fine = (
        ecoepi.simulate_stochastic(model, times=t, runs=20) for t in ([8], np.arange(9))
    )
    assert np.array_equal(coarse.states[:, -1], fine.states[:, -1])


def test_a_new_seed_is_told_and_gives_the_runs_again():
    first = simulated(BIRTH_AND_DEATH, 2, seed=None, runs=20)
    assert np.array_equal(
        simulated(BIRTH_AND_DEATH, 2, seed=first.seed, runs=20).states, first.states
    )


def test_a_start_is_rounded_with_a_note():
    runs = simulated("x' = -x; y' = -y; x(0) = 0.07; y(0) = 0.126", 1, size=100, runs=3)
    assert runs.states[0, 0].tolist() == [0.07, 0.13]
    assert runs.notes == ("The start is rounded to whole individuals: y from 12.6 to 13.",)
    assert "x rounds to nobody" in simulated("x' = x*(1 - x); x(0) = 0.1", 1, runs=3).sentence


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("x' = x^2; x(0) = 5", "blow-up", "5 of 5 runs explode"),
        ("x' = x; x(0) = 5", "blow-up", "past all counting"),
        ("x' = exp(x); x(0) = 5", "blow-up", "explode"),
        ("x' = sqrt(1 - t)", "undefined", "the first at t = 1."),
        ("x' = 1; x(0) = 0; when x > 2: x = 0; when x < 1: x = 3", "chatter", "without end"),
    ],
)
def test_a_run_that_cannot_finish_says_why(text, status, words):
    runs = simulated(text, 100, runs=5)
    assert runs.status == status
    assert words in runs.message
    assert np.isnan(runs.states[:, -1]).all()
    assert np.isnan(runs.band()[:, -1]).all()
    assert "horizon is not reached in all 5 runs" in runs.sentence


def test_no_run_is_begun_after_one_has_used_up_its_work():
    experiment = simulated("x' = x; x(0) = 50", 100, runs=1).answers.experiment
    limited = replace(experiment, method="exact", most_work=2e5)
    assert [batch.count_of_runs for batch in batches_of(limited, 1000, None)] == [1]


def test_memory_does_not_grow_with_the_events():
    model, peaks = ecoepi.parse("x' = 1 - x"), []
    for size in (100, 1e4, 1e5):
        tracemalloc.start()
        ecoepi.simulate_stochastic(model, times=[0, 10], runs=1, size=size, method="exact")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 100_000  # two million more events


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must lie from 1"),
        ({"runs": 2.5}, "runs must be a whole number"),
        ({"runs": 10**8}, "would not fit"),
        ({"seed": -1}, "seed must lie from 0"),
        ({"seed": "a"}, "seed must be a whole number"),
        ({"size": 0}, "above 0"),
        ({"size": math.nan}, "finite number"),
        ({"size": 1e20}, "N would start with more than"),
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ecoepi.InputError, match=message):
        simulated(BIRTH_AND_DEATH, 1, **options)


def test_extinction_and_its_time_follow_kendalls_formula():
    def gone_by(t):
        return (0.7 * math.expm1(0.3 * t) / (math.exp(0.3 * t) - 0.7)) ** 3

    prospect = simulated(BIRTH_AND_DEATH, 4, runs=40_000).prospects["N"]
    assert prospect.extinction.low < gone_by(4) < prospect.extinction.high
    assert gone_by(prospect.extinction_time.median) / gone_by(4) == pytest.approx(0.5, abs=0.02)


def test_runs_that_explode_have_not_died_out():
    chance = simulated(BIRTH_AND_DEATH, 500, runs=60).prospects["N"].extinction
    assert chance.low < 0.7**3 < chance.high < 0.6


def test_wilsons_interval_and_runs_that_leave_it_open():
    happened, nobody = np.arange(100) < 20, np.zeros(100, bool)
    chance = chance_of(happened, nobody)
    assert (chance.low, chance.value, chance.high) == pytest.approx(
        (0.13337, 0.2, 0.28883), abs=1e-5
    )
    assert (
        chance_of(happened, np.arange(100) >= 90).high
        == chance_of(np.arange(100) < 30, nobody).high
    )


def test_peaks_are_those_of_the_whole_run_and_not_of_the_times_reported():
    """By the gambler's ruin, one fair individual has k or more descendants at once in 1/k runs."""
    peaks = simulated("N' = N - N", 300, runs=4000).answers.summaries[:, 1, 0]
    assert [(peaks >= k).mean() for k in (1, 2, 5)] == pytest.approx([1, 1 / 2, 1 / 5], abs=0.025)


def test_an_outbreak_beside_the_branching_process():
    runs = simulated(SIR, 60, runs=3000)
    outbreak = runs.outbreak
    assert outbreak.branching == pytest.approx(0.25)
    assert outbreak.minor.low < 0.255 < outbreak.minor.high
    assert outbreak.final_size.median == np.quantile(
        runs.states[:, -1, 2], 0.5, method="inverted_cdf"
    )
    assert runs.prospects["R"].peak == outbreak.final_size
    assert runs.sentence.startswith("The equations give an outbreak, but with 1,002 individuals")
    assert simulated(SIR, 60, runs=5, initial={"I": 200}).outbreak.minor is None


def test_the_branching_process_of_a_disease_with_a_vector():
    """Bartlett's formula, for one infected host."""
    text = """H' = -0.003*H*V; I' = 0.003*H*V - I; M' = -0.004*M*I; V' = 0.004*M*I - 2*V
    H(0) = 1000; M(0) = 1000
    I(0) = 1  #: infected
    V(0) = 0  #: infected"""
    to_vectors, to_hosts = 4 / 1, 3 / 2
    expected = (1 + to_hosts) / (to_hosts * (1 + to_vectors))
    assert simulated(text, 1, runs=1).outbreak.branching == pytest.approx(expected)


def test_the_branching_process_in_a_changing_season():
    """Kendall's formula for rates that vary in time."""
    seasonal = SIR.replace("b = 0.002", "b = 0.002*(1 + 0.8*cos(t))")
    odds = quad(lambda t: math.exp(-t - 1.6 * math.sin(t)), 0, 20)[0]
    outbreak = simulated(seasonal, 20, runs=1).outbreak
    assert outbreak.branching == pytest.approx((odds / (1 + odds)) ** 2, rel=1e-3)


def test_the_sentence_says_when_chance_changes_the_story():
    model = ecoepi.load("lotka-volterra")
    few, many = (ecoepi.simulate_stochastic(model, runs=100, size=size) for size in (2, 300))
    assert few.sentence.startswith("The equations cycle for ever, but with 4 prey the predators")
    assert many.sentence.startswith("With 600 prey, chance does not change the story")
    assert "does not change" in simulated("x' = -x; x(0) = 9", 50, runs=20).sentence


def test_a_notebook_shows_the_answers_as_text():
    runs = simulated(
        "x' = -x - y; y' = -y\nx(0) = 3 #: role = prey | species = <b>\ny(0) = 1", 1, runs=9
    )
    assert "&lt;b&gt;" in runs._repr_html_()
    assert "<b>" not in runs._repr_html_()
    assert runs.to_frame().iloc[-1].tolist() == [8, 1, *runs.states[-1, -1]]


def test_the_figure_has_the_band_the_first_runs_and_the_curve():
    runs = ecoepi.simulate_stochastic(ecoepi.parse(SIR), times=np.arange(9), runs=40)
    band, jagged, curve = ecoepi.plot(runs, "I").data
    assert np.array_equal(band.y[:9], runs.band()[0, :, 1])
    assert np.array_equal(jagged.y[:9], runs.states[0, :, 1])
    assert curve.name == "infected (I)"
