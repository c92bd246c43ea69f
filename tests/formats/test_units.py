import pytest

import ecoepi
from ecoepi.formats.toml import model_from_toml

MODEL = "N' = r*N - d*N - h*L*m; d = 0.1; h = 2; L = 3; m = 4\n"


def values(model):
    return {q.name: q.value for q in (*model.parameters, *model.variables)}


def rate(model):
    return float(
        model.system.rates[0].subs(
            {s: values(model)[s.name] for s in model.system.rates[0].free_symbols}
        )
    )


@pytest.mark.parametrize(
    "unit",
    [
        " d^-1", "d^-1", " d⁻¹", " d^(-1)", " d**-1", " /d", " 1/d", " (1/d)", " [1/day]", "/day",
        " / day", " per day", " per d", " (per day)", " day-1", " yr^-1", " h^-1", " km^2", " km²",
        " mg/L", " mg L^-1 d^-1", " mg·L⁻¹", " µg/mL", " mg/(L d)", " m^2/day", " g m^-2", " days",
        " per capita per year", " prey^-1 day^-1", " fish/ha", " individuals", " min", " kg", " s",
        " N^-1 day^-1", " mg N/L", " mg C/m^3", " t/ha", " km2", " a^-1",
    ],
)  # fmt: skip
@pytest.mark.parametrize("ending", ["", "; N(0) = 1", " N(0) = 1", "  #: growth"])
def test_a_unit_is_set_aside_with_a_note(unit, ending):
    model = ecoepi.parse(f"{MODEL}r = 0.5{unit}{ending}")
    assert values(model) == {"d": 0.1, "h": 2, "L": 3, "m": 4, "r": 0.5, "N": 1}
    assert "the unit is set aside" in model.notes[0]


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("x' = -g*x; g = 1/(7 days); x(0) = 5 mg/L", "x' = -g*x; g = 1/7; x(0) = 5"),
        ("x' = -g*x; g = 1/7 d^-1; x(0) = 2*10^3 cells", "x' = -g*x; g = 1/7; x(0) = 2000"),
        ("x' = -g*x; g = 1/(70*365) per day", "x' = -g*x; g = 1/(70*365)"),
        ("L' = -0.5/day*L*(t > 3 days)", "L' = -0.5*L*(t > 3)"),
        ("x' = -x; every 8 h from t = 2 h: x += 10 mg", "x' = -x; every 8 from t = 2: x += 10"),
    ],
)
def test_units_in_formulas_starts_and_events(text, plain):
    model, expected = ecoepi.parse(text), ecoepi.parse(plain)
    assert (model.equations, values(model)) == (expected.equations, values(expected))
    assert "set aside" in model.notes[0]


@pytest.mark.parametrize(
    ("value", "r"),
    [
        ("2 d", 0.2),
        ("8 h", 16),
        ("4/d*h^-1", 20),
        ("0.5/d", 5),
        ("2 m^2", 32),
        ("73 yr^-1; yr = 365", 0.2),
    ],
)
def test_what_may_be_meant_as_a_product_stays_one_with_a_note(value, r):
    model = ecoepi.parse(f"{MODEL}r = {value}")
    assert rate(model) == pytest.approx(r - 24.1)
    assert "If you meant a unit" in model.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "2 x",
        "0.5 d",
        "0.5 d x - 2 h",
        "x/2/d",
        "r; r = 1/d",
        "r; r = 1/days; days = 7",
        "r; r = 0.5*d^-1",
        "r; r = 2 d x",
    ],
)
def test_arithmetic_gets_no_note(text):
    model = ecoepi.parse(f"x' = {text}; d = 0.1 h = 2; x(0) = 1")
    assert model.notes == ()


def test_a_short_word_in_a_rate_stays_a_parameter():
    assert ecoepi.parse("x' = 2 km x - 3 m2").parameter_names == ("km", "m2")


def test_mixed_units_of_time_are_pointed_out():
    model = ecoepi.parse("x' = (a - b)*x; a = 1 per day; b = 2 yr^-1; x(0) = 1")
    assert "days and years" in model.notes[1]


def test_a_word_with_a_value_from_elsewhere_stays_a_name():
    model = ecoepi.parse("x' = r; r = 6/day; x(0) = 0")
    assert ecoepi.simulate(model, {"day": 3}, times=[0, 1]).states[-1, 0] == pytest.approx(2)
    file = 'format = 1\nequations = "x\' = r; r = 6/day"\n[parameters.day]\nvalue = 3\n'
    assert rate(model_from_toml(file)) == 2


@pytest.mark.parametrize(
    ("value", "advice", "meant"),
    [
        ("20 per 1000", "20/1000", 0.02),
        ("20 births per 1000 per year", "20/1000", 0.02),
        ("5 per 100,000", "5/100000", 5e-5),
        ("5 per 10^5 people", "5/10^5", 5e-5),
        ("1 per 4 days", "1/4", 0.25),
    ],
)
def test_per_a_number_is_refused_with_what_to_write(value, advice, meant):
    with pytest.raises(ecoepi.InputError) as caught:
        ecoepi.parse(f"{MODEL}r = {value}")
    assert f"as {advice}." in str(caught.value)
    assert values(ecoepi.parse(f"{MODEL}r = {advice} per year"))["r"] == pytest.approx(meant)


@pytest.mark.parametrize(
    ("value", "advice"),
    [("20 per thousand", "20/1000"), ("5 percent", "5/100"), ("3 million", "3*1e6")],
)
def test_a_scale_in_words_gets_a_note_unless_it_has_a_value(value, advice):
    text = f"{MODEL}r = {value}"
    assert f"write {advice}." in " ".join(ecoepi.parse(text).notes)
    assert "does not scale" not in " ".join(ecoepi.parse(f"{text}; {value.split()[-1]} = 2").notes)
