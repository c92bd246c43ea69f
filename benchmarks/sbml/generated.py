"""Random models that mix SBML's features, in the notation of `documents`."""

import random

# Each is bounded and defined for every real {0} and {1}, so that a run goes on.
TERMS = (
    "sin({0})", "cos({0}*{1})", "tanh({0} - {1})", "exp(-({0})^2)", "arctan({0})", "sech({0})",
    "ln(2 + sin({0}))", "log(3, 2 + cos({0}))", "log10(3 + sin({1}))", "root(3, 2 + sin({0}))",
    "sqrt(1 + tanh({0})^2)", "arcsinh(tanh({0}) - 0.3)", "arccosh(3 + sin({0}))", "sec(sin({0}))",
    "arctanh(sin({0})/2)", "csc(1.5 + sin({0})/2)", "cot(1.5 + sin({0})/2)", "csch(2 + sin({0}))",
    "coth(2 + sin({0}))", "arcsec(3 + sin({0}))", "arccsc(3 + sin({0}))", "arccot(2 + sin({0}))",
    "arccoth(3 + sin({0}))", "arccsch(2 + sin({0}))", "arcsech(0.5 + sin({0})/4)", "abs(sin({0}))",
    "arcsin(sin({0})/2)", "arccos(sin({0})/2)", "max(sin({0}), cos({1}), 0.2)", "min(1, {0}^2)",
    "floor(time/1.37)/3", "ceil(time/0.93)/4", "factorial(ceil(time/1.19))/24", "rem(time, 1.23)",
    "quotient(time, 1.41)/2", "piecewise(1, time < 1.13, 0.3, time < 2.71, sin({0}))",
    "piecewise(0.2, xor(time > 0.73, time > 1.91, time > 3.07), 1)", "avogadro/1e24", "f({0}, {1})",
    "piecewise(1, implies(time > 1.17, k1 > k2), 0.5)", "(1.17 < time < 2.93)", "2^sin({0})/pi",
    "exponentiale^(-sin({0}))", "g(f({1}, k1))", "-1^2 + 2", "1/2/(1 + {0}^2)", "1 - (1 - k1)/3",
)  # fmt: skip


def generated(seed: int) -> str:
    draw = random.Random(seed)

    def number() -> str:
        return f"{draw.uniform(0.3, 1.7):.3f}"

    def term() -> str:
        names = draw.sample([*species, "p", "q", "k1", "h", "time"], 2)
        return f"({draw.choice(TERMS).format(*names)})"

    species = ["A", "B", "D", "E"]
    lines = ["function f(a, k1): a*k1/(1 + a^2 + k1^2)", "function g(x): f(x, 2) + 1"]
    lines += [f"parameter {name} {number()}" for name in ("k1", "k2", "p", "h", "m", "cf")]
    lines += [f"compartment {name} {number()}" for name in ("U", "V")]
    lines += ["parameter q", f"rule q: {number()} + sin(time)/4 + p/9", f"rate p: {term()} - p"]
    lines += draw.choice(
        [[], [], ["rate V: 0.2*(2 - V)"], ["rule V: 1 + h^2/3 + tanh(q)^2"], ["start V: k1 + cf"]]
    )
    for name in species:
        words = [draw.choice("UV"), f"{draw.choice(['amount', 'concentration'])}={number()}"]
        words += ["substance"] * (draw.random() < 0.3) + ["conversion=cf"] * (draw.random() < 0.2)
        words += ["boundary"] * (name == "E" and draw.random() < 0.6)
        lines.append(f"species {name} {' '.join(words)}")
    lines += draw.sample(["start A: k1*B + q", "start k2: D/2 + 0.1", "start p: U + 1"], 1)
    for index in range(4):
        source, target = draw.sample(species, 2)
        count = draw.choice(["", "", "2 ", "0.5 "])
        law = f"{draw.choice(['U*', 'V*', ''])}k2*{source}*{term()}^2/4"
        local = draw.choice(["", f"k2={number()}"])
        lines.append(f"reaction R{index}: {count}{source} -> {target}; {law}; {local}")
    lines.append(f"reaction drain: B -> ; {number()}/4 + R0/9")
    lines.append(f"rate m: {draw.choice(['rateOf(p)', 'A - m', 'R1', 'E'])}")
    triggers = ["time >= 1.3", "time > 2", "time >= 2*k1", "time >= 0", "k1 > 0.8", "m > 0.9"]
    triggers = draw.sample([*triggers, "sin(3*time) > 0.5", "time > k1 && m > 0.2"], 2)
    # SBML leaves the order of events open, so no two set one variable, or a size and its contents.
    targets = draw.choice([["A", "B", "D", "p"], ["A", "B", "D", "p"], ["U", "h"]])
    for index, target in enumerate(draw.sample(targets, draw.randrange(len(targets) + 1))):
        value = f"0.4 + tanh({draw.choice(['A', 'B', 'D', 'h', 'p', 'q'])})^2"
        options = draw.choice(["", "at-start", "lapses"])
        lines.append(f"event E{index}: {draw.choice(triggers)}; {target} = {value}; {options}")
    return "\n".join(lines)
