"""The pictures that a model opens on make its point with no help from the user."""

import numpy as np
import pytest

import ecoepi
from ecoepi.figures.figure import Figure
from ecoepi.figures.tabulation import figure_table
from ecoepi.web.scene import Scene
from ecoepi.web.server.app import create_app
from ecoepi.web.shell.drag import drag_frame
from ecoepi.web.shell.editor import text_of
from ecoepi.wording.numbers import number
from tests.web.asking import Visit, step

SEIR = """S' = mu*N - beta*S*I/N - mu*S; E' = beta*S*I/N - (sigma + mu)*E
I' = sigma*E - (gamma + mu)*I; R' = gamma*I - mu*R
N = 100000; beta = 0.5; sigma = 0.2; gamma = 1/7; mu = 1/(70*365)
S(0) = 99990; E(0) = 0; I(0) = 10; R(0) = 0
"""
LOGISTIC = "x' = r*x*(1 - x); x(0) = 0.01; r = {}"


def layout(visit, plot):
    return visit.reply["figures"][plot]["layout"]


def test_a_small_variable_fills_a_panel_of_its_own():
    visit = Visit(model="pulse-vaccination")
    infected = visit.traces("time-series")["I"]
    assert infected["yaxis"] == "y3"
    assert max(infected["y"]) > 0.6 * layout(visit, "time-series")["yaxis3"]["range"][1]
    headings, rows = figure_table(Figure(**visit.reply["figures"]["time-series"]))
    assert headings == ["series", "time", "value"]
    assert {row[0] for row in rows} == {"susceptible hosts (S)", "infected hosts (I)"}
    assert "yaxis3" not in layout(Visit(), "time-series")


def test_python_draws_the_same_panels():
    run = ecoepi.simulate(ecoepi.load("pulse-vaccination"))
    assert [curve.yaxis for curve in ecoepi.plot(run).data[:2]] == [None, "y3"]
    assert [curve.yaxis for curve in ecoepi.plot(run, log=True).data[:2]] == [None, None]


def test_panels_hold_still_in_a_drag_and_can_be_locked():
    visit = Visit(model="holling-tanner")
    before = layout(visit, "time-series")["yaxis3"]
    request = {"scene": visit.scene, "extents": visit.reply["extents"], "name": "s", "position": 4}
    assert drag_frame(request)["figures"]["time-series"].layout["yaxis3"] == before
    visit.change(do="lock").change(parameters={"q": 10})
    assert layout(visit, "time-series")["yaxis3"]["range"] == before["range"]


def test_chaos_opens_in_space_on_axes_that_fit_it():
    visit = Visit(model="hastings-powell")
    run = visit.traces("portrait")["run:0"]
    low, high = layout(visit, "portrait")["scene"]["zaxis"]["range"]
    assert np.ptp([z for z in run["z"] if z]) > 0.7 * (high - low)
    assert run["line"]["width"] < 2
    visit.change(options={"x_axis_in_space": "y"})
    assert layout(visit, "portrait")["scene"]["xaxis"]["title"]["text"] == "y"


def test_an_earlier_link_keeps_its_axes_and_its_zoom():
    named = Visit(model="hastings-powell", options={"x_axis": "y", "y_axis": "z"})
    assert named.reply["figures"]["portrait"]["revision"] == "2d:[1, 2]"
    zooms = {
        "zoom:portrait": {"revision": "2d:[0, 1]", "xaxis": [1, 2]},
        "zoom:time-series": {"revision": "linear", "yaxis": [0, 5]},
    }
    zoomed = Visit(model="seir-outbreak", options=zooms)
    assert layout(zoomed, "portrait")["xaxis"]["range"] == [1, 2]
    assert layout(zoomed, "time-series")["yaxis"]["range"] == [0, 5]
    assert "yaxis3" not in layout(zoomed, "time-series")


def test_a_typed_seir_shows_its_outbreak_without_arrows_that_contradict_it():
    visit = Visit(source=SEIR)
    assert 110 <= visit.scene["horizon"] <= 200
    assert [layout(visit, "portrait")[f"{k}axis"]["title"]["text"] for k in "xy"] == ["S", "I"]
    traces = visit.traces("portrait")
    assert "field" not in traces
    heads = np.array(traces["heading"]["x"], float).reshape(-1, 4)
    assert (heads[:, 1] < heads[:, [0, 2]].mean(axis=1)).all()  # the susceptible only fall


def test_only_the_arrows_beside_a_contrary_run_are_left_out_of_a_chosen_slice():
    def arrows(visit):
        return len(visit.traces("portrait")["field"]["x"]) // 6

    assert 100 < arrows(Visit(source=SEIR, options={"selected": "S,E,I,R#1"})) < 150
    assert arrows(Visit(model="lotka-volterra")) == 150


@pytest.mark.parametrize("rate", [1e-4, 0.02, 3, 500])
def test_the_horizon_follows_the_time_scale(rate):
    assert 8 <= rate * Scene.from_json({"source": LOGISTIC.format(rate)}).horizon <= 16


def test_the_horizon_holds_several_cycles_and_a_late_event():
    cycles = Scene.from_json({"source": "x' = 50*y; y' = -50*x; x(0) = 1; y(0) = 0"})
    assert 5 <= cycles.horizon * 50 / (2 * np.pi) <= 12
    late = Scene.from_json({"source": LOGISTIC.format(1) + "\nat t = 400: x = x/2"})
    assert 400 < late.horizon <= 600


def test_a_stated_horizon_stays_and_so_does_that_of_programs():
    text = LOGISTIC.format(3)
    assert Scene.from_json({"source": text + "\n#: horizon = 100"}).horizon == 100
    assert Scene.from_json({"source": text, "horizon": 100}).horizon == 100
    assert ecoepi.parse(text).horizon == 100
    reply = create_app().server.test_client().post("/api/check", json={"text": text})
    assert reply.json["opening"]["horizon"] == 100
    moved = Scene.from_json({"source": text, "parameters": {"r": 2}})
    assert text_of(moved) == LOGISTIC.format(2)


def test_pinned_cycles_are_parted_and_their_letters_stand_apart():
    pins = [{"parameters": {"K": 4}}, {"parameters": {"K": 4.01}}]
    traces = Visit(model="rosenzweig-macarthur", pins=pins).traces("time-series")
    assert [traces[name].get("yaxis") for name in ("pinA:x", "pinA:y", "y")] == [None, "y3", "y3"]
    places = sorted(trace["x"][0] for name, trace in traces.items() if name.startswith("letter"))
    assert len(places) == 4
    assert np.diff(places).min() > 0.08 * 150


def test_basins_of_one_colour_say_so():
    reply = step({"view": "basins"}, "basins")
    while reply["state"]:
        reply = step({"view": "basins"}, "basins", reply["state"])
    (words,) = reply["figures"]["basins-plot"]["data"][1]["text"]
    assert "every start" in words
    assert "coexistence" in words


def test_numbers_read_as_people_write_them():
    values = (28_583.2, 1e5, -99_999.9, 2500, 3.91e-5, 2.5e12)
    assert [*map(number, values)] == ["28,580", "100,000", "−100,000", "2500", "3.91e−5", "2.5e12"]
    assert [number(250, 1), number(12345.678, 12)] == ["200", "12,345.678"]
