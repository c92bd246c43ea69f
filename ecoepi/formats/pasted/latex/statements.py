"""Cut a passage into statements, joining those that run over several rows."""

import re
from dataclasses import dataclass, field

from ecoepi.formats.pasted.latex.source import DERIVATIVE, Passage
from ecoepi.formats.pasted.latex.symbols import head_of
from ecoepi.formats.pasted.latex.tokens import (
    OPENING,
    RELATIONS,
    Sign,
    as_text,
    signs_of,
    split,
)
from ecoepi.runtime.deadlines import check_deadline

_OPERATORS = ("+", "-", "*", "/", *RELATIONS)
_LONGEST_LABEL = 60  # signs, also of a list of symbols
_HARD_BREAKS = (",", ";", ".", ":")
_SOFT_BREAKS = ("row", "&")
_JOINING = re.compile(
    r"\s*(?:\(.*|.*:\s*|(?:and|where|with|for|if|when|subject to|otherwise)\b.*)", re.IGNORECASE
)
_CONDITIONAL = re.compile(r"\b(?:if|when|whenever|unless|otherwise|until|during|else)\b", re.I)


@dataclass
class Statement:
    passage: Passage
    signs: list[Sign] = field(default_factory=list)
    is_conditional: bool = False  # a word such as "if" leads to it
    lead: str = ""  # the words that lead to it
    has_more: bool = False  # as in a = 1, 2, 3

    @property
    def line(self) -> int:
        return self.signs[0].line

    @property
    def text(self) -> str:
        return as_text(self.signs)

    @property
    def has_derivative(self) -> bool:
        return bool(DERIVATIVE.search(self.text))

    @property
    def is_label(self) -> bool:
        kinds = [sign.text for sign in self.signs[:_LONGEST_LABEL]]
        return set(kinds) == {"text"} or kinds == ["(", "number", ")"]


def statements_in(passage: Passage, decimal_commas: bool) -> list[Statement]:
    found: list[Statement] = []
    depth, pause, is_conditional, lead = 0, ",", False, ""
    signs = signs_of(passage.text, passage.line, decimal_commas)
    for position, sign in enumerate(signs):
        check_deadline()
        *_, before, last = ["", "", *(s.text for s in (found[-1].signs[-2:] if found else ()))]
        last = "star" if (before, last) == ("^", "*") else last
        if sign.text in _SOFT_BREAKS or (sign.text in _HARD_BREAKS and depth <= 0):
            if depth <= 0:
                pause = "," if sign.text in _HARD_BREAKS or pause == "," else "&"
            continue
        if pause == "," and found and _is_lone_symbol(found[-1]):  # as in a, b > 0
            found[-1].signs.append(Sign(",", sign.line))
            pause = ""
        is_term = last in (*_OPERATORS, "^", "_")
        if sign.text == "text" and depth <= 0 and not is_term and _JOINING.fullmatch(sign.words):
            is_conditional = bool(_CONDITIONAL.search(sign.words))
            if is_conditional:
                found.append(Statement(passage, [sign], is_conditional))
            pause, lead = ",", sign.words
            continue
        is_negated = sign.text == "-" and pause and _leads_to_relation(signs[position:])
        if pause and found and (is_term or (sign.text in _OPERATORS and not is_negated)):
            pause = ""
            if len(found) > 1 and found[-1].is_label and sign.text not in RELATIONS:
                found[-2:] = found[:-3:-1]  # the label stood in the middle of a long equation
        if pause:
            if found and sign.text == "number" and pause == "," and last == "number":
                found[-1].has_more = not _leads_to_relation(signs[position:])
            found.append(Statement(passage, [], is_conditional, lead))
        found[-1].signs.append(sign)
        depth += (sign.text in OPENING) - (sign.text in OPENING.values())
        pause, is_conditional, lead = "", False, ""
    return found


def _is_lone_symbol(statement: Statement) -> bool:
    if len(statement.signs) > _LONGEST_LABEL:
        return False
    heads = map(head_of, split(statement.signs, ","))
    return not statement.is_label and all(heads)


def _leads_to_relation(signs: tuple[Sign, ...]) -> bool:
    ends = (*_HARD_BREAKS, "row", *RELATIONS)
    return next((sign.text for sign in signs if sign.text in ends), "") in RELATIONS
