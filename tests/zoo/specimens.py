"""The zoo's models, each with the facts that its file states. docs/development.md has the keys."""

import math
import re
import tomllib
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import sympy

import ecoepi
from tests.support import scattered

FOLDER = Path(__file__).parent / "models"
NAMES = sorted(path.stem for path in FOLDER.glob("*.txt"))
_SPREAD = 0.3  # of the logarithms of random parameters
# Facts that are true of the equations, and not only of the file's own values.
_OF_THE_FORM = ("kinds", "infected", "running_totals")


@dataclass(frozen=True)
class Specimen:
    path: Path
    model: ecoepi.Model
    facts: dict
    parameters: dict = field(default_factory=dict)  # in place of the file's own

    @cached_property
    def values(self):
        vector = self.model.parameter_vector(self.parameters)
        return dict(zip(self.model.parameter_names, vector.tolist(), strict=True))

    @cached_property
    def start(self):
        vector = self.model.vectors(self.parameters, None)[1]
        return dict(zip(self.model.variable_names, vector.tolist(), strict=True))

    @cached_property
    def outcome(self):
        return ecoepi.find_outcome(self.model, self.parameters)

    @cached_property
    def equilibria(self):
        return ecoepi.find_equilibria(self.model, self.parameters, {})

    @cached_property
    def equations(self):
        """The text without its comments, so that what it has is known without the reader."""
        return re.sub(r"#.*", "", self.path.read_text(encoding="utf-8"))

    @property
    def has_events(self):
        return bool(re.search(r"^\s*(every|when|at)\b", self.equations, re.MULTILINE))

    @property
    def has_time(self):
        return bool(re.search(r"\bt\b", self.equations.replace("(t+1)", "")))

    @property
    def has_steps(self):
        return "(t+1)" in self.equations

    @property
    def counted(self):
        running_totals = self.facts.get("running_totals", ())
        return [name for name in self.model.variable_names if name not in running_totals]

    def number(self, fact, **changes):
        """A fact that is a number, or a formula in the parameters."""
        if not isinstance(fact, str):
            return fact
        names = {name: sympy.Float(value, 30) for name, value in (self.values | changes).items()}
        names = {f"_{name}": value for name, value in names.items()}
        formula = re.sub(r"\b(?!(?:sqrt|exp|log|min|max|pi)\b)([A-Za-z]\w*)", r"_\1", fact)
        return float(sympy.sympify(formula, names | {"min": sympy.Min, "max": sympy.Max}))

    def around(self, name, share):
        """A range about the present value of a parameter, or the start of a variable."""
        value = (self.values | self.start)[name]
        return tuple(sorted((value * (1 - share), value * (1 + share))))

    @property
    def swept(self):
        """Parameters to vary. Those with equal values may balance each other, so they come last."""
        values = [*self.values.values()]
        names = [name for name, value in self.values.items() if value]
        return sorted(names, key=lambda name: values.count(self.values[name]))

    def at_random(self, seed):
        """Parameters with equal values stay equal, and shares stay below 1."""
        generator = np.random.default_rng([seed, NAMES.index(self.path.stem)])
        moved, first = scattered(self.model, generator, _SPREAD), {}
        parameters = {}
        for name, value in self.values.items():
            new = first.setdefault(value, float(f"{moved[name]:.4g}"))
            is_kept = (0 < value <= 1 <= new) or not math.isfinite(new)
            parameters[name] = value if is_kept else new
        facts = {key: fact for key, fact in self.facts.items() if key in _OF_THE_FORM}
        return Specimen(self.path, self.model, facts, parameters)


@cache
def specimen(name):
    path = FOLDER / f"{name}.txt"
    text = path.read_text(encoding="utf-8")
    facts = tomllib.loads("\n".join(re.findall(r"^#> (.*)", text, re.MULTILINE)))
    return Specimen(path, ecoepi.parse(text), facts)
