"""Exact stochastic runs: million events a second on one core, beside rebop and libRoadRunner."""

import os
import statistics
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from typing import Any

import numpy as np

import ecoepi
from benchmarks.measure import medians, report
from ecoepi.analysis.stochastic.reactions import reactions_of
from ecoepi.cli.output import Cell
from ecoepi.model.definition import Model

RUNS, POINTS, ROUNDS = 2, 101, 3
# All of mass action, which is rebop's fast case. The events are stated, so all three run the same.
MODELS = {
    "SIR": """
        S' = -b*S*I; I' = b*S*I - g*I; R' = g*I
        S + I -> 2 I: b*S*I; I -> R: g*I
        b = 4e-6, g = 0.3, S(0) = 249000, I(0) = 1000, R(0) = 0""",
    "Lotka-Volterra": """
        x' = a*x - b*x*y; y' = b*x*y - d*y
        x -> 2 x: a*x; x + y -> 2 y: b*x*y; y -> : d*y
        a = 1, b = 0.0005, d = 1, x(0) = 2500, y(0) = 2000""",
    "SEIR with births": """
        S' = n - b*S*I - m*S; E' = b*S*I - s*E - m*E; I' = s*E - g*I - m*I; R' = g*I - m*R
        -> S: n; S + I -> E + I: b*S*I; E -> I: s*E; I -> R: g*I
        S -> : m*S; E -> : m*E; I -> : m*I; R -> : m*R
        n = 1500, m = 0.05, b = 5e-5, s = 0.5, g = 0.3
        S(0) = 29000, E(0) = 0, I(0) = 1000, R(0) = 0""",
    "Prey with a disease": """
        S' = r*S - b*S*I - a*S*P; I' = b*S*I - m*I - c*I*P; P' = a*S*P + c*I*P - d*P
        S -> 2 S: r*S; S + I -> 2 I: b*S*I; I -> : m*I
        S + P -> 2 P: a*S*P; I + P -> 2 P: c*I*P; P -> : d*P
        r = 1, b = 5e-4, a = 1e-4, c = 4e-4, m = 0.6, d = 0.84
        S(0) = 2000, I(0) = 1600, P(0) = 1500
        #: horizon = 25""",
}

Simulator = Callable[[], object]


def own(model: Model, runs: int = RUNS, threads: int = 1) -> Any:
    times = np.linspace(0, model.horizon, POINTS)
    with ThreadPoolExecutor(threads) as pool:
        return ecoepi.simulate_stochastic(
            model, times=times, runs=runs, method="exact", executor=pool
        )


def mass_action(model: Model) -> list[tuple[float, list[str], list[str]]]:
    values = dict(zip(model.system.parameters, model.parameter_vector(), strict=True))
    values |= dict.fromkeys(model.system.variables, 1.0)
    return [
        (
            float(reaction.rate.xreplace(values)),
            [model.variable_names[k] for k, count in reaction.reactants for _ in range(count)],
            [model.variable_names[k] for k, count in reaction.products for _ in range(count)],
        )
        for reaction in reactions_of(model)
    ]


def rebop_simulator(model: Model) -> Simulator:
    import rebop

    network = rebop.Gillespie()
    for reaction in mass_action(model):
        network.add_reaction(*reaction)
    start = {variable.name: int(variable.value) for variable in model.variables}
    return lambda: [network.run(start, model.horizon, POINTS - 1, rng=k) for k in range(RUNS)]


def roadrunner_simulator(model: Model) -> Simulator:
    import roadrunner

    runner = roadrunner.RoadRunner()
    runner.addCompartment("world", 1.0)
    for variable in model.variables:
        runner.addSpecies(variable.name, "world", initAmount=variable.value, forceRegenerate=False)
    for k, (constant, taken, made) in enumerate(mass_action(model)):
        runner.addReaction(f"event{k}", taken, made, "*".join([repr(constant), *taken]), False)
    runner.regenerateModel()
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size, runner.integrator.seed = False, 1

    def run() -> None:
        for _ in range(RUNS):
            runner.reset()
            runner.simulate(0, model.horizon, POINTS)

    return run


PEERS = {"rebop": rebop_simulator, "roadrunner": roadrunner_simulator}


def processor_seconds(*actions: Simulator) -> list[float]:
    """The actions take turns, so a slow spell of the machine hits them all."""
    samples: list[list[float]] = [[] for _ in actions]
    for _ in range(ROUNDS + 1):
        for action, taken in zip(actions, samples, strict=True):
            begin = time.process_time()
            action()
            taken.append(time.process_time() - begin)
    return [statistics.median(taken[1:]) for taken in samples]


def compare(name: str) -> list[Cell]:
    """The peers do not count their events. Between runs of these models the number varies by 2%."""
    model = ecoepi.parse(MODELS[name])
    peers = {module: make(model) for module, make in PEERS.items() if find_spec(module)}
    events = float(own(model).event_counts.sum())
    ours, *theirs = processor_seconds(lambda: own(model), *peers.values())
    ratios = {module: seconds / ours for module, seconds in zip(peers, theirs, strict=True)}
    cores = os.cpu_count() or 1
    one, every = medians(lambda: own(model, 8), lambda: own(model, 8, cores), rounds=3)
    speed_ups = (ratios.get(module, "not installed") for module in PEERS)
    return [name, events / RUNS, events / ours / 1e6, *speed_ups, one / every]


def memory(size: float) -> list[Cell]:
    model = ecoepi.parse(MODELS["Lotka-Volterra"])
    ecoepi.simulate_stochastic(model, times=[0, 1], runs=1)
    tracemalloc.start()  # it sees the kernels' arrays too
    runs = ecoepi.simulate_stochastic(model, times=[0, 10], runs=1, size=size, method="exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [float(runs.event_counts.sum()), peak / 1024]


if __name__ == "__main__":
    headings = ["model", "events a run", "million a second"]
    headings += [*(f"ecoepi / {module}" for module in PEERS), "all cores / one"]
    report(str(__doc__), headings, list(map(compare, MODELS)))
    report("The memory of one run.", ["events", "peak KiB"], [memory(s) for s in (0.1, 10, 300)])
