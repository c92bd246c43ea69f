import csv
import io
import json
import socket

import pytest

from ecoepi.cli import main


@pytest.fixture
def run(capsys):
    def invoke(line, *more):
        status = main([*line.split(), *more])
        return status, *capsys.readouterr()

    return invoke


def test_simulate_gives_the_same_numbers_in_every_format(run):
    command = "simulate predator-disease --horizon 10 --points 2 -p alpha=0,3 -i x=8e-1 --format"
    expected = [10, 0.3927736122, 0.1998860959, 0.5625975795]
    rows = list(csv.reader(io.StringIO(run(command, "csv")[1])))
    assert rows[0] == ["t", "x", "y", "z"]
    assert list(map(float, rows[2])) == pytest.approx(expected, rel=1e-8)
    document = json.loads(run(command, "json")[1])
    assert [series[-1] for series in document["states"].values()] == pytest.approx(expected[1:])
    assert list(map(float, run(command, "table")[1].split()[-4:])) == pytest.approx(expected, 1e-5)


def test_a_run_that_stops_early_says_so_and_fails(run, tmp_path):
    path = tmp_path / "runaway.txt"
    path.write_text("x' = x^2\nx(0) = 0.4")
    status, out, err = run("simulate --horizon 4 --points 5 --format csv", str(path))
    assert (status, len(out.splitlines())) == (1, 4)
    assert "grows without bound" in err


def test_equilibria_as_json(run):
    _, out, _ = run("equilibria infected-prey --format json --scenario", "The paper's table")
    document = json.loads(out)
    assert document["complete"] is True
    assert [e["eigenvalues"] is None for e in document["equilibria"]] == [True, True, False]
    assert document["equilibria"][2]["eigenvalues"][2] == pytest.approx(
        [0.0379087, 0.4275052], 1e-5
    )
    assert document["continua"][0]["variables"] == ["y"]


def test_a_line_of_equilibria_is_mentioned_without_spoiling_the_csv(run):
    _, out, err = run("equilibria infected-prey --format csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [row["stability"] for row in rows] == ["unstable", "unstable", "stable"]
    assert "line of equilibria" in err
    assert "line of equilibria" in run("equilibria infected-prey")[1]


def test_models_lists_and_describes(run):
    assert "two-prey-printed" in run("models")[1]
    assert "Second prey eaten out" in run("models two-prey")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate two-pray", "Did you mean 'two-prey'"),
        ("simulate missing.toml", "Cannot read"),
        ("simulate two-prey -p a", "NAME=VALUE"),
        ("simulate two-prey -p a=fast", "must be a number"),
        ("simulate two-prey -p a=1,000", "ambiguous"),
        ("simulate two-prey -p a=nan", "finite"),
        ("simulate two-prey --horizon 0", "above 0"),
        ("simulate two-prey --points 1", "--points"),
        ("equilibria two-prey --scenario Boom", "no scenario"),
    ],
)
def test_bad_input_gets_one_line(run, line, words):
    status, out, err = run(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert words in err


def test_a_port_in_use_gets_the_remedy(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = run(f"--port {taken.getsockname()[1]}")
    assert status == 2
    assert "--port" in err
