import pytest

from ecoepi.lessons.checking import mistakes
from ecoepi.lessons.reader import parse_lesson

LESSON = """
format = 1
title = "One step"
model = "{model}"
[[steps]]
text = "Look."
question = "And now?"
answer = "This."
reveal = {{ parameters = {{ {change} }} }}
expect = {{ {expect} }}
"""


@pytest.mark.parametrize(
    ("model", "change", "right", "wrong"),
    [
        ("sir-with-births", "mu = 0", "r0 = 4", "r0 = 0"),  # the start picks from a line of states
        ("pulse-vaccination", "p = 0.4", "r0 = 0.654", "r0 = 17"),
        (
            "pulse-vaccination",
            "p = 0.4",
            'stability = { "healthy hosts only, every year" = "stable" }',
            'stability = { "endemic, every year" = "stable" }',
        ),
    ],
)
def test_a_right_expectation_passes_and_a_wrong_one_is_caught(model, change, right, wrong):
    for expect, count in ((right, 0), (wrong, 1)):
        lesson = parse_lesson(LESSON.format(model=model, change=change, expect=expect))
        assert len(list(mistakes(lesson))) == count
