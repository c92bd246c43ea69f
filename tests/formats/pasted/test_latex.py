# ruff: noqa: E501 (a case to a line)
import pytest

import ecoepi
from ecoepi.catalog import all_ids
from ecoepi.formats.files import convert
from ecoepi.model.notation import name_to_latex
from tests.formats.pasted.comparing import assert_means, values_of

PAPER = r"""\documentclass{article}
\newcommand{\ddt}[1]{\frac{\mathrm{d}#1}{\mathrm{d}t}}
\begin{document}
The model is % \dot S = 0
\begin{subequations}\begin{align}
\ddt{S} &= \Lambda - \frac{\beta_1 S(t) I_h(t)}{N} - \mu S, \label{eq:S}\\[2pt]
\ddt{I_h} &= \beta_1 SI_h/N \nonumber \\
   &\quad - (\gamma + \mu) I_h, && \text{(infected)}
\end{align}\end{subequations}
where $N(t) = S(t) + I_h(t)$, $\beta_1 = 0.3$ day$^{-1}$, $\mu = 2\times 10^{-2}$ and
$1/\gamma = 14\,\text{days}$. If $\mu = 0$ nobody dies, and $R_0 = \beta_1/\gamma$.
We take $(S(0), I_h(0)) = (1{,}000, 2)$ and $t \in [0, 250]$.
\begin{tabular}{lll} \hline
$\Lambda$ & Births \cite{births} & 20 per day \\ \hline
\end{tabular}
\end{document}
"""

IN_TURN = r"\begin{cases} (2, 1), & t < 20 \\ (4, 2), & t \ge 20 \end{cases}"


def rate(formula, values="$a = 2$, $b = 3$, $K = 5$"):
    return f"\\[ \\dot x = {formula}, \\qquad \\dot y = -y \\]\nwith {values}."


def test_a_paper():
    meaning = "S' = 20 - f - S/50; I_h' = f - (1/14 + 1/50)*I_h; f = 0.3*S*I_h/(S + I_h)"
    model = assert_means(PAPER, "LaTeX", f"{meaning}; S(0) = 1000; I_h(0) = 2", 250)
    assert values_of(model) == {"beta1": 0.3, "mu": 0.02, "gamma": 1 / 14, "Lambda": 20}
    assert convert(PAPER).passed_over == (r"Line 11: \mu = 0", r"Line 11: R_0 = \beta_1/\gamma")


@pytest.mark.parametrize(
    "source",
    [
        r"\begin{cases} x' = x - xy, \\ y'(t) = xy - 2y. \end{cases}",
        r"\left\{ \begin{array}{rcl} \dot{x} &=& x - xy \\ \dot y &=& xy - 2y \end{array} \right.",
        r"\begin{eqnarray*} {dx \over dt} & = & x - x y \\ {dy \over dt} & = & (x - 2)y \end{eqnarray*}",
        r"\begin{align} \dv{x}{t} &= x - xy & \frac{d}{dt} y &= xy - 2y \tag{3} \end{align}",
        r"$$\dfrac{{\rm d}x}{{\rm d}\tau} = x(1 - y)$$ and $$\frac{\text{d}y}{\text{d}\tau} = y(x - 2)$$",
        r"Prey follow $dx/dt = x - x \cdot y$, and predators \(y^{\prime} = -2y + xy\).",
        "\\frac{dx}{dt} = x - xy\n\\frac{dy}{dt} = xy\n  - 2y",
        r"\[ \frac1x \frac{dx}{dt} = 1 - y \equiv f(x, y), \quad -\dot y = 2y - xy, \quad x, y > 0 \]",
        "```latex\n\\begin{aligned} \\dot x &= x - xy \\\\ \\dot y &= xy - 2y \\end{aligned}\n```",
    ],
)  # fmt: skip
def test_layouts(source):
    assert_means(source, "LaTeX", "x' = x - x*y; y' = x*y - 2*y")


@pytest.mark.parametrize(
    ("source", "meaning"),
    [
        (rate(r"ax\left(1 - \frac{x}{K}\right)^2 - \tfrac12 xy^2"), "2*x*(1 - x/5)^2 - x*y^2/2"),
        (rate(r"a(1 - x)^2 + x^2(t) + b[x + y]\{x - y\}"), "2*(1 - x)^2 + x^2 + 3*(x^2 - y^2)"),
        (rate(r"e x y - e^{-ax} + \mathrm{e}^2", "$e = 0.5$, $a = 2$"), "x*y/2 - exp(-2*x) + exp(2)"),
        (rate(r"\pi x + \cos 2\pi t + \sin^2(\pi y)"), "x + cos(2*pi*t) + sin(pi*y)^2"),
        (rate(r"\ln x + \log_{10}(y) + \sqrt[3]{x} + |x - y| + \max\{x, 1\}"), "ln(x) + log10(y) + x^(1/3) + abs(x - y) + max(x, 1)"),
        (rate(r"\frac{x^n}{K^n + x^n}", "$n = 4$, $K = 5$"), "x^4/(625 + x^4)"),
        (rate(r"f(x)y - f(2y)", r"$f(u) = \frac{u}{1 + u}$"), "x*y/(1 + x) - 2*y/(1 + 2*y)"),
        (rate(r"\beta(t) x", r"$\beta(t) = b(1 + \cos t)$, $b = 3$"), "3*(1 + cos(t))*x"),
        (rate(r"\epsilon x + \varepsilon y", r"$\epsilon = 2, \varepsilon = 3$"), "2*x + 3*y"),
        (rate(r"x^* x + \hat a + a' + r_{\max}", r"$x^* = 2$, $\hat{a} = 3$, $a' = 4$, $r_{\max}$ = 5"), "2*x + 12"),
        (rate(r"\mathit{CFR}\, x + α y", r"$\mathit{CFR} = 5\%$, $α = 1e-3$"), "0.05*x + y/1000"),
        (rate(r"ax + b", r"$a = b = 0{,}25$"), "x/4 + 1/4"),
        (rate(r"\underbrace{ax}_{\text{births}} - \underbrace{(x + y)}_{\text{deaths}}"), "x - y"),
        (rate(r"\begin{cases} a & t < 5, \\ b & \text{if } 5 \le t < 20 \\ 0 & \text{otherwise} \end{cases}"), "if(t < 5, 2, if(t < 20, 3, 0))"),
        (rate("x^n + ax", "$n = 2$, $a = 3$; at rest $x^n = 1$ and $ax = 3$"), "x^2 + 3*x"),
        (rate(r"g(1 - x) + k_{-1}[x][y] + a x^*", "$k_{-1} = 2$, $x^* = 3$"), "1 - x + 2*x*y + 3"),
        (rate(r"ax \quad \text{where $a = 1 - 0.25$}", "nothing"), "0.75*x"),
        (rate("x/N", "$x + y = N$"), "x/(x + y)"),
    ],
)  # fmt: skip
def test_formulas_are_read_as_printed(source, meaning):
    assert_means(source, "LaTeX", f"x' = {meaning}; y' = -y")


def test_a_subscript_0_is_a_start_but_for_r0():
    source = r"$$\dot S = -S, \dot R = S$$ with $S_0 = 99$ and $R_0 = 2.5$"
    assert_means(source, "LaTeX", "S' = -S; R' = S; S(0) = 99")


def test_a_star_is_part_of_a_name():
    source = r"\[ \frac{dT}{dt} = s - dT - T^*, \quad \frac{dT^{*}}{dt} = T - 2T^* \]"
    assert_means(source, "LaTeX", "T' = 1 - T - T_star; T_star' = T - 2*T_star")


def test_doubts_about_values_are_stated():
    notes = ecoepi.parse(rate("ax - b", "$a = 2$ per day, $b = 3$ per year; later $a = 4$")).notes
    assert "a has its first value, and not the other on line 2." in notes
    assert "The values are in days and years, and are not converted." in notes


@pytest.mark.parametrize("event", ["at t = 1", "every 2", "when x > 2"])
def test_a_typeset_event_is_never_dropped(event):
    model = ecoepi.parse(f"x' = x; {event}: x = x/2")
    with pytest.raises(ecoepi.InputError, match="seems to be part of the model"):
        ecoepi.parse(f"\\[ {model.latex} \\]")


@pytest.mark.parametrize("name", [n for n in all_ids() if not ecoepi.load(n).system.events])
def test_our_own_typesetting_reads_back(name):
    model = ecoepi.load(name)
    values = ", ".join(f"${name_to_latex(p.name)} = {p.value}$" for p in model.parameters)
    again = ecoepi.parse(f"\\[ {model.latex} \\] with {values}")
    assert values_of(again) == values_of(model)
    assert again.system.rates == model.system.rates


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (rate("x(t - \\tau)"), "Line 1: x is taken at another time"),
        (rate("f(x)y"), r"Line 1: f\(...\) could be a function"),
        (rate("\\beta(t)x"), r"beta\(...\) could be a function"),
        (rate("\\sum_j a_j x"), "Line 1: a sum over an index"),
        (rate("\\mathbf{A}x"), "a vector or matrix"),
        (rate("ax/bK"), "unclear what is below the stroke"),
        (rate("x^23"), "put braces around 23"),
        (rate("2\\frac{1}{2}x"), "two numbers stand side by side"),
        (rate("a{x + y}"), "braces group this sum"),
        (rate("\\ln ax"), "where the argument of log ends"),
        (rate("births - x"), "births could be a word"),
        (rate("a - \\text{natural deaths} - b"), "natural deaths} is not understood"),
        (rate("\\mu^H x"), "superscript of mu could be a label"),
        (rate("x - \\dot y"), "only on the left"),
        (rate("x \\pm y"), r"\\pm is not understood"),
        (rate("x \\quad \\text{if } x > 0"), "seems to be part of the model"),
        (rate("x, \\quad t \\neq nT"), "seems to be part of the model"),
        (rate("xz", "$x + y + z = 1$"), "Line 2: x . y . z = 1 is not understood"),
        (rate("ax", "$a = 0.1, 0.2$"), "Line 2: the value of a is not one plain number"),
        (rate("ax", "$a = 1$ for $t < 10$, and then $a = 0$"), "Line 2: a = 1 seems to hold only for"),
        (rate("ax", r"$$a = 1 \text{ if } t < 10$$"), "Line 2: a = 1 seems to hold only for"),
        (rate("ax", "$a = 0.1–0.5$"), "Line 2: the value of a is not one plain number"),
        (rate("ax", "\n| $a$ | 0.3 (0.1) |\n"), "Line 3: the value of a is not one plain number"),
        (rate(r"a\mathit{xy}"), "xy could be a name or a product"),
        (rate("ax", "$a = 0,3$"), "Line 2: the value of a is not one plain number"),
        (rate("ax", "$a = 5$ million"), "Line 2: the value of a is not one plain number"),
        (rate("ax", "$a = \\int_0^1 x$"), "Line 2: an integral"),
        (rate("ax", "$a = 2x$ or $a = 3y$"), "a is defined otherwise"),
        (rate("x") + "\n$$\\dot x = 2x$$", "Line 3: x has another equation on line 1"),
        (rate("z") + "\n$$\\ddot z = x$$", "Line 3: .* one first derivative"),
        (rate("x") + "\n$$\\Delta x = -px$$", "Line 3: .* part of the model"),
        (r"\[ \dot x_i = r_i x_i, \quad i = 1, \dots, n \]", "part of the model"),
        (r"\[ \frac{\partial u}{\partial t} = \frac{\partial^2 u}{\partial x^2} \]", "partial"),
        (rate("ax - b", r"$\theta = (a, b)$, $\theta = (2, 1)$"), "a and b are given as a vector"),
        (rate("ax - b", r"$\theta = [a, b]^T = [2, 1]^T$"), "a and b are given as a vector"),
        (rate("ax - b", rf"$\theta = (a, b)$, $$\theta(t) = {IN_TURN}$$"), "given as a vector"),
        (rate("ax - b", rf"$$(a, b) = {IN_TURN}$$"), "given as a vector"),
        (r"\begin{align} \dot x = x", "Line 1: .* never closed"),
    ],
)  # fmt: skip
def test_what_is_not_understood_is_refused_by_name_and_line(source, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(source)


def test_cases_that_end_with_a_window_need_an_otherwise():
    cases = r"\begin{cases} 1 & t < 1 \\ 2 & 1 \le t < 2 \end{cases}"
    with pytest.raises(ecoepi.InputError, match="need a last row"):
        ecoepi.parse(rf"\frac{{dx}}{{dt}} = {cases}")


@pytest.mark.parametrize(
    ("source", "meaning"),
    [
        (r"\dot x = 2x - x^2 = x(2 - x)", "x' = x*(2 - x)"),
        (r"\dot x = b x - d x = 3 x = v", "x' = 3*x"),
        ("\\begin{align}\\dot x &= b x - d x \\\\\n &= 3x \\end{align}", "x' = 3*x"),
        (r"\dot x = \dot y = 2xy", "x' = 2*x*y; y' = 2*x*y"),
        (r"\dot N = \dot S + \dot I = 5 - 2N", "N' = 5 - 2*N"),
    ],
)
def test_a_chain_of_equal_sides(source, meaning):
    assert_means(source, "LaTeX", meaning)


@pytest.mark.parametrize(
    "source",
    [r"\dot x = x(1 - x) = 0", r"\dot x = -xy \dot y = xy", "\\[\\dot x = -a x\n N = x + 1\\]"],
)
def test_a_chain_that_is_no_rate_is_refused(source):
    with pytest.raises(ecoepi.InputError, match="one right side"):
        ecoepi.parse(source)


@pytest.mark.parametrize(
    "text",
    [
        "\\[ \\dot S = -b S \\]\n\\begin{align*}\n\\text{a $x$} = \\text{b $y$}\n\\end{align*}",
        "```math\n\\frac{dS}{dt} = -b S\n```\n\n---\n\nSome text.",
        "$$\\frac{dS}{dt} = -b S$$\n```\ngit clone it\n```\n```r\nsource('run.R')\n```",
    ],
)
def test_what_stands_around_the_equations_is_passed_over(text):
    assert ecoepi.parse(text).equations == ("S' = -b*S",)


def test_a_total_may_be_stated_for_the_start_and_for_all_times():
    text = r"$$S' = -b S I/N, \qquad I' = b S I/N$$ with $S(0) + I(0) = N$. So $S + I = N$."
    assert "N = S + I" in ecoepi.parse(text).equations


def test_a_value_that_holds_only_for_a_while_is_not_the_value():
    model = ecoepi.parse(r"$$S' = -\nu S$$ We set $\nu = 0$ while $S > 5$.")
    assert "nu has no value, so it is set to 1." in model.notes
