from types import SimpleNamespace

import pytest

import ecoepi
from ecoepi.web.views.global_results import view as global_results

PLANE = "x' = -x + y{}; y' = -2*y{}; x(0) = 1; y(0) = 1"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLANE.format("", ""), "proved: no cycle"),
        (PLANE.format(" + heav(y - x)", " - heav(y - x)"), "jumps at a switch"),
        (PLANE.format(" + sin(t)", ""), "depend on time"),
        (PLANE.format("", "") + "; when y < 0.5: y = 1", "has events"),
    ],
)
def test_dulacs_criterion_is_applied_only_to_a_smooth_flow(text, words):
    model = ecoepi.parse(text)
    scene = SimpleNamespace(model=model, parameters=model.parameter_vector(None))
    assert words in str(global_results.update(scene, None).parts["dulac"])
