"""These scripts are the tests' own, so Python itself can say what they mean."""

# ruff: noqa: E501 (a case to a line)
import numpy as np
import pytest
import scipy.integrate

import ecoepi
from ecoepi.formats.files import convert
from tests.formats.pasted.comparing import TIMES, assert_means, rates_of, values_of

SIR = """import numpy as np
from scipy.integrate import odeint
%matplotlib inline

N, I0 = 1000, 1
b = 0.2  # contacts per day

def sir(y, t, N, beta, gamma):
    S, I, R = y
    dS = -beta * S * I / N
    return dS, -dS - gamma * I, gamma * I

t = np.linspace(0, 160, 161)
run = odeint(sir, (N - I0, I0, 0), t, args=(N, b, 1 / 10))
plt.plot(t, run, label="$\\frac{dS}{dt}$")
"""
IMPORTS = "import math, numpy as np; from scipy.integrate import odeint, solve_ivp"


def script(body, before="", call="solve_ivp(f, (0, 10), [1, 2], args=(2, 3))"):
    indented = body.replace("\n", "\n    ")
    return f"{IMPORTS}\n{before}\ndef f(t, u, a, b=5):\n    x, y = u\n    {indented}\n{call}\n"


def rate(formula, before=""):
    return script(f"return [{formula}, 0]", before)


SCRIPTS = [
    rate("-x**2 + 2**-a*b + 2**y**2 - a/b/x + a*t % 7 + -t // 2"),
    rate("np.exp(-x)*np.sqrt(y) + math.log(x, 2) + np.log10(y) + np.arctan(x) + abs(1 - x) + np.e"),
    rate("np.maximum(x, 1) + min(x, y, 1.2) + np.clip(t, 1, 10) + np.power(x, a) + np.log1p(x)"),
    rate("np.heaviside(t - 5, 0.5) + np.where((t > 5) & ~(x > 1.4), a, b) + (1 < t <= 20)*x"),
    rate("(a if t < 5 else b if t < 20 else 0) + sum(u) + u[-1] + u[::-1][0] + np.sum(u*u)"),
    rate("g(x) + g(y, h=2)", "def g(n, h=1):\n    return n/(h + n)"),
    rate("g(t)", "def g(t):\n    if t < 5: return 1\n    elif t < 20 and k: return 2\n    return 3\nk = 1"),
    rate("g(x)", "k = 1\ng = lambda n, h=k: n*h*k\nk = 7"),
    rate("p['k'] + p.get('m', 4)", "p = dict(k=1); q = p; q['k'] = 6"),
    rate("p['k']", "p = {'k': 1}; q = p.copy(); q['k'] = 6; p.update(k=8)"),
    rate("p[0] + p[3]", "p = [1, 2]*2; q = p; q += [5]; p[3] = q[4]"),
    rate("p[1]", "p = np.array([1., 2.])*2; q = np.asarray(p); q *= 3"),
    rate("k", "k = 1\ndef change():\n    global k\n    k = 4\nchange()"),
    rate("k", "k = 1\ndef change():\n    k = 4\nchange()"),
    rate("k + e", "e = 5\nfrom math import *\nk = 2\n[k for k in range(5)]"),
    script("d = np.zeros(2)\nd[0] = a*x\nif t > 5:\n    d[1] = y\n    d[0] -= b\nreturn d"),
    script("if x > 1:\n    d = [a, b]\n    d[0] = 7\n    return d\nreturn [x, y]"),
    script("d = []\nd.append(a)\nd.append(b*y)\nprint(d)\nreturn np.array(d)*u"),
    script("if x < 0:\n    raise ValueError\nreturn a*u*(1 - u/b)"),
    script("return [a*x, b*y]", call="solve_ivp(lambda t, z: f(t, z, 4), [0, 10], y0=np.array([1, 2]))"),
    script("return [a*x, b*t]", call="odeint(f, [1, 2], np.arange(3, 14), (4,), tfirst=True)"),
    script("return [a*x, b]", call="for k in [7, 8]:\n    solve_ivp(f, [0, 10], [1, 2], args=(k, 1))"),
    script("return [a*x, b]", call="p = dict(b=1, a=6)\nsolve_ivp(lambda t, u: f(t, u, **p), [0, 10], [1, 2])"),
    script("return [a*x, b]", call="def main(*p):\n    solve_ivp(f, [0, 10], [1, 2], args=p)\nif __name__ == '__main__':\n    main(8, 9)"),
    script("return [a*x, b]", call="solve_ivp(f, [0, 10], np.array([1, 2], dtype='f'), args=(3,))"),
    script("out[0] = a*y\nout[1] = -x\nreturn out", "out = np.zeros(2)"),
    script("return [a*x, k]", "import sys\nk = 4\nif len(sys.argv) > 99: k = float(sys.argv[99])"),
    script("return [a*x, b]", call="class M:\n    b = 7\n    def __init__(self, a, c=3):\n        self.a = a*c\n    def rates(self, t, u):\n        return f(t, u, self.a, self.b)\n    def run(self, start):\n        return solve_ivp(self.rates, [0, 10], start)\nm, other = M(2), M(9)\nm.b = 8\nm.run([1, 2])"),
    script("return [a*x, b]", "k = 2\nclass M(object):\n    k = 5\n    def gain(self): return k", "solve_ivp(f, [0, 10], [1, 2], args=(M().gain(), M.k))"),
]  # fmt: skip


class Solving(Exception):
    pass


def as_python_has_it(source, monkeypatch):
    def odeint(func, y0, t, args=(), tfirst=False):
        raise Solving(lambda *both: func(*both[:: 1 if tfirst else -1], *args), t, y0)

    monkeypatch.setattr(scipy.integrate, "odeint", odeint)
    monkeypatch.setattr(
        scipy.integrate, "solve_ivp", lambda f, t, y0, args=(): odeint(f, y0, t, args, True)
    )
    with pytest.raises(Solving) as solving:
        exec(source, {"__name__": "__main__"})  # noqa: S102
    return solving.value.args


@pytest.mark.parametrize("source", SCRIPTS)
def test_rates_mean_what_they_do_in_python(source, monkeypatch):
    model, (function, times, start) = ecoepi.parse(source), as_python_has_it(source, monkeypatch)
    wanted = [
        list(
            function(
                times[0] + t, np.abs(start, dtype=float) * (0.4 + 0.3 * k) + 0.1 * k + [0.07, 0.14]
            )
        )
        for k, t in enumerate(TIMES, start=1)
    ]
    assert rates_of(model) == pytest.approx(np.ravel(wanted), rel=1e-12)
    assert (list(model.initial_vector()), model.horizon) == ([1, 2], 10)


def test_a_whole_script():
    meaning = "S' = -S*I/5000; I' = S*I/5000 - I/10; R' = I/10; S(0) = 999; I(0) = 1; R(0) = 0"
    model = assert_means(SIR, "Python", meaning, 160)
    assert values_of(model) == {"N": 1000, "beta": 0.2, "gamma": 0.1}
    assert model.parameters[1].meaning == "contacts per day"
    assert model.vectors({"N": 50}, {"I": 5})[1][0] == 45
    assert [item.partition(":")[0] for item in convert(SIR).passed_over] == [
        "Lines 1–2, imports",
        "Line 15, plotting",
    ]


def test_a_condition_on_a_parameter_follows_its_slider():
    model = ecoepi.parse(script("if a > 1:\n    return [1, 0]\nreturn [-1, 0]"))
    assert ecoepi.simulate(model, {"a": 0}, {"x": 5}, [2]).states[0, 0] == pytest.approx(3)


def test_a_name_with_no_value_is_never_cut_into_factors():
    model = ecoepi.parse("def f(y, t, bSI):\n    S, I = y\n    return [-bSI, bSI - I]")
    assert model.parameter_names == ("bSI",)
    assert "bSI has no value, so it is set to 1." in model.notes


def test_the_defaults_of_argparse_and_of_a_class_that_is_never_used_are_read():
    parsing = "import argparse\np = argparse.ArgumentParser()\np.add_argument('-k', '--birth-rate', type=float, default=0.4)\nargs = p.parse_args()"
    assert values_of(ecoepi.parse(rate("args.birth_rate*x", parsing))) == {"birth_rate": 0.4}
    unused = "class M:\n    def __init__(self, r=0.3):\n        self.r = r\n    def run(self):\n        solve_ivp(lambda t, y: [-self.r*y[0]], (0, 30), [2.0])"
    assert_means(f"{IMPORTS}\n{unused}", "Python", "y' = -0.3*y; y(0) = 2", 30)


def test_a_progress_bar_is_passed_through():
    loop = "from tqdm import tqdm\nfor k in tqdm([7, 8]):\n    solve_ivp(f, (0, 1), [1, 2], args=(k, 1))"
    assert values_of(ecoepi.parse(script("return [a*x, b]", call=loop))) == {"a": 7, "b": 1}


def test_arguments_in_another_order_are_pointed_out():
    source = script("return [a*x, b]", "a, b = 1, 2", "solve_ivp(f, (0, 1), [1, 2], args=(b, a))")
    assert any("passes b in the place of a" in note for note in ecoepi.parse(source).notes)


def test_nothing_is_executed(tmp_path):
    path = tmp_path / "made"
    ecoepi.parse(rate("a", f"open({str(path)!r}, 'w').close()"))
    assert not path.exists()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (script("d = []\nfor v in u:\n    d.append(v)\nreturn d"), "Line 6: a loop"),
        (script("return [a*v for v in u]"), "Line 5: a loop"),
        (script("while x > 1:\n    return [0, 0]\nreturn [1, 1]"), "Line 5: a loop"),
        (script("return A @ u", "A = np.array([[1, 2], [3, 4]])"), "Line 2: a matrix"),
        (script("return k*u"), "k, which has no value and could be a matrix"),
        (rate("x^2"), "Line 5: \\^, which is no power"),
        (rate("np.random.normal()"), "Line 5: the function numpy.random.normal"),
        (rate("exp(x)", "from mine import exp"), "Line 5: the function mine.exp"),
        (rate("(x > 1) + (y > 1)"), "a sum of comparisons"),
        (rate("x or 3"), "or on something that is no comparison"),
        (rate("p[0]", "p = [2, 1]; p.sort()"), "Line 2: the method sort"),
        (rate("p[0]", "p = [2, 1]; np.random.shuffle(p)"), "Line 2: the function shuffle"),
        (rate("p['k']", "p = {'k': 1}; adjust(p)"), "Line 2: the function adjust"),
        (rate("p[0]", "p = [2, 1]; del p[0]"), "Line 2: the operator del|Line 2: del"),
        (rate("p[0]", "p = np.array([2, 1]); p[0] = 0.5"), "an array of integers"),
        (rate("p[0]", "p = np.ones(2); q = p[:1]; q[0] = 3"), "Line 2: .* another shares"),
        (rate("k", "k = 1\nfrom settings import *"), "Line 3: all that is imported"),
        (rate("k", "k = 1\ntry: run()\nexcept OSError: k = 2"), "what is done after an error"),
        (script("global k\nk += 1\nreturn [k, 0]", "k = 0"), "kept between calls"),
        (script("p[0] += 1\nreturn [p[0], p[1]]", "p = [0.0, 1.0]"), "kept between calls"),
        (rate("m.step()", "class M:\n    n = 0\n    def step(self):\n        self.n += 1\n        return self.n\nm = M()"), "kept between calls"),
        (rate("M().k", "class M(Base):\n    k = 1"), "a class with a base"),
        (rate("args.k", "import argparse\np = argparse.ArgumentParser()\np.add_argument('k')\nargs = p.parse_args()"), "k, which has no default"),
        (script("u[0] = 0\nreturn u"), "Line 5: this changes the state"),
        (script("return u", call="z = [1, 2]\nfor k in range(9):\n    z = solve_ivp(f, [0, 1], z, args=(1,)).y"), "Line 7: .* in pieces"),
        (rate("1 +* 2"), "Line 5: this is not valid Python"),
        ("def f(t, y): return -y\ndef g(t, y): return y", r"f \(line 1\) and g \(line 2\)"),
    ],
)  # fmt: skip
def test_what_is_not_understood_is_refused_by_name_and_line(source, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(source)


OLDER = """def f(y, t):
    if t < 0: print "early", t
    return [-a*y[0]]
a = 1./4
print "a is %g" % (
    a), a/2  # said
try: print a; print
except IOError, error: raise ValueError, "no"
odeint(f, [3], [0, 8])
"""


@pytest.mark.parametrize(
    "quarter", ["1./4", "1/float(4)", "float(3 - 2)/4", "4; a = 1/float(a)", "math.sqrt(1)/4"]
)
def test_python_2_is_read(quarter):
    assert_means(OLDER.replace("1./4", quarter), "Python", "y' = -y/4; y(0) = 3", 8)


def test_python_2_divides_integers_in_its_own_way():
    source = OLDER.replace("1./4", "1/4")
    with pytest.raises(ecoepi.InputError, match="Line 4: a division of integers"):
        ecoepi.parse(source)
    assert_means(f"from __future__ import division\n{source}", "Python", "y' = -y/4; y(0) = 3")


@pytest.mark.parametrize(
    ("run", "horizon"),
    [
        ("P = collections.namedtuple('P', 'a, b')\np = P(b=3, a=2)\nodeint(f, [p.a + 3], [0, 8], p)", 8),
        ("s = odespy.RK4(f, f_args=(2,), f_kwargs={'b': 3})\ns.set_initial_condition([5])\ns.solve([0, 8])", 8),
        ("s = scipy.integrate.ode(lambda t, y, *p: f(y, t, *p)).set_integrator('dopri5')\n"
         "s.set_initial_value([5], 0).set_f_params(2, 3)\n"
         "while s.successful() and s.t < 8: s.integrate(s.t + 1)", None),
    ],
)  # fmt: skip
def test_named_tuples_and_solvers_that_are_objects(run, horizon):
    source = f"import collections, odespy\ndef f(y, t, a, b): return [a - b*y[0]]\n{run}"
    assert_means(source, "Python", "y' = 2 - 3*y; y(0) = 5", horizon)
