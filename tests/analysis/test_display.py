from dataclasses import replace

import pytest

import ecoepi

MARKUP = "<img src=x>"
LOGISTIC = "x' = r*x*(1 - x); r = 2; x(0) = 0.1"


def test_a_model_shows_its_equations():
    assert r"\frac{dx}{dt} &= r\,x" in ecoepi.parse(LOGISTIC)._repr_latex_()


@pytest.mark.parametrize(
    "function",
    [
        ecoepi.find_equilibria,
        ecoepi.sensitivities,
        ecoepi.invasion_rates,
        ecoepi.stability_criteria,
    ],
)
def test_names_from_a_model_stay_text(function):
    model = ecoepi.parse(f"{LOGISTIC}; y' = y*(2*x - 1 - y)")
    species = (replace(v, species=f"{MARKUP} {v.name}", role="prey") for v in model.variables)
    html = function(replace(model, variables=tuple(species)))._repr_html_()
    assert "<table" in html
    assert "<img" not in html
    assert "&lt;img src=x&gt;" in html


def test_a_long_table_shows_its_ends_under_an_escaped_caption():
    run = replace(ecoepi.simulate(ecoepi.parse(LOGISTIC)), message=MARKUP)
    html = run._repr_html_()
    assert "<p>&lt;img src=x&gt;</p>" in html
    assert html.count("<tr") < 15
    assert "1001 rows" in html
