import json

import pytest

from ecoepi.cli import main


@pytest.fixture
def files(tmp_path):
    (tmp_path / "decay.txt").write_text("x' = -a*b*x; a = 1; b = 2; x(0) = 1000")
    (tmp_path / "counts.csv").write_text("Tag;=Zellen\n0;1.010\n1;590\n2;372\n3;219\n4;138\n")
    return [str(tmp_path / name) for name in ("decay.txt", "counts.csv")]


def test_a_question_names_the_flag_that_answers_it(files, capsys):
    assert main(["fit", *files]) == 2
    assert "1.010, which is ambiguous. Give --decimal '.' for 1.01" in capsys.readouterr().err


def test_open_ends_are_open_in_csv_and_json(files, capsys):
    command = ["fit", *files, "--decimal", ",", "--free", "a,b", "--format"]
    assert main([*command, "csv"]) == 0
    printed = capsys.readouterr()
    assert printed.out.splitlines()[1].endswith(",open,open,no")
    assert "only the product of a and b" in printed.err
    main([*command, "json"])
    document = json.loads(capsys.readouterr().out)
    assert document["intervals"] == {"a": [0, None], "b": [0, None]}
    assert document["estimates"]["a"] * document["estimates"]["b"] == pytest.approx(0.5, rel=0.02)


def test_an_example_needs_only_its_name(capsys):
    assert main(["fit", "school-influenza", "--error", "poisson"]) == 0
    printed = capsys.readouterr()
    assert "1.68943" in printed.out
    assert "R₀ = 3.548" in printed.out
    assert "British Medical Journal" in printed.err


def test_every_kind_of_question_has_its_flag(tmp_path, capsys):
    model, table = tmp_path / "sir.txt", tmp_path / "cases.csv"
    model.write_text("S' = -b*S*I/1000; I' = b*S*I/1000 - I/4; S(0) = 995; I(0) = 5; rho = 1")
    table.write_text("day,cases\n7,22\n14,88\n28,89\n35,33\n42,11\n49,4\n56,900\n")
    command = ["fit", str(model), str(table), "--start", "0", "--end", "50", "--error", "poisson"]
    assert main(command) == 2
    assert "--observe 'cases=new cases' for new cases" in capsys.readouterr().err
    command += ["--observe", "cases=rho*new(I)", "--spread", "each", "--format", "json"]
    assert main(command) == 2
    assert "--gaps 'missing'" in capsys.readouterr().err
    assert main([*command, "--gaps", "missing"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["estimates"] == pytest.approx({"b": 0.5, "rho": 0.5}, abs=0.002)
    assert "'day', in days, from 7 to 49" in document["reading"]


def test_blank_and_falling_times_are_asked_about_in_turn(tmp_path, capsys):
    model, table = tmp_path / "line.txt", tmp_path / "months.csv"
    model.write_text("x' = r; x(0) = 5")
    table.write_text("month,x\n11,4\n,6\n12,6\n,8\n1,8\n,10\n2,10\n,12\n")
    command = ["fit", str(model), str(table), "--free", "r", "--format", "json"]
    assert main(command) == 2
    assert "--blanks 'repeated'" in capsys.readouterr().err
    assert main([*command, "--blanks", "repeated"]) == 2
    assert "--order 'continued'" in capsys.readouterr().err
    assert main([*command, "--blanks", "repeated", "--order", "continued"]) == 0
    assert json.loads(capsys.readouterr().out)["estimates"] == pytest.approx({"r": 2})
