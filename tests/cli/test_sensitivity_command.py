import csv
import json

import pytest

from ecoepi.cli import main


def test_the_formats_agree_with_the_closed_form(capsys):
    # R₀ = (c x + α z)/h₁ at x = 1/3, z = 5/6.
    expected = {"h1": -1, "alpha": 0.25 / 0.45}
    assert not main(["sensitivity", "predator-disease", "--format", "json"])
    first = json.loads(capsys.readouterr().out)["r0"][0]
    assert first["value"] == pytest.approx(1.125)
    assert {k: first["elasticities"]["R0"][k] for k in expected} == pytest.approx(expected)
    assert not main(["sensitivity", "predator-disease", "--format", "csv"])
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    top = next(row for row in rows if row["quantity"] == "R0")
    assert (top["parameter"], float(top["elasticity"])) == ("h1", pytest.approx(-1))


@pytest.mark.parametrize("style", ["table", "json"])
def test_what_has_no_elasticity_is_explained(capsys, style):
    assert not main(["sensitivity", "infected-prey", "--format", style])
    output = capsys.readouterr().out
    assert "is unbounded here" in output
    assert "line of equilibria" in output


def test_a_seasonal_model_gets_its_means_and_its_periodic_r0(capsys):
    assert not main(["sensitivity", "seasonal-sir", "-p", "a=0.02", "--format", "json"])
    found = json.loads(capsys.readouterr().out)
    (r0,) = found["r0"]
    assert r0["elasticities"]["R0"]["gamma"] == pytest.approx(-28 / 28.02, abs=1e-5)
    assert found["equilibria"][0]["means"] == pytest.approx({"S": 1, "I": 0})
