"""Random models of prey, disease and predators, which can be written in other units and words."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tests.typed import with_infected


@dataclass(frozen=True)
class Community:
    rates: dict  # with each variable in braces
    values: dict
    start: dict
    infected: tuple

    def model(self, units=None, time=1.0, names=None, order=None):
        """A variable in `units` is that many times as large, and so is the time."""
        units = dict.fromkeys(self.rates, 1.0) | (units or {})
        names = {name: name for name in (*self.rates, *self.values)} | (names or {})
        scaled = {x: f"({names[x]}/{units[x]:g})" for x in self.rates} | {
            p: names[p] for p in self.values
        }
        lines = [
            f"{names[x]}' = {units[x]:g}/{time:g}*({self.rates[x].format(**scaled)})\n"
            f"{names[x]}(0) = {self.start[x] * units[x]:.12g}"
            for x in order or self.rates
        ]
        lines += [f"{names[name]} = {value}" for name, value in self.values.items()]
        text = "\n".join([*lines, f"#: horizon = {100 * time:g}"])
        return with_infected(text, " ".join(names[x] for x in self.infected))

    def with_total(self):
        """The same, with one more variable that is the sum of the others."""
        total = " + ".join(f"({rate})" for rate in self.rates.values())
        return replace(
            self,
            rates=self.rates | {"T": total},
            start=self.start | {"T": sum(self.start.values())},
        )


def random_community(seed):
    generator = np.random.default_rng(seed)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    contact = pick("b*S*I", "b*S*I/(1 + h*I)", "b*S*I*exp(-h*I)")
    is_closed, is_latent, is_hunted = generator.random(3) < (0.3, 0.4, 0.6)
    births = "d*I" if is_closed else pick("r*S*(1 - (S + I)/K)", "r - S/K")
    rates = {"S": f"{births} - {contact}", "I": f"{'s*E' if is_latent else contact} - d*I"}
    if is_latent:
        rates["E"] = f"{contact} - s*E"
    if is_hunted and not is_closed:
        eaten = pick("a*S*P", "a*S*P/(1 + S)")
        rates = {**rates, "S": f"{rates['S']} - {eaten}", "P": f"{eaten} - m*P"}
    typical = {"b": 1, "h": 0.5, "d": 0.7, "r": 1, "K": 3, "s": 1, "a": 1, "m": 0.5}
    used = set(re.findall(r"\b\w\b", " ".join(rates.values())))
    values = {
        p: round(v * np.exp(0.5 * generator.standard_normal()), 3)
        for p, v in typical.items()
        if p in used
    }
    braced = {x: re.sub(r"\b([A-Za-z])\b", r"{\1}", rate) for x, rate in rates.items()}
    start = {x: round(generator.uniform(0.1, 1), 2) for x in rates}
    return Community(braced, values, start, pick(("I",), tuple(x for x in "EI" if x in rates)))
