import csv
import json

import pytest

from ecoepi.cli import main


def test_special_points_as_json_and_branches_as_csv(capsys):
    arguments = ["diagram", "predator-disease", "alpha", "--range", "0.1", "0.4", "--format"]
    main([*arguments, "json"])
    (point,) = json.loads(capsys.readouterr().out)["special_points"]
    assert (point["kind"], point["value"]) == ("transcritical", pytest.approx(0.24))
    main([*arguments, "csv", "--branches"])
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    endemic = [float(row["alpha"]) for row in rows if row["name"] == "coexistence"]
    assert (min(endemic), max(endemic)) == pytest.approx((0.24, 0.4), abs=1e-6)


def test_a_pulsed_model_gets_its_periodic_states_with_their_envelopes(capsys):
    arguments = ["diagram", "pulse-vaccination", "p", "--range", "0.2", "0.4", "--format"]
    main([*arguments, "json"])
    (point,) = json.loads(capsys.readouterr().out)["special_points"]
    assert (point["kind"], point["periods"], point["multiplier"]) == ("transcritical", 1, [1, 0])
    main([*arguments, "csv", "--branches"])
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert max(float(r["p"]) for r in rows if float(r["highest I"])) < point["value"]
