"""The families that no Hopf point gives birth to."""

import json

import numpy as np
import pytest

import ecoepi
from ecoepi.cli import main

CHAIN = ecoepi.load("hastings-powell")
RING = "r = x^2 + y^2; g = m - r; x' = g*x - y; y' = g*y + x; x(0) = 0.5; y(0) = 0; "


def every_family(text, *sweep):
    return ecoepi.continue_cycles(ecoepi.parse(text), *sweep, all_families=True)


def test_the_food_chain_doubles_and_doubles_again():
    found = ecoepi.continue_cycles(CHAIN, "b1", (2, 2.395), all_families=True)
    assert [family.origin for family in found] == ["hopf", *["period-doubling"] * 3]
    assert [family.parent for family in found] == [None, *found[:-1]]
    doublings = [family.special_points[0] for family in found]
    assert [point.value for point in doublings[:3]] == pytest.approx(
        [2.2908832, 2.3780024, 2.3907953], abs=1e-7
    )
    gaps = np.diff([point.value for point in doublings])
    assert gaps[1] / gaps[2] == pytest.approx(4.669, rel=0.1)  # Feigenbaum's ratio
    for point, branch in zip(doublings, found[1:], strict=False):
        first = branch.points[0].cycle
        assert (first.period / point.cycle.period, first.stability) == (
            pytest.approx(2, rel=0.02),
            "stable",
        )


def test_a_doubled_run_leads_back_to_the_cycle_that_it_came_from():
    doubled, simple = ecoepi.continue_cycles(
        CHAIN, "b1", (2.28, 2.32), {"b1": 2.31}, all_families=True
    )
    assert (doubled.origin, doubled.beginning, doubled.ending) == ("run", "halving", "range")
    assert (simple.origin, simple.hopf, simple.parent) == ("merger", None, doubled)
    assert [point.value for point in simple.special_points] == pytest.approx([2.2908832])


def test_a_group_invades_a_cycle_and_leaves_it_again():
    # On the circle of radius² m, E and I have a reproduction number of 2.5 m / (1 + m²).
    classes = "E' = exp(-I)*I*2*r/(1 + r^2) - E; I' = E - 0.8*I; R' = I - R"
    host, invaded = every_family(RING + classes + "; E(0) = 1; I(0) = 1; R(0) = 1", "m", (-1, 2.2))
    assert [point.value for point in host.special_points] == pytest.approx([0.5, 2], rel=1e-6)
    assert (invaded.origin, invaded.parent, invaded.ending) == ("invasion", host, "boundary")
    for point in invaded.points:
        level = np.log(2.5 * point.value / (1 + point.value**2))
        assert point.cycle.extent["R"] == pytest.approx((level, level), abs=1e-6)
    assert invaded.points[-1].value == pytest.approx(2, rel=1e-6)


def test_a_closed_loop_of_cycles_is_followed_once_from_the_run():
    text = "g = 0.25 - (x^2 + y^2 - 1)^2 - m^2; x' = g*x - y; y' = g*y + x; m = 0.1; x(0) = 0.7"
    assert ecoepi.continue_cycles(ecoepi.parse(text), "m", (-1, 1)) == []
    (family,) = every_family(text, "m", (-1, 1))
    assert (family.origin, family.ending) == ("run", "closed")
    assert [point.value for point in family.special_points] == pytest.approx([-0.5, 0.5])
    table = family.to_frame()
    assert np.hypot(table["x max"] ** 2 - 1, table["value"]).tolist() == pytest.approx(
        [0.5] * len(table), abs=1e-4
    )


def test_the_runs_cycle_is_followed_only_if_it_is_new():
    rings = "r = x^2 + y^2; g = (m - r)*(r - 4)*(r - 9)/36; x' = g*x - y; y' = g*y + x; m = 0.5; "
    inner, outer = (every_family(rings + f"x(0) = {x}; y(0) = 0", "m", (-1, 1)) for x in (1, 2.5))
    assert [family.origin for family in inner] == ["hopf"]
    assert [family.origin for family in outer] == ["hopf", "run"]
    assert sorted(outer[1].points[k].value for k in (0, -1)) == [-1, 1]


def test_the_command(tmp_path, capsys):
    (tmp_path / "m.txt").write_text(RING + "m = 1")
    command = ["cycles", str(tmp_path / "m.txt"), "m", "0.9", "1.1"]
    main(command)
    assert "no Hopf point" in capsys.readouterr().out
    main([*command, "--all", "--format", "json"])
    (family,) = json.loads(capsys.readouterr().out)
    assert (family["hopf"], family["origin"], family["beginning"]) == (None, "run", "range")
