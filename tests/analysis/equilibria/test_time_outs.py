"""What one user's time-out cut short is not handed to the next."""

import ecoepi
from ecoepi.analysis.equilibria import locate, plan
from ecoepi.web.scene import Scene
from ecoepi.web.views.shared import sweeps

TEXT = "x' = x*(1 - x) - a*x*y; y' = y*(x - {}); a = 1"


def test_the_next_user_gets_exact_equilibria(monkeypatch):
    monkeypatch.setattr(plan, "MAX_PREPARED_TERMS", -1)
    model = ecoepi.parse(TEXT.format(0.31))
    with monkeypatch.context() as hurried:
        hurried.setattr(locate, "EXACT_SECONDS", -1)
        assert not ecoepi.find_equilibria(model).complete
    assert ecoepi.find_equilibria(model).complete


def test_the_next_user_gets_an_exact_diagram(monkeypatch):
    monkeypatch.setattr(plan, "MAX_PREPARED_TERMS", -1)
    sweep = sweeps.sweep_of(Scene.from_json({"source": TEXT.format(0.32)}))
    real = sweeps.diagram_of
    for patience, is_complete in ((-1, False), (60, True)):
        monkeypatch.setattr(sweeps, "diagram_of", lambda *a, p=patience: real(*a[:6], p, a[7]))
        assert sweep.diagram(8).complete == is_complete
