"""What the parts of one derivation share: its algebra, its budget, and what it has left out."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ecoepi.analysis.equilibria.polynomials import NotRational, Polynomial, TooHard
from ecoepi.analysis.formulas.checking import Engine
from ecoepi.analysis.formulas.existence import Found, found_from
from ecoepi.analysis.formulas.field import Field
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.solutions import Solution
from ecoepi.analysis.formulas.writing import Writer
from ecoepi.wording import formulas as words

T = TypeVar("T")

# In products of terms, of which a core does some five million in a second.
_WORK = 36_000_000
_WORK_OF_A_PART = 10_000_000
_CAUSES = {TooHard: words.TOO_LONG, NotRational: words.NO_RATIO, ZeroDivisionError: words.NO_VALUE}


class Workbench:
    def __init__(self, setting: Setting) -> None:
        """`setting` must already have the names for its totals and starts."""
        system, parameters = setting.system, setting.model.parameters
        constants = (*system.parameters, *setting.definitions)
        signs = {c: -1 if setting.sampled(c).value[0, 0] < 0 else 1 for c in constants}
        self.setting, self.engine, self.omitted = setting, Engine(setting), list[str]()
        self.field = Field(system.variables, signs, setting.space.signed, _WORK)
        order = sorted(range(len(parameters)), key=lambda k: not parameters[k].harvest)
        favourites = (system.parameters[k] for k in order if setting.parameters[k] > 0)
        self.writer = Writer(self.field, favourites)

    def omit(self, subject: str, cause: str) -> None:
        self.omitted.append(words.not_derived(subject, cause))

    def attempt(self, subject: str | None, work: Callable[[], T]) -> T | None:
        """None if it fails, which is noted unless there is no `subject`."""
        try:
            with self.field.allowing(_WORK_OF_A_PART):
                return work()
        except (TooHard, NotRational, ZeroDivisionError) as failure:
            if subject:
                self.omit(subject, _CAUSES[type(failure)])
            return None

    def found(
        self, subject: str | None, solution: Solution, assumed: Sequence[Polynomial]
    ) -> list[Found] | None:
        setting, writer = self.setting, self.writer
        return self.attempt(subject, lambda: [*found_from(setting, writer, solution, assumed)])
