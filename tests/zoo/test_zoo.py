"""Every public function on every model of the zoo.

Each model always gets the quick checks, and a seeded draw of them gets the others too. With
ECOEPI_ZOO=all every model gets every check, also at ECOEPI_CASES sets of random parameters.
"""

import inspect
import os
import random

import pytest

import ecoepi
from tests.support import cases
from tests.zoo.checks import CHECKS, QUICK
from tests.zoo.refusals import assert_is_true
from tests.zoo.specimens import NAMES, specimen

IS_WHOLE = os.environ.get("ECOEPI_ZOO") == "all"
_MODELS_OF_A_CHECK = 6
_MODELS_AT_RANDOM = 16
KINDS = ("seasonal", "pulsed", "switched", "proportions", "vectors", "strains", "chemostats")


def drawn(count, seed):
    return NAMES if IS_WHOLE else random.Random(seed).sample(NAMES, count)


def pairs():
    chosen = {
        check: NAMES if check in QUICK else drawn(_MODELS_OF_A_CHECK, check) for check in CHECKS
    }
    return [(name, check) for name in NAMES for check in CHECKS if name in chosen[check]]


def answers_or_refuses_truly(check, it):
    try:
        CHECKS[check](it)
    except ecoepi.InputError as refusal:
        assert_is_true(refusal, it, check)


@pytest.mark.parametrize(("name", "check"), pairs())
def test_the_facts_hold_and_the_results_agree(name, check):
    answers_or_refuses_truly(check, specimen(name))


@pytest.mark.parametrize("seed", range(cases(1)))
@pytest.mark.parametrize("name", drawn(_MODELS_AT_RANDOM, 0))
def test_the_results_agree_at_random_parameters(name, seed, subtests):
    it = specimen(name).at_random(seed)
    for check in CHECKS if IS_WHOLE else QUICK:
        with subtests.test(check):
            answers_or_refuses_truly(check, it)


def test_every_public_function_has_a_check():
    public = {name for name in ecoepi.__all__ if inspect.isfunction(getattr(ecoepi, name))}
    assert {name for check in CHECKS.values() for name in check.functions} == public


@pytest.mark.parametrize("kind", [*KINDS, "games", "stages", "maps"])
def test_every_kind_of_model_is_there(kind):
    assert sum(kind in specimen(name).facts["kinds"] for name in NAMES) >= 6
