"""The error for a table that can be read in more than one way."""

from collections.abc import Mapping
from typing import Any

from ecoepi.errors import InputError


class Question(InputError):
    """Setting `option` to a key of `answers` settles it. The values say what each key means."""

    def __init__(self, question: str, option: str, answers: Mapping[str, str]) -> None:
        advice = ", or ".join(f'{option}="{key}" for {text}' for key, text in answers.items())
        if option == "experiments":
            advice += f', or where={{"{next(iter(answers))}": ...}} to keep one'
        super().__init__(f"{question} Give {advice}.")
        self.question, self.option, self.answers = question, option, dict(answers)

    def __reduce__(self) -> Any:
        return Question, (self.question, self.option, self.answers)
