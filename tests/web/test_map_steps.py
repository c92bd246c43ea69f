import json
from itertools import count

from ecoepi.analysis.regimes import lattice
from ecoepi.web.shell.jobs import job_step


def first_band():
    request, steps = {"scene": {"model": "lotka-volterra", "view": "regimes"}, "job": "regimes"}, 0
    while not request.get("state", {}).get("done"):
        request["state"] = json.loads(json.dumps(job_step(request)["state"]))
        steps += 1
    return steps, request["state"]


def test_a_band_that_runs_out_of_time_is_taken_up_again(monkeypatch):
    monkeypatch.setattr(lattice, "working_time", lambda: 0.0)
    steps, whole = first_band()
    monkeypatch.setattr(lattice, "working_time", count().__next__)  # two runs in each step
    more_steps, pieced = first_band()
    assert steps == 1 < more_steps
    assert pieced["codes"] == whole["codes"]
