"""R₀ past switches and running totals, on planes, and where the healthy never rest."""

import json

import pytest

import ecoepi
from ecoepi.analysis.reproduction.next_generation import is_left_anyway
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.cli import main
from ecoepi.errors import InputError

MARK = "\nI(0) = 0.01 #: infected"
VACCINATED = (
    "S'=-b*S*I-v*S; I'=b*S*I-0.1*I; R'=0.1*I+v*S; b=0.5; v=0.002; S(0)=0.99999; R(0)=0; I(0)=1e-5"
)
BALANCED = "S'=b*(S+I)-be*S*I-d*S+g*I; I'=be*S*I-(g+d)*I; b=0.02, d=0.02, be=0.5, g=0.1; S(0)=0.99"


def r0(text, **parameters):
    model = ecoepi.parse(text)
    return reproduction_of(model, *model.vectors(parameters, None))


def elasticities(text, quantity="R0"):
    found = ecoepi.sensitivities(ecoepi.parse(text))
    return next(row.elasticities for row in found if row.quantity == quantity), found.notes


@pytest.mark.parametrize("season", ["1", "(1 + 0.2*sin(2*pi*t))"])
@pytest.mark.parametrize(
    "loss",
    [
        "0.1*min(I, c)",
        "0.1*I + max(I - c, 0)",
        "0.1*if(I < c, I, c)",
        "0.1*I + 0.01*(I > c)",
        "0.1*min(I, 1 - c)",
        "0.1*I + I^(1 + c)",
        "0.1*I^(5*c)",
    ],
)
def test_a_threshold_that_the_first_cases_do_not_reach_is_no_outside_source(season, loss):
    text = f"I' = 0.5*{season}*I*(1 - I) - 0.1*I - ({loss}); c = 0.2" + MARK
    assert r0(text).value == pytest.approx(2.5)


@pytest.mark.parametrize(("gain", "c"), [("max(I, c)", 0.2), ("(I > c)", -1), ("c", 0.1)])
def test_a_true_outside_source_is_still_named(gain, c):
    with pytest.raises(InputError, match="from outside"):
        r0(f"I' = 0.5*I*(1 - I) - 0.2*I + 0.01*{gain}; c = 0.2" + MARK, c=c)


@pytest.mark.parametrize(
    ("healthy", "expected"),
    [
        ("S' = 0.03*N - f - 0.01*S; R' = 0.1*I - 0.01*R", 0.5 / 0.11),
        ("S' = 0.03*N - f - 0.04*S; R' = 0.1*I - 0.01*R + 0.03*S", 0.25 / 0.11),
        ("S' = 5 - f; R' = 0.1*I", 0.5 / 0.11),
    ],
)
def test_hosts_that_grow_without_bound_have_the_r0_of_their_proportions(healthy, expected):
    text = f"{healthy}; I' = f - 0.11*I; f = 0.5*S*I/N; N = S + I + R; S(0) = 990; R(0) = 300"
    assert r0(text + MARK).value == pytest.approx(expected)


def test_with_mass_action_they_have_none():
    with pytest.raises(InputError, match=r"grows without bound.*does not settle"):
        r0("S' = 0.02*S - 0.5*S*I; I' = 0.5*S*I - 0.1*I" + MARK)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (VACCINATED, 0),
        (VACCINATED.replace("v=0.002", "v=0") + "; every 10: S = 0.9*S, R = R + 0.1*S", 0),
        (
            "S'=-0.5*S*I-0.002*S; V'=0.002*S-0.05*V*I; I'=0.5*S*I+0.05*V*I-0.1*I; R'=0.1*I; "
            "S(0)=0.99; I(0)=0.01; R(0)=0; V(0)=0",
            0.5,
        ),
    ],
)
def test_susceptibles_that_are_never_replaced_give_r0_at_the_start(text, last):
    assert ecoepi.reproduction_number(ecoepi.parse(text)) == pytest.approx(5)
    assert r0(text).in_the_end == pytest.approx(last)


def test_with_waning_it_is_that_of_the_balance_and_the_start_is_told_too():
    found = r0(VACCINATED.replace("v*S", "v*(S - R/9)"))
    assert (found.value, found.at_the_start) == pytest.approx((0.5, 5))


def test_the_command_says_both(tmp_path, capsys):
    (path := tmp_path / "model.txt").write_text(VACCINATED)
    main(["r0", str(path)])
    printed = capsys.readouterr()
    assert printed.out == "5\n"
    assert "in the end it is 0" in printed.err
    main(["r0", str(path), "--format", "json"])
    expected = {"r0": 5, "at_the_start": 5, "in_the_end": 0}
    assert json.loads(capsys.readouterr().out) == pytest.approx(expected)


def test_r0_at_the_start_has_elasticities():
    assert elasticities(VACCINATED)[0] == pytest.approx({"b": 1, "v": 0})


@pytest.mark.parametrize("counter", ["", "; C' = be*S*I"])
def test_a_balance_of_births_and_deaths_leaves_the_other_elasticities(counter):
    text = BALANCED + counter + MARK
    assert r0(text).value == pytest.approx(0.5 / 0.12)
    values, notes = elasticities(text)
    assert values == pytest.approx({"be": 1, "g": -0.1 / 0.12})
    assert any(note.startswith("b and d are left out") for note in notes)
    assert elasticities(text, "I")[0] == pytest.approx({"be": 0.24 / 0.76, "g": -0.2 / 0.76})


def test_a_plane_that_repels_is_not_left():
    model = ecoepi.parse(
        "s' = -d*s - s*i + 0.2*i - s*f; i' = s*i - (0.5 + d)*i - i*f; f = -0.3*i - d*(s + i); "
        "d = 0.1; s(0) = 0.99\ni(0) = 0.01 #: infected"
    )
    healthy = next(point for point in ecoepi.find_equilibria(model) if point.present == ("s",))
    assert not is_left_anyway(model, model.parameter_vector(), healthy)


def test_a_running_total_is_no_invader():
    model = ecoepi.parse("I' = b*I*(1 - I) - 0.1*I; C' = b*I*(1 - I); b = 0.5" + MARK)
    assert [row.invaders for row in ecoepi.invasion_rates(model)] == [("I",)]
    assert ecoepi.reproduction_number(model) == pytest.approx(5)


@pytest.mark.parametrize(
    ("incidence", "treated", "expected"),
    [
        ("b*S*I", "min(I, c)", 2),
        ("b*S*I", "min(I, c*S)", 2),
        ("b*(1 - 0.7*(I > c))*S*I", "0", 4),
        ("b*(1 - 0.7*(I > 40))*S*I", "0", 4),
        ("b*S*I^(c/20)", "0", 4),
    ],
)
def test_controls_that_start_later_change_neither_r0_nor_its_elasticity(
    incidence, treated, expected
):
    text = f"S' = 100 - 0.1*S - f; I' = f - I - {treated}; f = {incidence}; b = 0.004; c = 20"
    assert r0(text + MARK).value == pytest.approx(expected)
    assert elasticities(text + MARK)[0]["b"] == pytest.approx(1)


def test_a_group_whose_size_is_written_as_a_difference():
    text = "I' = (3*I + J)*(n - I) - I; J' = (I + J)*(1 - n - J) - J; n = 0.5" + MARK
    assert r0(text).value == pytest.approx(1 + 0.5**0.5)
