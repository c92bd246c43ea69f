import csv
import json

import numpy as np

import ecoepi
from ecoepi.cli import main

COMMAND = "stochastic sir-with-births --size 1000 --runs 20 --seed 3 --horizon 30 --points 4"


def test_the_command_gives_the_runs_of_the_function(capsys):
    def printed(flags):
        assert main(f"{COMMAND} {flags}".split()) == 0
        return capsys.readouterr().out

    model, times = ecoepi.load("sir-with-births"), [0, 10, 20, 30]
    runs = ecoepi.simulate_stochastic(model, times=times, runs=20, seed=3, size=1000)
    headings, *rows = csv.reader(printed("--show runs --format csv").splitlines())
    assert headings == ["run", "t", "S", "I", "R"]
    assert np.array_equal(np.array(rows, float)[:, 2:].reshape(20, 4, 3), runs.states)
    band = json.loads(printed("--show band --format json"))
    assert band["band"]["I"] == runs.band()[:, :, 1].tolist()
    assert printed("").startswith(runs.sentence)
    assert f"outbreak,branching,{runs.outbreak.branching}" in printed("--format csv")
    assert "infection,S → I,beta*S*I" in printed("--show events --format csv")


def test_an_explosion_ends_with_a_status_and_valid_json(tmp_path, capsys):
    (path := tmp_path / "model.txt").write_text("x' = x^2; x(0) = 5")
    assert main(["stochastic", str(path), "--runs", "2", "--show", "runs", "--format", "json"]) == 1
    output = capsys.readouterr()
    assert json.loads(output.out)["states"]["x"][0][-1] is None
    assert "explode" in output.err
