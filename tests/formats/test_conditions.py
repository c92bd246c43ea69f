import math

import pytest
import sympy

import ecoepi
from ecoepi.formats.source import model_from_source, model_to_source
from ecoepi.model.symbolic import TIME, symbol

TIMES = [0, 1, 2, 2.5, 3, 6.5, 7, 12]


def rate_at(model, t):
    values = {symbol(q.name): q.value for q in (*model.variables, *model.parameters)}
    return float(model.system.rates[0].subs({**values, TIME: sympy.Rational(t)}))


def through_the_editor(model):
    values = ({q.name: q.value for q in group} for group in (model.parameters, model.variables))
    return model_from_source(model_to_source(model, *values, model.horizon))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (
            "(t > 2) + 2*(t >= 2) + 4(t < 3) + 8*(t ≤ 3)",
            lambda t: (t > 2) + 2 * (t >= 2) + 4 * (t < 3) + 8 * (t <= 3),
        ),
        ("1 < t <= a", lambda t: 1 < t <= 3),
        ("if(mod(t, 7) < 5, a, -1)", lambda t: 3 if t % 7 < 5 else -1),
        ("2 ifelse(t > 2,\n 1/(t - 2),\n 0)", lambda t: 2 / (t - 2) if t > 2 else 0),
        ("2*t % 7*a + t %% 2 + -t % 5", lambda t: 2 * t % 7 * 3 + t % 2 + -t % 5),
        ("t mod 7 + if(a or 0, 1, 2)", lambda t: t % 7 + 1),
        ("t mod a < 1", lambda t: t % 3 < 1),
        ("floor(t/2) + 10*ceil(-t)", lambda t: t // 2 + 10 * math.ceil(-t)),
        ("t < 1 or t > 2 and not t >= 7", lambda t: t < 1 or 2 < t < 7),
        ("t < 1 || (t > 2) && !(t >= 7)", lambda t: t < 1 or 2 < t < 7),
        ("(t < 1 | t > 2) & t < 7", lambda t: t < 1 or 2 < t < 7),
        ("a*not(t > 2)*2", lambda t: 6 * (t <= 2)),
        ("(floor(t) == 2) + 2*(a != 3) + if(a, 4, 0)", lambda t: (t // 1 == 2) + 4),
        ("if(open, 1, 2); open = t > 2 and t < 7", lambda t: 1 if 2 < t < 7 else 2),
        (
            "if*if(t > 2 and t < 7, and, mod(t, mod)); if = 2, and = 5, mod = 2",
            lambda t: 10 if 2 < t < 7 else 2 * (t % 2),
        ),
    ],
)
def test_conditions_have_pythons_values(typed, expected):
    model = ecoepi.parse(f"x' = {typed}; a = 3; x(0) = 1")
    assert not model.notes
    assert [rate_at(model, t) for t in TIMES] == pytest.approx([float(expected(t)) for t in TIMES])
    assert through_the_editor(model).system.rates == model.system.rates


@pytest.mark.parametrize(
    "word",
    "if ifelse at when every from mod floor ceil and or not then else".split(),  # noqa: SIM905
)
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x' = W(1 - x) + 2 W x\nW = 5", -10 + 30),
        ("x' = W x + W(1 - x)", 3 - 2),
        ("x' = W(x)\nW(u) = u^2", 9),
        ("x' = x W - 1\nW = 2*x", 17),
        ("x' = W*x\nW' = 1\nW(0) = 4", 12),
        ("x' = W*x*(t >= 0)\nW = 4", 12),
    ],
)
def test_no_word_is_reserved(word, text, value):
    assert rate_at(ecoepi.parse(text.replace("W", word) + "\nx(0) = 3"), 0) == value


def test_events_are_read():
    model = ecoepi.parse(
        "S' = -S; R' = S; day = 3\n"
        "at t = day, 9: S = 0.4*S, R = R + 0.6*S\n"
        "every 2p: S += 1 and R = 0\n"
        "every 1 from t = 5:\n  S *= 1 - p\n  R = 0\n"
        "when S > 80: S = S/4"
    )
    s, r, day, p = map(symbol, ("S", "R", "day", "p"))
    once, again, often, late, cull = model.system.events
    assert (once.time, again.time, once.period) == (day, 9, None)
    assert once.assignments == ((0, 2 * s / 5), (1, r + 3 * s / 5))
    assert (often.time, often.period, often.assignments) == (2 * p, 2 * p, ((0, s + 1), (1, 0)))
    assert (late.time, late.period, late.assignments) == (5, 1, ((0, s * (1 - p)), (1, 0)))
    assert [cull.condition.subs(s, value) for value in (80, 81)] == [0, 1]
    assert through_the_editor(model).system.events == model.system.events


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = 5*(t == 10)", "only for an instant"),
        ("x' = 1; when x == 2: x = 0", "only for an instant"),
        ("x' = 1; when x - 2: x = 0", "no condition"),
        ("x' = 1; when t = 2: x = 0", "Write it like when x > 80"),
        ("x' = 1; at t = x: x = 0", "only numbers and parameters"),
        ("x' = 1; every 0: x = 0", "above 0"),
        ("x' = r; at t = 1: r = 0", "only variables"),
        ("x' = 1; y' = 1; at t = 1: x = 0; y = 0", "joined by commas"),
        ("x' = if(x > 1, 2)", r"if\(condition, value, other value\)"),
        ("x' = 1 if x > 1 else 2", r"if\(condition, value, other value\)"),
        ("x' = if(t = 1, 2, 3)", "To compare"),
        ("x' = 2|x| + 1", r"abs\(x\)"),
        ("x' = -h*x; h = 5%", "0.05"),
        ("x' = r*x % growth", "comment starts with #"),
        ("x' = 1; y' = 1; x(0) = y(0); y(0) = 2*x(0)", "depend on each other"),
    ],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(text)


def test_starts_follow_parameters_helpers_and_other_starts():
    model = ecoepi.parse(
        "S' = -S*I; I' = S*I; S(0) = N - I(0); I(0) = seed; seed = f*N; N = 100; f = 0.25"
    )
    assert model.vectors({"N": 8}, None)[1].tolist() == [6, 2]
    assert model.vectors({"N": 8}, {"I": 3})[1].tolist() == [5, 3]
    assert model.formulas_in(*model.vectors({"N": 8}, {"I": 3})) == ((0, symbol("N") - 3),)


def test_a_setting_needs_no_meaning_before_it():
    model = ecoepi.parse(
        "p' = b*p - h*p\np(0) = 0.1 #: infected\nb = 1 #: range = 0\xa0to 9\n"
        "h = 1 #: cull | harvest\n"
        "k = 1 #: range = how far they walk"
    )
    for read in (model, through_the_editor(model)):
        (p,), (b, h, k) = read.variables, read.parameters
        assert (p.infected, p.may_be_negative) == (True, False)
        assert (b.range, b.meaning, b.harvest, h.harvest) == ((0, 9), "b", False, True)
        assert k.meaning == "range = how far they walk"
