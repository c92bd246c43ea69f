"""Words, and a place among them, for the parsers of R and MATLAB."""

from typing import NamedTuple

from ecoepi.errors import InputError
from ecoepi.formats.pasted.formulas import refusal


class Word(NamedTuple):
    kind: str  # "number", "name", "string", "newline", "end of text", or the sign or keyword itself
    text: str
    line: int


class Cursor:
    language = ""

    def __init__(self, words: list[Word]) -> None:
        self.words = [*words, Word("end of text", "", words[-1].line if words else 1)]
        self.position = 0

    @property
    def next(self) -> Word:
        return self.peek(0)

    @property
    def line_reached(self) -> int:
        taken = reversed(self.words[max(self.position - 2, 0) : self.position])
        return next((word.line for word in taken if word.kind != "newline"), self.next.line)

    def peek(self, offset: int) -> Word:
        return self.words[min(self.position + offset, len(self.words) - 1)]

    def take(self) -> Word:
        word = self.next
        self.position = min(self.position + 1, len(self.words) - 1)
        return word

    def accept(self, *kinds: str) -> Word | None:
        return self.take() if self.next.kind in kinds else None

    def skip(self, *kinds: str) -> None:
        while self.accept(*kinds):
            pass

    def expect(self, *kinds: str) -> Word:
        if self.next.kind not in kinds:
            raise self.unexpected(f"a {kinds[0]}" if kinds[0].isalpha() else repr(kinds[0]))
        return self.take()

    def unexpected(self, wanted: str) -> InputError:
        ends = {"newline": "the end of the line", "end of text": "the end of the text"}
        found = ends.get(self.next.kind, repr(self.next.text[:20]))
        message = f"this is not valid {self.language}: expected {wanted}, but found {found}."
        return refusal(self.next.line, message)
