import os
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecoepi
from benchmarks.xppaut import run_xppaut
from ecoepi.catalog import all_ids
from ecoepi.formats.source import model_from_source
from ecoepi.formats.xpp.reader import model_from_ode
from ecoepi.formats.xpp.writer import model_to_ode

needs_xppaut = pytest.mark.skipif(
    not shutil.which("xppaut") and not os.environ.get("CI"),
    reason="NOT TESTED: agreement with XPPAUT. Install xppaut to run this.",
)
SAMPLE = """# Räuber und Beute
p Rate=0.8 K=5
param a=1,  h = 0.5
number e=.6
dN/dT=RATE*n*(1-n/k)-Eat(n)*P
p' = e*eat(N)*p - \\
     loss*p*heav(N-0.01)
eat(u)=a*u/(1+h*u)
loss=-ln(0.7)*(1-0.1*sign(-n^2))
aux total=n+p
init n=2
P(0)=1
@ total=30, dt=0.01
d
anything after the end
"""
CLEAN = ecoepi.parse(
    "N' = 0.8N*(1 - N/5) - N*p/(1 + N/2); p' = 0.6N*p/(1 + N/2) + 1.1*log(0.7)*p*heav(N - 0.01)\n"
    "N(0) = 2; p(0) = 1"
)
AWKWARD = ecoepi.parse(
    "x' = -x^2 - sum*X/(-2 - x) + max(x, 1)^-2 + 2^(-a_long_name); X' = -(x - X)*e - log(1 + "
    "X)/3/x\n"
    "sum = 0.5; e = 1e-3; a_long_name = -1"
)


def defaults(model):
    return [{q.name: q.value for q in part} for part in (model.parameters, model.variables)]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_file_as_people_write_them(tmp_path, encoding):
    (path := tmp_path / "sample.ode").write_bytes(SAMPLE.replace("\n", "\r\n").encode(encoding))
    model = ecoepi.load(path)
    assert (model.variable_names, model.parameter_names) == (
        ("N", "p"),
        ("Rate", "K", "a", "h", "e"),
    )
    run = ecoepi.simulate(model)
    assert run.times[-1] == 30
    np.testing.assert_allclose(run.states, ecoepi.simulate(CLEAN, times=run.times).states, 1e-7)


def test_the_editor_knows_it_and_a_missing_start_is_zero():
    assert model_from_source("par a=1\nx'=a-x\ndone").variables[0].value == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("y'=delay(x,1)", "delays"),
        ("wiener w", "noise"),
        ("y'=ran(1)", "noise"),
        ("@ meth=0", "for a map"),
        ("@ dt=-0.1", "negative dt"),
        ("!b=x\ny'=b", "derived parameter"),
        ("a=f(1)\nb=x\nf(u)=u*b\ny'=a", "b is used above its own line"),
        ("global 0 x-1 {x=0}", "sign 0"),
        ("global 1 x-1 {a=0}\npar a=1", "sets a, which is no variable"),
        ("y'=mod(t,a)\npar a=-1", "negative divisor"),
        ("y'=atan2(x,1)", "atan2"),
        ("y'=2*not(x>1)", "miscalculates not"),
        ("par a=1;b=2", "plain number"),
        ("%[1..5]", "arrays"),
        ("u[1..5]'=-u[j]", "arrays"),
        ("0=x-1", "algebraic"),
        ("par a=1/2", "plain number"),
        ("y'=x^2^3", "brackets"),
        ("init q=1", "no equation"),
    ],
)
def test_a_refusal_names_the_feature_and_the_line(line, words):
    with pytest.raises(ecoepi.InputError, match=f"Line 2.*{words}"):
        model_from_ode(f"x'=-x\n{line}\ndone")


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.integers(0, len(SAMPLE)), st.integers(0, 12), st.text("pnid =,'()\\\n@#!.e1^-x", max_size=5)
)
def test_any_damage_gives_a_model_or_an_input_error(position, length, text):
    try:
        assert model_from_ode(SAMPLE[:position] + text + SAMPLE[position + length :]).variables
    except ecoepi.InputError as error:
        assert str(error)  # noqa: PT017 (either outcome is right)


@needs_xppaut
@pytest.mark.parametrize("model", [*map(ecoepi.load, all_ids()), AWKWARD], ids=repr)
def test_an_exported_file_agrees_in_xppaut_and_when_read_back(model):
    text = model_to_ode(model, *defaults(model), 10.0)
    times = np.linspace(0, 10, 11 if model.system.is_discrete else 2001)
    ours = ecoepi.simulate(model, times=times).states
    np.testing.assert_allclose(run_xppaut(text)[:2001, 1:], ours, rtol=1e-4, atol=1e-12)
    np.testing.assert_allclose(
        ecoepi.simulate(model_from_ode(text), times=times).states, ours, 1e-6
    )


@needs_xppaut
def test_conditions_are_grouped_as_xppaut_groups_them():
    formulas = [
        "1+2<4", "5<2+4", "4<2*3", "2^3<4", "4<2^3", "8/2<3", "-1<0", "1<2<2", "1|0+1", "1+1|0",
        "1+0&0", "1&2*3", "1|1&0", "1<2&3<4", "2==2", "-1|0", "-1&1", "not(2)+1", "not(3)<5",
        "mod(-1,3)", "flr(-1.5)", "2*if(0)then(3)else(4)^2",
        "if(-1)then(if(2>=3)then(5)else(6))else(4)+1",
    ]  # fmt: skip
    text = "".join(f"x{k}'={formula}\n" for k, formula in enumerate(formulas))
    theirs = run_xppaut(text + "@ total=1, dt=1, meth=euler\ndone\n")[-1, 1:]
    assert [float(model_from_ode(f"x'={f}").system.rates[0]) for f in formulas] == theirs.tolist()


def test_a_grouping_that_may_surprise_gets_a_note():
    assert "(t > 2)+1" in model_from_ode("x'=if(t>2+1)then(1)else(0)").notes[0]
    assert not model_from_ode("x'=2*(t>1&t<(2+1))+if(t>1|x<2)then(1)else(0)").notes


def test_what_xppaut_passes_over_is_passed_over():
    model = model_from_ode(
        "% decay [1]\npar a=2; b=3 % rates\nq=flr(x)+ceil(x)\nangle=atan2(x,1)\nr=angle\n"
        "!c=a*b\nx'=-c*x\nx(0)=4;\n@ bound=inf, total=5;\ndone"
    )
    assert (defaults(model), model.horizon) == ([{"a": 2, "b": 3}, {"x": 4}], 5)
    assert str(model.system.rates[0]) == "-a*b*x"


@needs_xppaut
@pytest.mark.parametrize(
    ("events", "last"),
    [
        ("every 8: C += 10*(t < 24)", 10 * np.exp(-0.3 * np.array([22, 14])).sum()),
        ("every 8: C += 10*(t <= 24)", 10 * np.exp(-0.3 * np.array([22, 14, 6])).sum()),
        ("every 8: C += 10*(t >= 16)", 10 * np.exp(-0.3 * np.array([14, 6])).sum()),
        ("every 8 from t = 0: C += if(t == 16, 10, 0)", 10 * np.exp(-0.3 * 14)),
        ("at t = 24: C += floor(t/8)", 3 * np.exp(-0.3 * 6)),
        ("at t = 8, 24: C += 10*(t > 8)*(t >= 24)", 10 * np.exp(-0.3 * 6)),
        ("every T: C += (mod(t, 7) < 5); T = 1", None),
        ("every 0.7 from t = 0.1: C += floor(t) + (t < 14.1)", None),
        ("every 0.1: C += (t <= 28.7) + (t < 29.3)", None),
        ("every 8: C += 10; when C > 5 and t < 24: C = C/4", None),
        ("every 8: C += 10; when C > 5 and k*t < 24: C = C/4; k = 1", None),
        ("every 7: C += 10; when C > 5 and mod(t, 14) < 7: C = C/4", None),
        ("every 7: C += 10; when C > 5 and mod(t, 14) >= 7: C = C/4", None),
        ("every 8: C += 10; when C > 5: C *= if(t < 24, 0.25, 0.4)", None),
        ("when mod(t, 0.7) > 0.3: C += 1", None),
        ("when t > 15: C += 1 + (t > 15) + 2*(t <= 15)", None),
        ("when t >= 24: C += 10*(t >= 24)", 10 * np.exp(-0.3 * 6)),
        ("when t >= 15: C += 10*(t < 15) + 1", np.exp(-0.3 * 15)),
    ],
)
def test_an_exported_event_sees_its_own_time(events, last):
    model = ecoepi.parse(f"C' = -0.3*C; C(0) = 0; {events}")
    ours = ecoepi.simulate(model, times=[0, 30]).states[-1, 0]
    assert last is None or ours == pytest.approx(last, rel=1e-6)
    text = model_to_ode(model, *defaults(model), 30.0)
    assert run_xppaut(text)[2000, 1] == pytest.approx(ours, rel=1e-4)
    back = ecoepi.simulate(model_from_ode(text), times=[0, 30]).states[-1, 0]
    assert back == pytest.approx(ours, rel=1e-6)


@needs_xppaut
@pytest.mark.parametrize(
    ("period", "count"), [("1/3", 300), ("0.1", 1000), ("1/12", 1200), ("0.7", 142)]
)
def test_an_exported_event_acts_once_each_time(period, count):
    model = ecoepi.parse(
        f"s' = 0; s(0) = 0; every {period}: s += 1; at t = 1/7, 33.3, 77.7: s += 1"
    )
    text = model_to_ode(model, *defaults(model), 100.01)
    assert run_xppaut(text)[2000, 1] == count + 3
    assert len(model_from_ode(text).equations) == len(model.equations)


@needs_xppaut
def test_an_exported_model_in_millions_runs_to_its_end():
    model = ecoepi.parse("x' = 1e5 - x/10 - y*x/1e7; y' = y*x/1e7 - y/20; x(0) = 1e8; y(0) = 1")
    ours = ecoepi.simulate(model, times=np.linspace(0, 10, 2001)).states
    theirs = run_xppaut(model_to_ode(model, *defaults(model), 10.0))[:2001, 1:]
    np.testing.assert_allclose(theirs, ours, rtol=1e-4)
