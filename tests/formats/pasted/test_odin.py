# ruff: noqa: E501 (a case to a line)
import pytest

import ecoepi
from ecoepi.formats.files import convert
from tests.formats.pasted.comparing import assert_means, values_of

SIR = """deriv(S) <- -cases
deriv(I) <- cases - gamma*I
output(share) <- I/N
initial(S) <- N - I0
initial(I) <- I0
cases <- beta*S*I/N
beta <- user(0.4, min = 0)  # contacts per day
gamma <- 1/days
days <- user(default = 5)
I0 <- user(2)
N <- 1000
"""
GENERATOR = f"gen <- odin::odin({{\n{SIR}}}, verbose = FALSE)\n"


def meaning(beta, start=2):
    return f"S' = -f; I' = f - I/5; f = {beta}*S*I/1000; S(0) = {1000 - start}; I(0) = {start}"


@pytest.mark.parametrize(
    "source",
    [
        SIR,
        SIR.replace("user", "parameter"),
        SIR.replace("<-", "="),
        GENERATOR,
        "beta <- 9\n" + GENERATOR,
    ],
)
def test_equations_stand_in_any_order(source):
    model = assert_means(source, "R", meaning(0.4))
    assert values_of(model) == {"beta": 0.4, "days": 5, "N": 1000}
    assert model.parameters[0].meaning == "contacts per day"
    assert model.vectors({"N": 50}, None)[1][0] == 48


def test_only_the_output_is_passed_over():
    assert convert(SIR).passed_over == ("Line 3, not needed: output(share) <- I/N",)


@pytest.mark.parametrize(
    "run",
    [
        "m <- gen$new(beta = 0.7, I0 = 3)\ny <- m$run(0:50)",
        "m <- gen(user = list(beta = 0.7, I0 = 3))\nplot(m$run(t = seq(0, 50, length.out = 999)))",
        "m <- gen$new(beta = 0.1, I0 = 3)\nm$set_user(beta = 0.7)\nm$run(0:50)\nm$set_user(beta = 1)",
        "gen$new(beta = 0.7)$run(0:50, c(997, 3))",
        "go <- function(b = 0.7) gen$new(beta = b, I0 = 3)$run(0:50)",
        "s <- dust2::dust_system_create(gen(), list(beta = 0.7, I0 = 3), n_particles = 1)\ndust_system_set_state_initial(s)\ndust_system_simulate(s, 0:50)",
    ],
)  # fmt: skip
def test_the_first_run_gives_the_values_and_the_times(run):
    assert_means(GENERATOR + run, "R", meaning(0.7, 3), 50)


@pytest.mark.parametrize("time", ["t", "time"])
def test_time_conditions_and_starts_that_use_other_starts(time):
    source = f"deriv(x) <- if ({time} < 5) a else y\nderiv(y) <- 2\ninitial(x) <- 3*y\ninitial(y) <- 4\na <- user()"
    model = assert_means(source, "R", "x' = if(t < 5, 1, y); y' = 2; x(0) = 12; y(0) = 4")
    assert "a has no value" in " ".join(model.notes)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("update(x) <- 2*x\ninitial(x) <- 1", r"Line 1: update\(\)"),
        ("deriv(x[]) <- x[i]\ndim(x) <- 2", "Line 1: odin's arrays"),
        ("deriv(x) <- y\ny <- delay(x, 2)", r"Line 2: delay\(\)"),
        ("deriv(x) <- y\ny <- interpolate(a, b)", r"Line 2: interpolate\(\)"),
        ("deriv(x) <- 1\ninitial(x, zero_every = 1) <- 0", "Line 2: zero_every"),
        ("deriv(x, y) <- 1", "Line 1: a model needs from 1 to"),
        ("deriv(x) <- a\na <- b\nb <- a", "in terms of itself"),
        ("deriv(x) <- a\na <- 1\na <- 2", "Line 3: a is also defined"),
        (GENERATOR + "gen$new(user = readRDS('p'))$run(0:9)", "Line 14: the function readRDS"),
        (GENERATOR + "gen$new(beta = runif(1))$run(0:9)", "Line 14: the function runif"),
    ],
)
def test_what_is_not_read_is_refused_by_name(source, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(source)


def test_matlab_may_call_its_rates_deriv():
    source = "function deriv = f(t, y)\nk = 1;\nderiv(k) = -2*y;\nend"
    assert_means(source, "MATLAB", "y' = -2*y")


def test_a_delay_that_only_an_output_uses_is_passed_over():
    source = (
        "deriv(C) <- r*C\ninitial(C) <- 1\nr <- user(0.1)\nlag <- delay(C, 7)\noutput(w) <- C - lag"
    )
    assert ecoepi.parse(source).equations == ("C' = r*C",)
