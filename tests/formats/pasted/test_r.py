"""Each meaning in `RATES` was also confirmed by running its script in R 4.2."""

# ruff: noqa: E501 (a case to a line)
import pytest

import ecoepi
from ecoepi.formats.files import convert
from tests.formats.pasted.comparing import assert_means, values_of

SIR = """library(deSolve)
sir <- function(time, state, parms) {
  with(as.list(c(state, parms)), {
    N <- S + I.h + R
    dS <- -beta.h * S * I.h / N
    dI <- beta.h * S * I.h / N -
      gamma * I.h
    return(list(c(dS, dI, gamma * I.h), N = N))
  })
}
N0 <- 1000
init <- c(S = N0 - 1, I.h = 1, R = 0)
parms <- c(beta.h = 1.4,  # transmission
           gamma = 1/7, spare = 3)
out <- as.data.frame(ode(y = init, times = seq(0, 70, by = 1), func = sir, parms = parms))
plot(out)
"""


def script(body, before="", after="", parms="c(a = 2, b = 3)"):
    return (
        f"{before}\nf <- function(t, u, p) with(as.list(c(u, p)), {{\n{body}\n}})\n"
        f"parms <- {parms}\n{after}\node(c(x = 1, y = 2), 0:10, f, parms)"
    )


def rate(formula, **more):
    return script(f"list(c({formula}, 0))", **more)


RATES = [
    (rate("-x^2 + 2^-a*b + 2^y^2"), "-(x^2) + 3/4 + 2^(y^2)"),
    (rate("a*t %% 7 + -t %/% 2 + x**2"), "2*mod(t, 7) + floor(-t/2) + x^2"),
    (rate("(!x > 1 & y > 2) + log(x, 2) + log(base = 3, y)"), "(x <= 1)*(y > 2) + ln(x)/ln(2) + ln(y)/ln(3)"),
    (rate("ifelse(t < 5, a, b)*max(u, 2.2) + pmin(x, 1)"), "if(t < 5, 2, 3)*max(x, y, 2.2) + min(x, 1)"),
    (rate("sum(u[-1]) + p[['b']]*u[1] + sum(p*u)"), "y + 3*x + 2*x + 3*y"),
    (rate("c*exp(x)", parms="c(c = 4, exp = 5)"), "4*exp(x)"),
    (rate("a", parms="c(a = 2, a = 5)"), "2"),
    (rate("g(h = 2, x)", before="g <- function(n, h, k = h + 1) k*n/(h + n)"), "3*x/(2 + x)"),
    (rate("g(t)", before="g <- function(t) {\nif (t < 5) return(1)\nif (t < 20) 2 else 3 }"), "if(t < 5, 1, if(t < 20, 2, 3))"),
    (rate("a*k", before="k <- 1", after="k <- 7; parms['a'] <- 5"), "35"),
    (rate("a", after="other <- parms; other['a'] <- 9"), "2"),
    (rate("k", before="k <- 1; set <- function() k <<- 4; set()"), "4"),
    (rate("k", before="k <- 1; set <- function() k <- 4; set()"), "1"),
    (rate("k", before="k <- 6; q <- c(z = 2)", parms="c(k = q['z'])"), "6"),
    (rate("a + b", parms="setNames(c(4, 5), c('b', 'a'))", after="5 -> parms['b']"), "10"),
    (rate("q$r[2]*x", parms="list(q = list(r = c(1, 4)))"), "4*x"),
    (script("if (x > 1) { a <- a/2 } else if (t > 5) a <- 0\nlist(c(a, 0))"), "if(x > 1, 1, 2)"),
    (script("if (x < 0) stop('negative')\nprint(t)\nlist(c(a, 0))"), "2"),
    (script("u[u < 1] <- 0\nlist(u*c(a, 0))"), "2*x*(x >= 1)"),
    (script("d <- numeric(2)\nd[1] <- pi*T\nlist(d)"), "pi"),
    (script("lambda <- 2; sin <- 3; t0 <- t; t <- 4\nlist(c(lambda*sin*t*t0, 0))"), "24*t"),
]  # fmt: skip

HABITS = [
    (script("k <- p['b']; names(k) <- NULL\nlist(c(k, 0))"), "3"),
    (rate("plogis(x) + plogis(t, 5, scale = a)"), "1/(1 + exp(-x)) + 1/(1 + exp((5 - t)/2))"),
    (rate("qlogis(x/9) + qlogis(0.2, a, b)"), "ln(x/(9 - x)) + 2 + 3*ln(1/4)"),
    (rate("a*k", parms="within(list(a = 2, b = 3), { k <- a*b; a <- 5 })"), "30"),
    (rate("a*b", parms="modifyList(list(a = 2, b = 3), list(b = 7))"), "14"),
    (rate("ifelse(is.na(x/y) | x < 1, 0, x)"), "if(x < 1, 0, x)"),
    (script("if (is.na(k)) k <- a\nif (!is.na(b)) k <- k*b\nlist(c(k, 0))", parms="list(a = 2, b = 3, k = NA)"), "6"),
    (script("d <- c(x, 0)\nd[!is.finite(d)] <- 9\nif (any(is.na(u))) stop('lost')\nlist(d)"), "x"),
]  # fmt: skip


def test_a_whole_script():
    meaning = "S' = -f; I_h' = f - I_h/7; R' = I_h/7; f = 1.4*S*I_h/(S + I_h + R)"
    model = assert_means(SIR, "R", f"{meaning}; S(0) = 999; I_h(0) = 1; R(0) = 0", 70)
    assert values_of(model) == {"N0": 1000, "beta_h": 1.4, "gamma": 1 / 7}
    assert model.parameters[1].meaning == "transmission"
    assert model.vectors({"N0": 50}, None)[1][0] == 49
    assert convert(SIR).passed_over == (
        "Line 1, imports: library(deSolve)",
        "Line 16, plotting: plot(out)",
        "Values that the rates do not use: spare",
    )


@pytest.mark.parametrize(("source", "meaning"), RATES + HABITS)
def test_rates_mean_what_they_do_in_r(source, meaning):
    assert_means(source, "R", f"x' = {meaning}; y' = 0; x(0) = 1; y(0) = 2", 10)


def test_rates_go_by_position_and_a_swap_is_pointed_out():
    source = script("dx <- a; dy <- b\nlist(c(dy, dx))")
    model = assert_means(source, "R", "x' = 3; y' = 2; x(0) = 1; y(0) = 2")
    assert "rate named after y in the place of x" in model.notes[0]


@pytest.mark.parametrize(
    "runs",
    [
        "lapply(list(c(r = 3), c(r = 4)), function(p) ode(c(N = 5), 0:9, f, p))",
        "go <- function(r, end) ode(c(N = 5), 0:end, f, c(r = r))\nsapply(3:6, go, end = 9)",
        "c(3, 4) %>% purrr::map_dfr(\\(r) ode(c(N = 5), 0:9, f, list(r = r)), .id = 'run')",
    ],
)
def test_of_a_run_for_each_value_the_first_is_read(runs):
    source = f"f <- function(t, N, p) list(p[['r']]*N)\n{runs}"
    model = assert_means(source, "R", "N' = 3*N; N(0) = 5", 9)
    assert "only the first run is read" in model.notes[0]


def test_time_is_counted_from_the_first_time():
    source = "f <- function(t, N, p) list(t*N)\nlsoda(5, seq(2, 12, by = 3), f, NULL)"
    assert_means(source, "R", "N' = (t + 2)*N; N(0) = 5", 9)


def test_a_function_alone_is_read_with_its_guesses_stated():
    model = ecoepi.parse(SIR[: SIR.index("N0")].replace("gamma * I.h)", "dR)").replace("dI", "dI.h").replace("    ret", "    dR <- gamma*I.h\n    ret"))  # fmt: skip
    assert model.variable_names == ("S", "I_h", "R")
    assert "beta_h and gamma have no value" in " ".join(model.notes)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (script("d <- c(0, 0)\nfor (i in 1:2) d[i] <- u[i]\nlist(d)"), "Line 4: a loop"),
        (script("y[u > 1] <- 9\nlist(c(y, 0))"), "condition that is longer than its vector"),
        (script("list(A %*% u)"), "Line 3: a matrix product"),
        (rate("m[1, 2]", before="m <- matrix(1:4, 2)"), "Line 1: a matrix"),
        (rate("rnorm(1)"), "Line 3: the function rnorm"),
        (rate("k", before="k <- read.csv('k.csv')$k"), "Line 1: the function read.csv"),
        (rate("k", before="k <- 1; for (i in 1:3) k <- k*2"), "Line 1: a loop"),
        (rate("k", before="k <- 1; source('more.R')"), "Line 1: the function source"),
        (rate("k", before="k <- 1; sapply(1:2, function(i) k <<- i)"), "Line 1: the function sapply"),
        (rate("k", before="k <- 1; local({ k <- 2 })"), "Line 1: an assignment inside local"),
        (rate("k", before="k <- 1; if (file.exists('a')) k <- 2"), "Line 1: the function file.exists"),
        (script("k <<- k + 1\nlist(c(k, 0))", before="k <- 1"), "kept between calls"),
        (script("dx <- a*x\n  - b*x\nlist(c(dx, 0))"), "Line 4: this stands alone"),
        (script("list(c(a, b, a))"), "3 rates for 2 variables"),
        (rate("a").replace("parms)", "parms, events = list(data = d))"), "Line 7: events ="),
        (rate("a").replace("parms)", "parms, method = 'iteration')"), "Line 7: .* a map"),
        (rate("a").replace("ode(", "dede("), "Line 7: dede is for delays"),
        (rate("a").replace("0:10", "10:0"), "do not run forwards"),
        (rate("0 < t < 5"), "Line 3: this is not valid R"),
        (rate("a +* b"), "Line 3: this is not valid R"),
        ("f <- function(t, u, p) with(as.list(c(u, p)), {\ndN <- r*prey\nlist(c(dN))})", "names are not given"),
    ],
)  # fmt: skip
def test_what_is_not_understood_is_refused_by_name_and_line(source, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(source)
