"""The error for a table that can be read in more than one way."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecoepi.errors import InputError


class Question(InputError):
    """Setting `option` to a key of `answers` settles it. The values say what each key means.

    `columns` are those that it is about: the treatments, or the series that `observe` must name.
    """

    def __init__(
        self, question: str, option: str, answers: Mapping[str, str], columns: Sequence[str] = ()
    ) -> None:
        form = f'{{"{columns[0]}": "KEY"}}' if option == "observe" and columns else '"KEY"'
        before, _, after = f"{option}={form}".rpartition("KEY")
        advice = ", or ".join(f"{before}{key}{after} for {text}" for key, text in answers.items())
        if option == "experiments":
            kept = ", ".join(f'"{column}": ...' for column in columns)
            advice += f", or where={{{kept}}} to keep one"
        super().__init__(f"{question} Give {advice}.")
        self.question, self.option, self.answers = question, option, dict(answers)
        self.columns = tuple(columns)

    def __reduce__(self) -> Any:
        return Question, (self.question, self.option, self.answers, self.columns)
