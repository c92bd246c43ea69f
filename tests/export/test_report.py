import json
import os
import re
import shutil
import subprocess

import pytest
import sympy

import ecoepi
from ecoepi.cli import main
from ecoepi.export.mathematics import breakable, to_latex
from ecoepi.wording.formulas import descartes
from tests.zoo.specimens import specimen

needs_pdflatex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("CI"),
    reason="NOT TESTED: that reports compile. Install pdflatex to run this.",
)
AWKWARD = r'''
format = 1
title = '50% of \input{x} & $y_1$, 狐'
summary = 'Łódź #1 ~ ^ } \end{document}'
equations = """
prey_density' = r_max*prey_density*(1 - prey_density/K) - if(prey_density > 1e-3, a*prey_density*y, 0) - (p1 + p2 + p3 + p4 + p5 + p6 + p7 + p8 + p9 + p10 + p11 + p12 + p13 + p14 + p15 + p16 + p17 + p18 + p19 + p20 + p21 + p22)*prey_density/100
y' = a*prey_density*y - lambda*y
K = 5
"""
'''  # noqa: E501


def compiled(folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]
    assert not re.findall(r"Overfull .*", done.stdout)
    return (folder / "report.tex").read_text(encoding="utf-8")


@needs_pdflatex
@pytest.mark.parametrize("name", ["shared-disease", "seasonal-sir"])
def test_a_report_compiles_and_keeps_to_its_margins(name, tmp_path):
    ecoepi.report(ecoepi.load(name), tmp_path)
    text = compiled(tmp_path)
    figures = re.findall(r"\{(\w+\.pdf)\}", text)
    assert figures == ["series.pdf", "portrait.pdf", "diagram.pdf"][: 2 + (name != "seasonal-sir")]
    assert ("Gantmacher" in text) == (name != "seasonal-sir")


@needs_pdflatex
def test_a_maps_report_says_that_it_was_iterated(tmp_path):
    ecoepi.report(ecoepi.load("host-parasitoid"), tmp_path)
    text = compiled(tmp_path)
    assert "iterating the map" in text
    assert not re.search("Runge|Hairer|References", text)


@needs_pdflatex
def test_long_conditions_are_broken(tmp_path):
    ecoepi.report(specimen("west-nile-birds").model, tmp_path)
    assert "van den Driessche" in compiled(tmp_path)


@needs_pdflatex
def test_a_users_text_stays_text(tmp_path):
    (file := tmp_path / "model.toml").write_text(AWKWARD, encoding="utf-8")
    assert not main(["report", str(file), str(tmp_path / "new" / "folder"), "-p", "K=7.25"])
    text = compiled(tmp_path / "new" / "folder")
    assert r"\input" not in text
    assert "$K$ & $7.25$" in text


def test_a_parameter_called_r0_keeps_its_name_to_itself(tmp_path):
    model = ecoepi.parse("S' = (1 - p)*m - R0*g*S*I - m*S; I' = R0*g*S*I - g*I; p = 0.5, R0 = 5")
    text = ecoepi.report(model, tmp_path).read_text(encoding="utf-8")
    assert "R_{e} = R_{0}" in text
    assert "R_0" not in text


def test_the_table_does_not_claim_to_hold_a_line_of_equilibria(tmp_path):
    text = ecoepi.report(ecoepi.load("sir-outbreak"), tmp_path).read_text(encoding="utf-8")
    assert "There is a line of equilibria" in text
    assert "holds every isolated equilibrium" in text


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (file := tmp_path / "taken").write_text("kept")
    with pytest.raises(ecoepi.InputError, match=r"Cannot write to .*taken"):
        ecoepi.report(ecoepi.parse("x' = -x"), file)
    assert file.read_text() == "kept"


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-a*x/(b + 1)", r"-\frac{a\,x}{1 + b}"),
        ("c - a*(h2 - h1)", r"c - a\,(h_{2} - h_{1})"),
        ("-(a + b)/3", r"-\frac{a}{3} - \frac{b}{3}"),
        ("(1 - x/K)**2", r"\left(1 - \frac{x}{K}\right)^{2}"),
        ("3*x/10 + 1/sqrt(a)", r"0.3\,x + \frac{1}{\sqrt{a}}"),
    ],
)
def test_formulas_are_set_with_gains_first(text, latex):
    assert to_latex(sympy.parse_expr(text)) == latex


def test_only_a_long_fraction_is_opened():
    long = " + ".join(f"a_{{{k}}}" for k in range(20))
    assert breakable(r"\frac{a}{b}") == r"\frac{a}{b}"
    assert breakable(rf"\frac{{{long}}}{{b}}") == rf"\frac{{1}}{{b}}\bigl[{long}\bigr]"


def test_the_command_gives_the_formulas(capsys):
    assert not main(["derive", "sir-outbreak"])
    assert capsys.readouterr().out.startswith("R0 = beta/gamma\n  below 1 if beta < gamma")
    assert not main(["derive", "spruce-budworm", "--format", "json"])
    origin, positive = json.loads(capsys.readouterr().out)["equilibria"]
    assert (origin["stable"], origin["polynomial"]) == ("False", None)
    assert "x**3" in positive["polynomial"]


def test_a_closed_epidemic_gets_no_empty_diagram(tmp_path):
    model = ecoepi.parse("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; b = 2; I(0) = 0.01; R(0) = 0")
    assert "There is no bifurcation diagram" in ecoepi.report(model, tmp_path).read_text()
    assert not (tmp_path / "diagram.pdf").exists()


@pytest.mark.parametrize(
    ("signs", "proved"),
    [((1, 1, -1), "roots is 1."), ((1, -1, 1), "roots is 0 or 2."), ((0, 0, 1), "roots open.")],
)
def test_descartes_rule_is_quoted_only_where_it_proves_something(signs, proved):
    assert descartes(signs, "c").endswith(proved)
