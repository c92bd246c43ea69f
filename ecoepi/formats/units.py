"""Units after numbers, as in r = 0.5 d^-1, which would otherwise be read as factors.

A unit is set aside, with a note, and never converted. Where its words are also names in the model
and it could be meant as a product, it stays one, again with a note.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ecoepi.formats import notes
from ecoepi.formats.builder import FUNCTIONS
from ecoepi.formats.tokens import Token
from ecoepi.model.notation import GREEK

_TIMES = {
    "seconds": "s|secs?|seconds?", "minutes": "mins?|minutes?", "hours": "h|hrs?|hours?",
    "days": "d|days?", "weeks": "wks?|weeks?", "months": "mos?|months?",
    "years": "y|yrs?|years?|annum",
}  # fmt: skip
_TIME = re.compile("|".join(_TIMES.values()))
_MASS = re.compile("[kmμunp]?g|[mμun]?mol|t")
_UNIT = re.compile(
    f"{_TIME.pattern}|{_MASS.pattern}|[kcmμun]?m[23]?|[dmμun]?[lL]|[mμun]M|ha|k?J|kcal|pp[mb]"
    "|(?i:ind|indiv|(?:individual|cell|person|case|animal|host|virion|generation|hectare"
    "|acre|tonne|ton|gram|(?:kilo)?met(?:re|er)|lit(?:re|er)|day|week|month|year|hour)s?"
    "|people|capita|copies|cfu|pfu)"
)
_SCALES = {
    "cent": "100", "hundred": "100", "mille": "1000", "thousand": "1000", "million": "1e6",
    "billion": "1e9",
}  # fmt: skip
_DIVISOR = re.compile(r"\d{1,3}(?:[, ]\d{3})+(?![\d.])|[\d.]+(?:[eE][-+]?\d+)?(?:\^\d+)?")
_WEIGHED = ("C", "N", "P", "O2", "DW")  # as in mg C/L
# Patterns over one sign for each token: n a number, 1 the number one, u a word of a unit, p "per",
# ~ the minus of day-1, and ; anything else.
_POWER = r"(?:\^-?[n1]|\^\(-?[n1]\)|~[n1])?"
_PART = rf"(?:u|\(u{_POWER}(?:[*/p]?u{_POWER}){{0,5}}\)){_POWER}"
_BARE = rf"(?:1?/|p)?{_PART}(?:[*/p]?{_PART}){{0,5}}"
_AFTER_A_NUMBER = re.compile(rf"(?<=[n1)])(?:{_BARE}|\({_BARE}\))(?!\^)")
_NEGATIVE_POWER = re.compile(r"\^ (?:\( )?-")
_STARTS_A_STATEMENT = re.compile(r"name (?:=|'|/ name =|\( number \) =)")
_ENDS = ("newline", ";", ",", ":", "end")
_LONGEST_VALUE = 40  # tokens
_LONGEST_SCALE = 8  # tokens, of "per 1,000,000" or of the words before it


@dataclass
class Units:
    """Takes the units out of a text's tokens, and keeps what there is to say about them."""

    prefers_names: bool = False  # wherever the text can be read without units
    taken: list[str] = field(default_factory=list)  # each with its number
    words: list[str] = field(default_factory=list)  # of those
    shared: list[str] = field(default_factory=list)  # words of those that are names as well
    doubts: list[str] = field(default_factory=list)  # notes on what was left as a product

    def removed_from(self, tokens: list[Token], defined: Collection[str]) -> list[Token]:
        text, defined = _Text(tokens), {*defined, "t"}
        self.doubts += text.scales(defined)
        if not any(map(text.names_a_unit, range(len(tokens)))):
            return tokens
        inside = {k for place, _ in text.candidates(defined) for k in place}
        own = {*defined, *(t.text for k, t in enumerate(tokens) if k not in inside)}
        dropped: set[int] = set()
        for place, value in text.candidates(own):
            unit = tokens[place.start : place.stop]
            written = text.quoted(value or range(place.start - 1, place.stop))
            words = [token.text for token in unit if token.kind == "name"]
            shared = [word for word in words if word in own]
            is_unit = not shared or (value and text.is_unmistakable(place, own))
            if unit[0].kind == "number" or (is_unit and not self.prefers_names):
                dropped.update(place)
                self.taken.append(written)
                self.words += words
                self.shared += shared
            elif shared and not (written.startswith("1/") and len(unit) == 2):  # g = 1/days
                self.doubts.append(notes.unit_as_factor(written, list(dict.fromkeys(shared))))
        return [token for k, token in enumerate(tokens) if k not in dropped]

    def possible_names(self) -> list[str]:
        """The words that a value from outside the text would turn into names."""
        return [word for word in dict.fromkeys(self.words) if word not in self.shared]

    def remarks(self) -> Iterator[str]:
        if self.taken:
            yield notes.units(*(list(dict.fromkeys(each)) for each in (self.taken, self.shared)))
        times = [
            t for t, forms in _TIMES.items() if any(re.fullmatch(forms, w) for w in self.words)
        ]
        if len(times) > 1:
            yield notes.mixed_times(times)
        yield from dict.fromkeys(self.doubts)


class _Text:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens

    def candidates(self, own: Collection[str]) -> Iterator[tuple[range, range | None]]:
        """The places of what looks like a unit, and of the plain value that each ends, if any."""
        indices = range(len(self.tokens))
        in_values, in_formulas = (
            "".join(self.sign(k, own, is_value) for k in indices) for is_value in (True, False)
        )
        position = 0
        while match := _AFTER_A_NUMBER.search(in_values, position):
            place, position = range(*match.span()), match.start() + 1
            if not (value := self.value_around(place)):
                match = _AFTER_A_NUMBER.match(in_formulas, place.start)
                if not match or in_formulas[place.start - 1] == ")":
                    continue
                place = range(*match.span())
            if self.looks_like_a_unit(place, bool(value)):
                position = place.stop + 1
                yield place, value

    def scales(self, defined: Collection[str]) -> Iterator[str]:
        """Notes on "per thousand" and the like, which are not worked out. "per 1000" is refused."""
        for index, (token, after) in enumerate(pairwise(self.tokens)):
            is_per = token.text == "per" and "per" not in defined
            if is_per and after.kind == "number":
                rest = self.quoted(range(index + 1, min(index + _LONGEST_SCALE, len(self.tokens))))
                written = found[0] if (found := _DIVISOR.match(rest)) else after.text
                amount, divisor = self.number_before(index), re.sub("[, ]", "", written)
                raise token.error(notes.per_a_number(written, f"{amount}/{divisor}"))
            if after.text in defined or not (is_per or token.kind == "number"):
                continue
            if after.text in _SCALES or after.text == "percent":
                amount = self.number_before(index + 1)
                sign = "/" if is_per or after.text == "percent" else "*"
                formula = amount + sign + _SCALES[after.text.removeprefix("per")]
                yield notes.scale_in_words("per " * is_per + after.text, formula)

    def number_before(self, index: int) -> str:
        """The one that only words part from this token, or ""."""
        before = reversed(self.tokens[max(index - _LONGEST_SCALE, 0) : index])
        token = next((token for token in before if token.kind != "name"), None)
        return token.text if token and token.kind == "number" else ""

    def sign(self, index: int, own: Collection[str], is_value: bool) -> str:
        token, before = self.tokens[index], self.tokens[index - 1]
        if token.kind == "number":
            return "1" if token.text == "1" else "n"
        if token.kind == "-" and self.touches(index) and self.touches(index + 1):
            is_power = before.kind == "name" and self.tokens[index + 1].text in ("1", "2", "3")
            return "~" if is_power and (is_value or len(before.text) > 1) else "-"
        if token.kind != "name":
            return token.kind if token.kind in ("*", "/", "^", "-", "(", ")") else ";"
        is_called = self.tokens[index + 1].kind == "(" and self.touches(index + 1)
        is_per = token.text == "per" and "per" not in own
        if is_called or not (is_per or self.may_be_unit(index, own, is_value)):
            return ";"
        return ";" if self.starts_a_statement(index) else "p" if is_per else "u"

    def names_a_unit(self, index: int) -> bool:
        word = self.tokens[index].written
        is_annum = word == "a" and self.has_negative_power(index)
        return word == "per" or is_annum or bool(_UNIT.fullmatch(word))

    def may_be_unit(self, index: int, own: Collection[str], is_value: bool) -> bool:
        token, before = self.tokens[index], self.tokens[index - 1]
        word, is_known = token.text, bool(_UNIT.fullmatch(token.written))
        is_inverse = self.has_negative_power(index) or before.text == "per"
        if before.text == "*" and not is_inverse and (word in own or len(word) == 1):
            return False
        if is_value and is_known:
            is_factor = word in own and index > 4 and self.kinds(index - 4).startswith("name ^ - ")
            return is_inverse or not is_factor  # the L of 0.5 day^-1 L
        if is_value:  # what is counted, as in 0.1 prey^-1 day^-1 or 5 fish/ha
            is_word = len(word) > 2 and word not in (*GREEK, *FUNCTIONS, "from", "and")
            is_weighed = word in _WEIGHED and bool(_MASS.fullmatch(before.written))
            return is_inverse or is_weighed or (is_word and word not in own)
        # In a formula, 0.5 d is a product, and so may 0.5 mL be.
        is_product = len(word) < 3 and any(letter in own for letter in word)
        is_below = before.kind == "/" and self.tokens[index - 2].kind == "name"
        is_plain = word not in own and not is_product and (len(word) > 1 or is_below)
        is_inverse = is_inverse or self.has_leading_slash(index - 1)
        return is_known and (is_plain or (is_inverse and before.text != "*"))

    def looks_like_a_unit(self, place: range, is_value: bool) -> bool:
        number, *unit = self.tokens[place.start - 1 : place.stop]
        words = [token.written for token in unit if token.kind == "name"]
        if unit[0].kind == "/" and not self.has_leading_slash(place.start) and len(words[0]) == 1:
            # 1/d and 2/m are arithmetic, while 0.5/d could be a rate.
            return number.kind == "number" and number.text != "1" and words[0] in "dh"
        if not is_value and len(unit) < 3 and len(words) == 1:  # km or ha may be a parameter
            return bool(_TIME.fullmatch(words[0]))
        return any(map(self.names_a_unit, place))

    def is_unmistakable(self, place: range, own: Collection[str]) -> bool:
        """Whether it is a unit although some of its words are names."""
        words = [k for k in place if self.tokens[k].kind == "name"]
        long = [self.tokens[k] for k in words if len(self.tokens[k].text) > 1]
        known = [word.text for word in long if word.text == "per" or _UNIT.fullmatch(word.written)]
        if known:  # year = 365 is there to convert
            return any(word not in own for word in known)
        if self.tokens[place.start].kind == "/":
            return self.has_leading_slash(place.start)
        if not all(_UNIT.fullmatch(self.tokens[k].written) for k in words):
            return any(self.tokens[k].text not in own and self.names_a_unit(k) for k in words)
        is_bracketed = [self.tokens[k].text for k in place[:3]] in (
            ["(", "1", "/"],
            ["[", "1", "/"],
        )
        is_inverse = any(map(self.has_negative_power, words))
        return is_bracketed or is_inverse

    def value_around(self, place: range) -> range | None:
        """The value that it ends, if only numbers lead to it from an = or an `every`. No rate."""
        tokens, start, stop = self.tokens, place.start, place.stop
        while tokens[stop].kind == ")" and stop < place.stop + _LONGEST_VALUE:
            stop += 1
        is_last = tokens[stop].kind in _ENDS or tokens[stop].text in ("from", "and")
        if not (is_last or self.starts_a_statement(stop)):
            return None
        while tokens[start].kind != "=" and tokens[start].text not in ("every", "at", "from"):
            start -= 1
            token = tokens[start]
            is_name = token.kind == "name" and token.text not in (*FUNCTIONS, "pi")
            is_name = is_name and token.text not in ("every", "at", "from")
            if is_name or token.kind in _ENDS or start < max(0, place.start - _LONGEST_VALUE):
                return None
        kinds = [token.kind for token in tokens[start:stop]]
        head = " ".join(token.kind for token in tokens[max(0, start - 2) : start + 1])
        is_formula = head.endswith(("' =", "/ name =", "name ) ="))
        is_whole = kinds.count("(") == kinds.count(")")
        return range(start + 1, stop) if is_whole and not is_formula else None

    def kinds(self, index: int) -> str:
        return " ".join(token.kind for token in self.tokens[index : index + 5]) + " "

    def starts_a_statement(self, index: int) -> bool:
        return bool(_STARTS_A_STATEMENT.match(self.kinds(index).replace("==", "<")))

    def has_negative_power(self, index: int) -> bool:
        if self.tokens[index + 1].kind != "^":
            return False
        following = self.tokens[index + 1 : index + 4]
        signs = (token.text if token.kind == "number" else token.kind for token in following)
        return bool(_NEGATIVE_POWER.match(" ".join(signs)))

    def has_leading_slash(self, index: int) -> bool:
        """As in 0.5 /d, which nobody writes for a division."""
        return (
            self.tokens[index].kind == "/" and not self.touches(index) and self.touches(index + 1)
        )

    def touches(self, index: int) -> bool:
        """Whether there is no space before this token."""
        before, token = self.tokens[index - 1], self.tokens[index]
        return token.column <= before.column + len(before.written or before.text)

    def quoted(self, place: range) -> str:
        return "".join(
            " " * (not self.touches(k)) + (self.tokens[k].written or self.tokens[k].text)
            for k in place
        ).lstrip()
