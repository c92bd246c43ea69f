"""Each meaning below was also confirmed by running its script in Octave 7."""

# ruff: noqa: E501 (a case to a line)
import pytest

import ecoepi
from ecoepi.formats.files import convert
from tests.formats.pasted.comparing import assert_means, values_of

PREDATION = """clear; close all
p.r = 1.1;  % growth of the prey
p.a = 0.4;
%{
p.a = 99;
%}
[t, y] = ode45(@(t, y) rates(t, y, p, [0.1 0.4]), 0:0.1:50, [10; 1]);
plot(t, y(:, 1)'); hold on
function dy = rates(~, y, p, q)
    H = y(1); L = y(2); e = q(1); m = q(end);
    dy = zeros(2, 1);
    dy(1) = p.r*H - ...  eaten
        p.a*H*L;
    dy(2) = e*H*L - m*L;
end
"""


def script(body, before="", call="ode45(@(t, u) f(t, u, 2, 3), [0 10], [1 2]);"):
    return f"{before}\n{call}\nfunction d = f(t, u, a, b)\nx = u(1); y = u(2);\n{body}\nend\n"


def rate(formula):
    return script(f"d = [{formula}; 0];")


RATES = [
    (rate("-x^2 + 2^-a*b + y^x^2 + 1./x.^2"), "-(x^2) + 3/4 + (y^x)^2 + 1/x^2"),
    (rate("~x + (3 > y > 0.5) + (t > 5 & x < 1.4 | t < 1)"), "(y < 3) + (t > 5 and x < 1.4 or t < 1)"),
    (rate("mod(-t, 7) + max(x, 1) + max(u) + sum(u.^2) + u(end)"), "mod(-t, 7) + max(x, 1) + max(x, y) + x^2 + y^2 + y"),
    (script("d = [x - y 0]';"), "x - y"),
    (script("v = [x -y (a) -1]; d = [v(2)*v(3)*v(4); 0];"), "2*y"),
    (script("d = [a*x ...\n - y\n 0];"), "2*x - y"),
    (script("d(2, 1) = 0; d(1, :) = a*u(1, :);"), "2*x"),
    (script("d = [a; 0].*u;"), "2*x"),
    (script("d = [1; 0];\nif t < 5, return, elseif t < 20\n d(1) = 2;\nelse d(1) = 3; end"), "if(t < 5, 1, if(t < 20, 2, 3))"),
    (script("switch a\ncase 1\n k = 5;\ncase 2\n k = 6;\notherwise\n k = 7;\n end\nd = [k; 0];"), "6"),
    (script("c = num2cell(u); [m, n] = deal(c{:}); d = [m/n; 0];"), "x/y"),
    (script("k = 1; g = @(n) k*n; k = 7; d = [g(x)*k; 0];"), "7*x"),
    (script("global k\nd = [k; 0];", "global k; k = 1; k = 4;"), "4"),
    (script("v = [1 2]; w = v; w(1) = 9; d = [v(1); 0];"), "1"),
    (script("[m, n] = two(x); d = [m - n + two(y); 0];") + "function [p, q] = two(z)\np = 2*z; q = z;\nend", "x + 2*y"),
    (script("d = [a*b; 0];", call="ode45(@f, [0 10], [1 2], odeset('RelTol', 1e-6), 4, 5);"), "20"),
]  # fmt: skip


def test_a_whole_script():
    meaning = "H' = 1.1*H - 0.4*H*L; L' = 0.1*H*L - 0.4*L; H(0) = 10; L(0) = 1"
    model = assert_means(PREDATION, "MATLAB", meaning, 50)
    assert values_of(model) == {"r": 1.1, "a": 0.4, "e": 0.1, "m": 0.4}
    assert model.parameters[0].meaning == "growth of the prey"
    assert convert(PREDATION).passed_over[-1].startswith("Line 8, plotting")


@pytest.mark.parametrize(("source", "meaning"), RATES)
def test_rates_mean_what_they_do_in_matlab(source, meaning):
    assert_means(source, "MATLAB", f"x' = {meaning}; y' = 0; x(0) = 1; y(0) = 2", 10)


def test_an_anonymous_function_keeps_the_values_it_was_made_with():
    source = "k = 2; f = @(t, N) -k*N; k = 5;\n[t, N] = ode45(f, [0 3], 7);"
    assert_means(source, "MATLAB", "N' = -2*N; N(0) = 7", 3)


def test_a_nested_function_sees_its_parents_values():
    source = "function main\nk = 1;\nfunction d = f(t, N)\nd = k*N;\nend\nk = 2;\node45(@f, [0 3], 7)\nend"  # fmt: skip
    assert_means(source, "MATLAB", "N' = 2*N; N(0) = 7", 3)


def test_a_function_file_keeps_its_own_defaults():
    source = "function d = f(t, y, r)\nif nargin < 3, r = 28; end\nd = [r*y(2); -y(1)];"
    assert_means(source, "MATLAB", "y1' = 28*y2; y2' = -y1")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (script("for k = 1:2\n d(k) = u(k);\nend"), "Line 5: a loop"),
        (script("d = [1 2; 3 4]*u;"), "Line 5: a matrix"),
        (script("d = [1 2].*u;"), "Line 5: a matrix"),
        (script("d = [[1 2]*u; 0];"), "Line 5: a matrix product"),
        (script("d = [x -y; 0];"), "Line 5: a matrix"),
        (rate("interp1([0 1], [1 2], t)"), "Line 5: the function interp1"),
        (rate("randn"), "Line 5: randn"),
        (rate("2i"), "Line 5: a complex number"),
        (rate("2^-a^b"), "Line 5: it is unclear what this power"),
        (script("persistent k\nd = [k; 0];"), "Line 5: a value that is kept"),
        (script("settings\nd = [a; 0];"), "Line 5: the command settings"),
        (script("d = [a*x; 0]\n - b*u;"), "Line 6: this stands alone"),
        (script("d = u;", call="ode15s(@f, [0 1], [1 2], odeset('Mass', M), 1, 2)"), "Line 2: a mass matrix"),
        ("k = 1; load values.mat\node45(@(t, y) k*y, [0 1], 1)", "Line 1: the command load"),
        ("ode45(@elsewhere, [0 1], 1)", "Line 1: the function elsewhere is missing"),
    ],
)  # fmt: skip
def test_what_is_not_understood_is_refused_by_name_and_line(source, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(source)
