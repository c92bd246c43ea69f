import pytest

import ecoepi
from ecoepi.cli import main
from ecoepi.lessons import reader
from tests.formats.test_conditions import through_the_editor


def questions(model):
    return [note for note in model.notes if "Did you mean" in note]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("dS/dt = −βSI; dI/dt = βSI − γI", "S' = -beta*S*I; I' = beta*S*I - gamma*I"),
        ("S' = −βSI; I' = βSI; β = 2", "S' = -beta*S*I; I' = beta*S*I; beta = 2"),
        ("S' = μN − βSI − μS; I' = 0", "S' = mu*N - beta*S*I - mu*S; I' = 0"),
        ("S' = muN - betaSI - muS; I' = 0", "S' = mu*N - beta*S*I - mu*S; I' = 0"),
        ("S' = -bSI; I' = 2*bSI - gI", "S' = -b*S*I; I' = 2*b*S*I - g*I"),
        ("dS(t)/dt = -βS(t)I(t); I' = βS(I + θS)²", "S' = -beta*S*I; I' = beta*S*(I+theta*S)^2"),
        ("N' = rN(1 - N/K) - aNP/(1 + ahN); P' = 0", "N' = r*N*(1-N/K) - a*N*P/(1+a*h*N); P' = 0"),
        ("N' = rN - aN²", "N' = r*N - a*N^2"),
        ("x' = cos(ωt) + sin(2πt) + Δt", "x' = cos(omega*t) + sin(2*pi*t) + Deltat"),
        ("S' = -μSX/(KS + S) + S/(kS + S); X' = 0", "S' = -mu*S*X/(KS + S) + S/(kS + S); X' = 0"),
        ("𝑑𝑆/𝑑𝑡 = −βₕ𝑆 + kₐ + Nₘₐₓ + k₁₂", "S' = -beta_h*S + k_a + N_max + k12"),
        ("ẋ = y; ẏ = −x", "x' = y; y' = -x"),
    ],
)
def test_text_as_papers_print_it(typed, meant):
    model, plain = ecoepi.parse(typed), ecoepi.parse(meant)
    assert not plain.products
    assert model.system.rates == plain.system.rates == through_the_editor(model).system.rates
    assert any(note.startswith("This reads") for note in model.notes) == bool(model.products)


@pytest.mark.parametrize(
    "name",
    ["Imax", "Nstar", "R0", "I0", "N_I", "birth", "betaSI*S*I", "muI*I", "S/KS", "S/(KS + S)"],
)
def test_an_ordinary_name_stays_one_even_beside_products(name):
    model = ecoepi.parse(f"S' = {name}; I' = αSI; N' = 0")
    assert (model.products, questions(model)) == (("alphaSI",), [])


def test_a_word_with_a_value_is_a_name(tmp_path, capsys, monkeypatch):
    text = "S' = -βSI; I' = βSI"
    assert ecoepi.parse(text + "; βSI = 2").parameter_names == ("betaSI",)
    (path := tmp_path / "stored.toml").write_text(
        f'format = 1\nequations = "{text}"\n[[scenarios]]\nname = "a"\n'
        f"parameters = {{ betaSI = 2 }}",
        encoding="utf-8",
    )
    assert ecoepi.load(path).scenario("a").parameters == {"betaSI": 2}

    (path := tmp_path / "stored.txt").write_text(text, encoding="utf-8")
    main(["export", str(path), "-p", "βSI=2"])
    assert "betaSI = 2" in capsys.readouterr().out

    monkeypatch.setattr(reader, "load_entry", lambda _: ecoepi.load(path))
    lesson = reader.parse_lesson(
        'format = 1\ntitle = "a"\nmodel = "stored"\n[[steps]]\ntext = "a"\nquestion = "a"\n'
        'answer = "a"\nreveal = { parameters = { betaSI = 2 } }'
    )
    assert lesson.steps[0].after.parameters == {"betaSI": 2}


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("N' = rN*(1 - N/K)", "r*N"),
        ("S' = gama*I; I' = -gamma*I", "gamma"),
        ("S' = gamma*I; I' = -gama*I; gamma = 1", "gamma"),
        ("S' = gamma*I; I' = -gamma*I; gama = 1", "gamma"),
        ("x' = alhpa*x - alpha", "alpha"),
        ("x' = beta_1*x - beta1; beta1 = 2", "beta1"),
        ("Prey' = -2*Pray", "Prey"),
        ("x' = heav(x) or heav(t)", "||"),
        ("I' = -(μ + γI)*I", "gamma*I"),
        ("X' = X*(1 - X) - qEX", "q*E*X"),
        ("S' = -S; S0 = 990", "S(0) = S0"),
    ],
)
def test_a_likely_mistake_gets_a_question(text, meant):
    (question,) = questions(ecoepi.parse(text))
    assert question.endswith(f"Did you mean {meant}?")


def test_names_that_differ_on_purpose_get_none():
    names = "beta beta1 beta2 zeta eta betah betav beta_a beta_b Gamma gamma birth death h H"
    assert questions(ecoepi.parse("x' = " + "*".join(names.split()))) == []


def test_greek_keys_name_the_same_quantities():
    model = ecoepi.parse("θ' = -μ*θ + δ₁; μ = 1; δ₁ = 1; θ(0) = 2*μ")
    parameters, initial = model.vectors({"μ": 3, "δ₁": 0}, {"θ": 5})
    assert (parameters.tolist(), initial.tolist()) == ([3, 0], [5])
    assert model.parameter_name("\u00b5") == "mu"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("d²x/dt² = -x", "only first derivatives"),
        ("x(t+1) = 2*x; y' = x", "mixes steps"),
        ("x' = -a*x; a <- 2", "single ="),
        ("x' = 1; y' = 1; x(0) = y(0) = 1", "its own value"),
        ("x' = (x + 1))", "never opened"),
        ("x' = y'; y' = 1", "derivative may stand only"),
        ("x' = k_{a}*x", "k_a"),
        ("x' = \u0445", "cyrillic"),
        ("x' = Exp(x)", "Write exp"),
        ("x' = x > 1 ? 1 : 0", r"if\(condition"),
        ("x' = 1; when x > 2 then x = 1", "Write it like when"),
        ("x' = -x for t < 5", r"if\(condition"),
        ("x' = r*x - h*t > 10", "brackets around this comparison"),
    ],
)
def test_refusals_name_the_true_cause(text, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(text)
