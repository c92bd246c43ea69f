import numpy as np
import pytest

import ecoepi
from ecoepi.figures.figure import in_daylight
from tests.web.asking import Visit, step

PREDATION = "x' = x*(1 - x/K) - x*y/(1 + x); y' = y*(x/(1 + x) - d); K = 2, d = 0.5"


def traces(figure):
    return {trace.meta: trace for trace in figure.data}


def test_a_run_looks_as_on_the_page():
    page = Visit(model="infected-prey")
    model, scene = ecoepi.load("infected-prey"), page.scene
    times = np.linspace(0, scene["horizon"], 4001)
    drawn = traces(
        ecoepi.plot(ecoepi.simulate(model, scene["parameters"], scene["initial"], times))
    )
    for name in model.variable_names:
        shown = in_daylight(page.traces("time-series")[name])
        assert (drawn[name].name, drawn[name].line.to_plotly_json()) == (
            shown["name"],
            shown["line"],
        )
        assert drawn[name].y[0] == scene["initial"][name]


def test_an_event_between_two_times_is_an_upright_step():
    run = ecoepi.simulate(ecoepi.parse("x' = 1; x(0) = 0; at t = 1.5: x = 0"), times=[0, 1, 2, 3])
    drawn = traces(ecoepi.plot(run))
    assert list(drawn["x"].x) == [0, 1.5, 1.5, 3]
    assert list(drawn["x"].y) == pytest.approx([0, 1.5, 0, 1.5])
    assert list(drawn["events"].x) == [1.5]


def test_a_diagram_has_the_pages_traces_and_its_cycles():
    model, span = ecoepi.parse(PREDATION), (0, 6)
    diagram = ecoepi.continue_equilibria(model, "K", span)
    drawn = traces(ecoepi.plot(diagram, cycles=ecoepi.continue_cycles(model, "K", (2.9, 3.1))))
    scene = Visit(source=PREDATION, view="diagram", options={"diagram_parameter": "K"}).scene
    shown = step(scene, "diagram", "fine")["figures"]["diagram-plot"]["data"]
    assert {trace["meta"] for trace in shown} | {"stable cycle"} == drawn.keys()
    assert list(drawn["special-points"].x) == pytest.approx([1, 3])
    assert np.nanmin(drawn["stable cycle"].x) == pytest.approx(3, abs=0.01)


def test_a_map_has_its_cells_its_key_and_its_whole_range():
    rivals = ecoepi.parse("x' = x*(1 - x - 2*y); y' = y*(1 - y - 3*x)")
    found = ecoepi.map_basins(rivals, ("x", (0, 1)), ("y", (0, 2)), size=4)
    figure = ecoepi.plot(found)
    assert np.array_equal(traces(figure)["outcomes"].z, found.codes)
    assert [trace.name[3:] for trace in figure.data if trace.name] == found.legend
    assert figure.layout.yaxis.range == pytest.approx((0, 2))


def test_bars_and_eigenvalues():
    model = ecoepi.parse("x' = a - b*x^2; a = 4, b = 1")
    assert list(ecoepi.plot(ecoepi.sensitivities(model)[0]).data[0].x) == [0.5, -0.5]
    assert list(ecoepi.plot(ecoepi.find_equilibria(model)[0]).data[0].x) == [-4]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"variable": "z"}, "no variable 'z'"), ({"cycles": [1]}, "cycles does not apply")],
)
def test_an_option_that_does_not_fit_is_named(options, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.plot(ecoepi.simulate(ecoepi.parse("x' = -x")), **options)


def test_what_has_no_figure_is_told_what_has():
    with pytest.raises(ecoepi.InputError, match=r"Give one of: .*Run, Diagram"):
        ecoepi.plot(3.0)
