"""One check for each public function: against the model's facts, and against the other functions.

A check may let an `InputError` pass, whose reason must then be true. Add one with each function.
"""

import math
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ecoepi
from tests.support import formulas_at, python_rates

CHECKS = {}
QUICK = []  # those that every model gets in every run
LASTING = ("equilibrium", "cycle", "chaos", "quasi-periodic")
_NEARBY = 1e-6  # relative; so small a change of a value changes no fate


def check(*functions, quick=False):
    def register(run):
        CHECKS[run.__name__] = run
        run.functions = functions
        if quick:
            QUICK.append(run.__name__)
        return run

    return register


def drawn(result, **options):
    assert ecoepi.plot(result, **options).layout


def is_in_time(it):
    return it.has_time or it.has_events or it.has_steps


@check("parse", "load", quick=True)
def reading(it):
    for again in (ecoepi.load(it.path), ecoepi.parse(it.model.text)):
        assert again.equations == it.model.equations


@check("simulate", "plot", quick=True)
def run(it):
    state = dict(it.facts.get("at", {"t": 1.0}))
    found = ecoepi.simulate(it.model, it.parameters, times=[0, state.pop("t")])
    if state:
        last = dict(zip(found.variables, found.states[-1], strict=True))
        assert last == pytest.approx(state, rel=2e-6, abs=1e-30)
    assert np.isfinite(found.states).all()
    assert (found.states >= 0).all() or found.status == "finished"
    drawn(found)


@check("find_outcome", quick=True)
def outcome(it):
    found, facts = it.outcome, it.facts
    assert found.fate == facts.get("fate", found.fate), found.sentence
    assert list(found.persisting) == facts.get("persisting", list(found.persisting))
    for name, value in facts.get("state", {}).items():
        assert found.equilibrium.state[name] == pytest.approx(it.number(value), rel=2e-5)
    if "period" in facts:
        assert found.period == pytest.approx(facts["period"], rel=1e-5)
    for name in facts.get("collapsing", ()):
        assert re.search(rf"\b{name}\b", found.sentence)
    shares = [
        float(share)
        for share in re.findall(r"([\d.]+(?:e−\d+)?)%", found.sentence.replace("e−", "e-"))
    ]
    assert all(0 <= share <= 100 for share in shares)
    if "share" in facts and shares:
        assert f"with {100 * it.number(facts['share']):.3g}% infected" in found.sentence
    if outbreak := facts.get("outbreak"):
        said = re.search(r"peaks at (\S+) at t = (\S+),", found.sentence.replace("−", "-"))
        numbers = [float(text.replace(",", "")) for text in said.groups()]
        assert numbers == pytest.approx([outbreak["peak"], outbreak["time"]], rel=5e-3)
        assert shares == [pytest.approx(100 * outbreak["final_size"], abs=0.11)]
    if (
        found.fate in LASTING
        and facts["infected"]
        and "the hosts die" not in found.sentence.lower()
    ):
        has_disease = not set(facts["infected"]).isdisjoint(found.persisting)
        is_said_to_go = re.search(r"disease dies out|no disease|, and dies out", found.sentence)
        assert has_disease != bool(is_said_to_go), found.sentence


@check("save_figure")
def figure_file(it):
    with tempfile.TemporaryDirectory() as folder:
        ecoepi.save_figure(
            ecoepi.simulate(it.model, it.parameters), file := Path(folder, "run.svg")
        )
        assert ">time<" in file.read_text(encoding="utf-8")


@check("find_outcome", quick=True)
def rounding(it):
    shifts = np.resize([1e-13, -1e-13], len(it.start))
    start = {
        name: x * (1 + shift) for (name, x), shift in zip(it.start.items(), shifts, strict=True)
    }
    again = ecoepi.find_outcome(it.model, it.parameters, start)
    if "fate" in it.facts or "undecided" not in (again.fate, it.outcome.fate):
        assert (again.fate, again.persisting) == (it.outcome.fate, it.outcome.persisting)


@check("find_equilibria", quick=True)
def equilibria(it):
    found, end = it.equilibria, it.outcome.equilibrium
    for point in found:
        assert all(math.isnan(x) == (name not in it.counted) for name, x in point.state.items())
        assert point.vector.min() >= 0 or "signed" in it.facts["kinds"]
    if (
        end
        and not (it.outcome.continuum or it.outcome.is_on_a_switch)
        and end.eigenvalues is not None
    ):
        (same,) = [point for point in found if it.outcome.ends_at(point)]
        assert (same.stability == "unstable") == ("This state is" in it.outcome.sentence)
    if "switched" in it.facts["kinds"]:
        return
    rates, columns = python_rates(it.model, it.parameters), _columns(it)
    for point in (point for point in found if point.vector[columns].all()):
        shifts = 1e-6 * np.diag(point.vector)
        sizes = sum(np.abs(rates(point.vector + shift) - rates(point.vector)) for shift in shifts)
        assert (np.abs(rates(point.vector)) <= 1e-3 * sizes + 1e-300)[columns].all()


def _columns(it):
    return [it.model.variable_names.index(name) for name in it.counted]


@check("reproduction_number", quick=True)
def reproduction(it):
    r0, infected = ecoepi.reproduction_number(it.model, it.parameters), it.facts["infected"]
    assert infected, "only an epidemic has an R₀"
    if "r0" in it.facts:
        assert r0 == pytest.approx(it.number(it.facts["r0"]), rel=1e-5)
    end = it.outcome
    has_one_healthy_state = is_in_time(it) or not it.equilibria.continua
    if end.fate in LASTING and end.persisting and has_one_healthy_state and r0 > 1 + _NEARBY:
        is_an_outbreak = "An outbreak" in end.sentence
        assert is_an_outbreak or not set(infected).isdisjoint(end.persisting), end.sentence


@check("invasion_rates", quick=True)
def invasions(it):
    for each in ecoepi.invasion_rates(it.model, it.parameters):
        assert set(each.invaders) <= set(it.counted)
        if (each.rate or 0) > 0:
            assert each.equilibrium.stability == "unstable"
            is_lost = it.outcome.ends_at(each.equilibrium) and any(map(it.start.get, each.invaders))
            assert not is_lost or each.equilibrium.eigenvalues is None


@check("stability_criteria", "sign_stability", quick=True)
def criteria(it):
    for each in ecoepi.stability_criteria(it.model, it.parameters):
        is_stable = each.equilibrium.stability == "stable"
        assert each.routh_hurwitz.stable == is_stable
        assert is_stable or not each.gershgorin.prove_stability
        assert is_stable or not ecoepi.sign_stability(each.jacobian).stable


@check("derive")
def formulas(it):
    found = ecoepi.derive(it.model, it.parameters)
    assert not any("disagrees" in sentence for sentence in found.omitted)
    if is_in_time(it):
        assert not found.equilibria
        return
    values = {p.name: p.value for p in it.model.parameters} | it.parameters
    if found.r0 is not None and "r0" in it.facts:
        r0 = found.r0.subs({own: values[own.name] for own in found.r0.free_symbols})
        assert float(r0) == pytest.approx(it.number(it.facts["r0"]), rel=1e-5)
    end = it.outcome.equilibrium
    is_generic = all(values.values()) and not (it.outcome.continuum or it.outcome.is_on_a_switch)
    if found.complete and is_generic and end and end.stability == "stable":
        place = {name: end.state[name] for name in it.counted}
        there = [v for s, v in formulas_at(found, values) if s == pytest.approx(place, rel=1e-6)]
        assert there in ([True], [None])


@check("report")
def report(it):
    with tempfile.TemporaryDirectory() as folder:
        text = ecoepi.report(it.model, folder, it.parameters).read_text(encoding="utf-8")
        files = {file.name for file in Path(folder).glob("*.pdf")}
    assert files == set(re.findall(r"\w+\.pdf", text)) >= {"series.pdf"}


@check("sensitivities")
def sensitivities(it):
    found = ecoepi.sensitivities(it.model, it.parameters)
    for each in found:
        assert each.quantity in (*it.counted, "R0")
        assert np.isfinite(list(each.elasticities.values())).all()
        formula = it.facts.get("state", {}).get(each.quantity)
        if each.quantity == "R0":
            formula = it.facts.get("r0")
        elif not it.outcome.ends_at(each.equilibrium):
            continue
        if isinstance(formula, str) and it.number(formula) == pytest.approx(each.value, rel=1e-6):
            for name in it.swept[:3]:
                if [*it.values.values()].count(it.values[name]) == 1:
                    low, high = (it.number(formula, **{name: x}) for x in it.around(name, 1e-5))
                    expected = math.log(high / low) / 2e-5 * np.sign(it.values[name])
                    assert each.elasticities[name] == pytest.approx(expected, abs=1e-4), name
    assert len(found) or found.notes or not it.equilibria
    if len(found):
        drawn(found[0])


@check("food_web", "dulac_criterion", "nullclines")
def structure(it):
    web = ecoepi.food_web(it.model, it.parameters)
    assert {*web["source"], *web["target"]} <= set(it.model.variable_names)
    for row in ecoepi.dulac_criterion(it.model, it.parameters).itertuples():
        is_a_cycle_there = it.outcome.fate == "cycle" and it.outcome.persisting == row.plane
        assert not (row.rules_out_cycles and is_a_cycle_there)
    end = it.outcome.equilibrium
    if end and len(end.present) == len(it.start) == 2 and not it.outcome.is_on_a_switch:
        axes = [(name, (0.71 * value, 1.3 * value)) for name, value in end.state.items()]
        for lines in ecoepi.nullclines(it.model, *axes, it.parameters).values():
            assert np.abs(np.vstack(lines) / end.vector - 1).max(axis=1).min() < 0.02


@check("find_cycle")
def cycle(it):
    found = ecoepi.find_cycle(it.model, it.parameters)
    if it.outcome.fate == "undecided":
        return
    assert (found is not None) == (it.outcome.fate == "cycle")
    if found:
        assert found.period == pytest.approx(it.outcome.period, rel=1e-5)
        assert tuple(name for name in it.counted if found.extent[name][1]) == it.outcome.persisting
        assert (found.stability == "unstable") == ("This state is" in it.outcome.sentence)


@check("lyapunov_estimate", "lyapunov_spectrum")
def exponents(it):
    values, errors = ecoepi.lyapunov_estimate(it.model, it.parameters)
    assert len(values) == len(it.start)
    if it.outcome.fate == "chaos":
        assert values[0] > errors[0]
        expected = it.facts.get("exponent", values[0])
        assert values[0] == pytest.approx(expected, abs=0.2 * expected + 2 * errors[0])
    elif it.outcome.fate in LASTING and "state" not in it.outcome.sentence:
        assert (values <= 2 * errors).all()
    if len(it.start) == 1:
        assert ecoepi.lyapunov_spectrum(it.model, it.parameters) == pytest.approx(values)


@check("forcing_period", "find_periodic_states")
def periodic_states(it):
    period = ecoepi.forcing_period(it.model, it.parameters)
    found = ecoepi.find_periodic_states(it.model, it.parameters)
    assert found.forcing_period == period
    assert it.outcome.forcing_period == period or it.outcome.fate not in LASTING
    approached = [state for state in found if state.is_approached]
    if it.outcome.cycle or it.outcome.fate == "equilibrium":
        (state,) = approached
        assert state.period == pytest.approx(it.outcome.period or period)
        assert state.stability != "unstable" or "This state is" in it.outcome.sentence
    elif it.outcome.fate != "undecided":
        assert not approached


@check("continue_periodic_states")
def periodic_diagram(it):
    end = it.outcome
    for name in it.swept[:1]:
        found = ecoepi.continue_periodic_states(
            it.model, name, it.around(name, 0.02), it.parameters
        )
        drawn(found)
        if not end.cycle or end.cycle.stability != "stable" or _is_balanced(it, name):
            continue
        value, column = it.values[name], _columns(it)[0]
        peaks = [
            np.interp(value, branch.values, branch.highest[:, column])
            for branch in found.branches
            if branch.values[0] <= value <= branch.values[-1] and "stable" in branch.stability
        ]
        if end.period <= 8 * end.forcing_period:
            assert pytest.approx(end.cycle.extent[it.counted[0]][1], rel=1e-3) in peaks


@check("continue_equilibria")
def diagram(it):
    for name in it.swept[:1]:
        low, high = it.around(name, 0.4)
        found = ecoepi.continue_equilibria(it.model, name, (low, high), it.parameters)
        drawn(found)
        if not found.complete or found.notes:
            continue
        for value in np.linspace(low, high, 5)[1:-1] * (1 + 1e-3):
            there = ecoepi.find_equilibria(it.model, it.parameters | {name: value}, {})
            crossing = [b for b in found.branches if b.values[0] < value < b.values[-1]]
            assert len(crossing) == len(there)
            verdicts = [b.stability[np.abs(b.values - value).argmin()] for b in crossing]
            if all(abs(point.value / value - 1) > 0.02 for point in found.special_points):
                assert sorted(verdicts) == sorted(point.stability for point in there)


@check("continue_cycles")
def families(it):
    for name in it.swept[:1]:
        ends = it.around(name, 0.02)
        found = ecoepi.continue_cycles(it.model, name, ends, it.parameters, all_families=True)
        points = [point for family in found for point in family.points]
        if it.outcome.cycle and it.outcome.cycle.stability == "stable":
            periods = [point.cycle.period for point in points]
            assert min(periods) * 0.999 <= it.outcome.period <= max(periods) * 1.001
        assert all(ends[0] - 1e-9 <= point.value <= ends[1] + 1e-9 for point in points)


@check("continue_thresholds")
def thresholds(it):
    if len(names := it.swept[:2]) < 2:
        return
    axes = [(name, it.around(name, 0.8)) for name in names]
    found = ecoepi.continue_thresholds(it.model, *axes, it.parameters)
    drawn(found)
    for curve in (curve for curve in found.curves if curve.kind == "hopf"):
        values = dict(zip(names, curve.values[len(curve.values) // 2].tolist(), strict=True))
        there = ecoepi.find_equilibria(it.model, it.parameters | values, {})
        spectra = [point.eigenvalues for point in there if point.eigenvalues is not None]
        assert min(abs(x.real / x.imag) for x in np.concatenate(spectra) if x.imag) < 1e-5


@check("orbit_diagram")
def orbits(it):
    end = it.outcome
    for name in it.swept[:1]:
        ends = it.around(name, _NEARBY)
        found = ecoepi.orbit_diagram(it.model, name, ends, it.parameters, size=2)
        drawn(found)
        fate, peaks = found.rising.fates[0], found.rising.peaks[0]
        if _is_balanced(it, name) or "undecided" in (fate, end.fate):
            continue
        assert fate == end.fate, end.sentence
        if end.equilibrium:
            level = end.equilibrium.state[found.variable]
            assert peaks == pytest.approx([level], rel=1e-3)
        elif end.cycle:
            assert peaks.max() == pytest.approx(end.cycle.extent[found.variable][1], rel=2e-3)


def _is_balanced(it, name):
    """Whether the least change of this parameter may change the fate, as around a centre."""
    return [*it.values.values()].count(it.values[name]) > 1


def _agrees(it, found):
    words = {
        "cycle": "cycling",
        "chaos": "chaotic",
        "quasi-periodic": "quasi-periodic",
        "collapse": "collapse",
        "unbounded": "unbounded",
        "reached-zero": "driven to zero",
    }
    drawn(found)
    if it.outcome.fate in ("undecided", "stopped"):
        return
    point = it.outcome.equilibrium
    assert all((point.name if point else words[it.outcome.fate]) in text for text in found.legend)


@check("map_regimes")
def regimes(it):
    names = [name for name in it.swept if not _is_balanced(it, name)][:2]
    if len(names) == 2:
        axes = [(name, it.around(name, _NEARBY)) for name in names]
        _agrees(it, ecoepi.map_regimes(it.model, *axes, it.parameters, size=2))


@check("map_basins")
def basins(it):
    names = [name for name in it.counted if it.start[name]][:2]
    if len(names) == 2:
        axes = [(name, it.around(name, 1e-12)) for name in names]
        _agrees(it, ecoepi.map_basins(it.model, *axes, it.parameters, size=2))


@check("clearing_harvests")
def clearing(it):
    if not it.facts["infected"] or not it.swept:
        return
    name = it.swept[-1]
    ranges = ecoepi.clearing_harvests(it.model, (name, it.around(name, 0.95)), it.parameters)
    for low, high in ranges:
        end = ecoepi.find_outcome(it.model, it.parameters | {name: (low + high) / 2})
        assert set(it.facts["infected"]).isdisjoint(end.persisting)


@check("best_harvest")
def steady_harvest(it):
    """With a variable as the gain, no level may end higher than the best."""
    for name in it.swept[-1:]:
        gain, ends = it.counted[0], it.around(name, 0.3)
        found = ecoepi.best_harvest(it.model, name, ends, it.parameters, gain=gain)
        drawn(found)
        assert ends[0] <= found.value <= ends[1]
        assert found.gain == pytest.approx(
            found.state[gain], rel=1e-6, abs=1e-4 * abs(it.start[gain])
        )
        end = it.outcome
        if "This state is" in end.sentence or _is_balanced(it, name):
            continue
        if end.equilibrium or end.cycle:
            least = end.equilibrium.state[gain] if end.equilibrium else end.cycle.extent[gain][0]
            assert found.gain >= least - 1e-5 * abs(least)


@check("global_sensitivity")
def uncertainty(it):
    """Each sample is what `simulate` or `reproduction_number` gives."""
    ranges = {name: it.around(name, 0.1) for name in it.swept[:2]}
    time, variable = it.facts.get("at", {"t": 1.0})["t"], it.counted[-1]
    column = it.model.variable_names.index(variable)
    outputs = {
        f"{variable}({time})": lambda p: ecoepi.simulate(it.model, p, times=[time]).states[
            0, column
        ]
    }
    if it.facts["infected"] and not is_in_time(it):
        outputs["R0"] = lambda p: ecoepi.reproduction_number(it.model, p)
    for output, direct in outputs.items() if ranges else ():
        found = ecoepi.global_sensitivity(it.model, output, ranges, it.parameters, samples=128)
        drawn(found)
        assert bool(found.failures) == any("gave no value" in note for note in found.notes)
        scale = np.nanmax(np.abs(found.outputs))
        for _, row in found.samples.dropna().head(3).iterrows():
            there = it.parameters | {name: row[name] for name in ranges}
            assert row["output"] == pytest.approx(direct(there), rel=1e-3, abs=1e-4 * scale)


@check("optimal_control")
def planning(it):
    """No worse than to leave the parameter alone, and its value is that of its own run."""
    if not it.swept:
        return
    name = it.swept[-1]
    end = it.facts.get("at", {"t": 1.0})["t"]
    end = min(math.ceil(end), 10) if it.has_steps else end / 4
    alone = ecoepi.simulate(it.model, it.parameters, times=[0, end])
    if alone.status != "finished":
        return
    total = " + ".join(it.model.variable_names)
    plan = ecoepi.optimal_control(
        it.model, {name: it.around(name, 0.2)}, maximize="0", final=total,
        horizon=end, parameters=it.parameters,
    )  # fmt: skip
    size = np.abs(alone.states[-1]).sum()
    assert plan.value == pytest.approx(plan.run.states[-1].sum(), abs=1e-8 * size)
    assert plan.value >= alone.states[-1].sum() - 1e-5 * size
    assert plan.value >= plan.constant.value - 1e-5 * size
    is_too_sensitive = "too sensitive" in plan.notes[0] and it.outcome.fate == "chaos"
    assert plan.meets_conditions or is_too_sensitive, plan.notes
    drawn(plan)


@check("simulate_stochastic")
def chance(it):
    """With ten million of the rarest at the start, the mean of the runs follows the equations."""
    time = it.facts.get("at", {"t": 1.0})["t"] / 20
    sizes = [value for value in it.start.values() if value]
    size = min(1e7 / min(sizes), 1e14 / max(sizes))
    runs = ecoepi.simulate_stochastic(it.model, it.parameters, times=[0, time], runs=8, size=size)
    smooth = ecoepi.simulate(it.model, it.parameters, times=[0, time])
    drawn(runs)
    assert runs.sentence
    if runs.status == smooth.status == "finished":
        assert (runs.states >= 0).all()
        slack = 6 * runs.states[:, -1].std(axis=0) + 0.05 * smooth.states[-1] + 3 / size
        assert (np.abs(runs.states[:, -1].mean(axis=0) - smooth.states[-1]) <= slack).all()


@check("fit")
def fitting(it):
    """To exact data, from a value that is a tenth off."""
    for name in it.swept[:1]:
        times = np.linspace(0, it.facts.get("at", {"t": 1.0})["t"], 12)
        times = np.arange(times[-1] + 1) if it.has_steps else times
        truth = ecoepi.simulate(it.model, it.parameters, times=times)
        if truth.status != "finished":
            return
        data = pd.DataFrame(truth.states, columns=truth.variables).assign(time=times)
        guess = it.parameters | {name: 0.9 * it.values[name]}
        observe = {variable: variable for variable in it.counted}
        found = ecoepi.fit(it.model, data, [name], observe, "time", parameters=guess)
        assert found.sum_of_squares <= 1e-8 * (truth.states**2).sum()
        drawn(found)


@check("check_claims")
def claims(it):
    assert not ecoepi.check_claims(it.model, it.parameters)
