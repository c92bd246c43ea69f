import pytest

from ecoepi.errors import InputError
from ecoepi.figures.extents import Extents
from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import in_field, read_number, slider_of, sliders_of, written
from ecoepi.web.shell.drag import drag_frame
from ecoepi.web.shell.navigation import scene_at
from tests.web.asking import Visit, step, ticks_in


@pytest.mark.parametrize(
    ("text", "value"),
    [("0,5", 0.5), (" −3e-6", -3e-6), ("1/4", 0.25), ("0,125", 0.125), (".5", 0.5)],
)
def test_numbers_are_read_as_people_type_them(text, value):
    assert read_number(text) == value == read_number(written(value))


@pytest.mark.parametrize("text", ["", "1,000", "1e999", "1e-999", "1/0", "٣", "nan", "1 2"])
def test_what_is_no_clear_number_is_refused(text):
    with pytest.raises(InputError):
        read_number(text)


def test_a_field_never_hides_an_exponent():
    assert [in_field(v) for v in (78841214.132441, 3e-6, 0.123456789)] == [
        "≈7.88e7",
        "3e-6",
        "0.123456789",
    ]


@pytest.mark.parametrize("value", [1 / 25550, -1 / 3e10, 0.000123456, 1234567.891, 1e-100 / 3])
def test_a_field_shows_the_size_of_any_number_and_reads_it_back(value):
    assert len(in_field(value)) <= 8
    assert read_number(in_field(value)) == pytest.approx(value, rel=0.11, abs=0)


def test_thousands_can_be_typed_where_they_cannot_be_decimals():
    assert [read_number(text) for text in ("1,000,000", "2,500.5")] == [1e6, 2500.5]


def test_every_position_of_a_logarithmic_slider_has_its_own_value():
    scene = Scene.from_json({"options": {"range:alpha": "0.3,0.33,log"}})
    for slider in (slider_of(scene, "alpha"), sliders_of(scene)[-1]):
        values = [slider.value_at(position) for position in range(201)]
        assert values == sorted(set(values))
        assert [round(slider.position_of(value)) for value in values] == list(range(201))


def test_a_range_is_changed_in_place_and_travels_in_the_link():
    visit = Visit().change(do="range", name="alpha", end=1, text="0,4")
    visit.change(do="range", name="alpha", is_log=True)
    scene = Scene.from_json(scene_at(visit.reply["link"])[0])
    quantity = slider_of(scene, "alpha").quantity
    assert (quantity.range, quantity.logarithmic) == ((0.0004, 0.4), True)
    ticks = ticks_in(step(visit.scene, "thresholds"), "alpha")
    assert [float(tick["data-at"]) for tick in ticks] == [0.24]
    visit.change(view="diagram", options={"diagram_parameter": "alpha"})
    assert visit.reply["figures"]["diagram-plot"]["layout"]["xaxis"]["type"] == "log"
    assert "starts above 0" in visit.change(do="range", name="alpha", end=0, text="0").text
    assert visit.scene["options"]["range:alpha"] == "0.0004,0.4,log"


def test_axes_hold_still_until_a_curve_leaves_them():
    moving, resting = (Extents({"y": (0, 10)}, is_moving) for is_moving in (True, False))
    assert moving.choose("y", (0, 0.1), (0, 0.12)) == (0, 10)
    assert moving.choose("y", (-1, 10.5), (-1.2, 12)) == (-5, 20)
    for top in (4, 5, 6):  # however the hand came
        assert Extents({"y": (0, top)}, True).choose("y", (0, 7), (0, 8)) == (0, 10)
    assert Extents({"y": (990, 1000)}, True).choose("y", (995, 1003), (994, 1004)) == (990, 1010)
    assert resting.choose("y", (0, 3), (0, 4)) == (0, 10)
    assert resting.choose("y", (0, 0.1), (0, 0.12)) == (0, 0.12)


def test_an_old_verdict_never_sends_the_run_to_an_unstable_equilibrium():
    visit = Visit()
    request = {"scene": visit.scene, "verdict": visit.reply["verdict"], "name": "alpha"}
    for alpha, ends in ((0.35, ["coexistence"]), (0.1, ["disease-free"])):
        rows = drag_frame(request | {"position": alpha})["rows"]["equilibria"]
        assert [name for _, name, badge, *_ in rows if badge] == ends
    verdict = drag_frame(request | {"position": 0.1, "wants_verdict": True})
    assert "disease dies out" in verdict["texts"]["sentence"]
    assert verdict["texts"]["r0"] == f"R₀ = {(0.2 + 0.1 * 5 / 6) / 0.4:.3g}"
