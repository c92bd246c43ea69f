"""The one exception that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Attributes:
        field: The parameter or variable at fault, where there is one.

    Example:
        >>> try:
        ...     ecoepi.simulate(ecoepi.parse("x' = -k*x"), {"k": "fast"})
        ... except ecoepi.InputError as error:
        ...     print(error.field, "-", error)
        k - k must be a number, not 'fast'.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


def unknown_name(what: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among `choices`, with the nearest one suggested."""
    known = list(choices)
    nearest = get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f"Choose from: {', '.join(known)}." if known else "There are none to choose from."
    return InputError(f"There is no {what} {shorten(name)}.{hint} {listing}")


def shorten(value: object, limit: int = 60) -> str:
    """`repr(value)`, cut to a length that fits in a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"
