import json

import pytest

from ecoepi.cli import main
from tests.typed import SIS


@pytest.fixture
def sis(tmp_path):
    path = tmp_path / "sis.txt"
    path.write_text(f"{SIS} #: infected")
    return str(path)


def test_outcome_and_r0(sis, capsys):
    assert main(["r0", sis, "-i", "S=1.9"]) == 0
    assert main(["outcome", sis, "-p", "b=0.5", "--format", "json"]) == 0
    number, _, document = capsys.readouterr().out.partition("\n")
    assert float(number) == pytest.approx(4)
    assert json.loads(document)["persisting"] == ["S"]


def test_no_r0_is_bad_input(capsys):
    assert main(["r0", "lotka-volterra"]) == 2
    assert "No variable is marked" in capsys.readouterr().err


def test_equilibria_fix_a_total_only_when_given_a_start(sis, capsys):
    for extra, totals in (([], {}), (["-i", "I=0.6"], {"S + I": 1.5})):
        assert main(["equilibria", sis, "--format", "json", *extra]) == 0
        assert json.loads(capsys.readouterr().out)["totals"] == totals
