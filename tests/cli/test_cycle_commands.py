import json

import pytest

from ecoepi.cli import main


def test_cycle_cycles_and_lyapunov(capsys):
    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    cycle = json.loads(run("cycle holling-predator-disease -p delta2=0.1 --format json"))
    assert cycle["period"] == pytest.approx(26.0184, abs=1e-4)
    assert "No cycle" in run("cycle two-prey")
    assert "leaves the range" in run("cycles holling-predator-disease delta2 0.12 0.2")
    largest = run("lyapunov predator-disease --format csv").splitlines()[1].split(",")[0]
    assert float(largest) == pytest.approx(-0.0307875, abs=1e-4)
