"""Read the usual spellings of discrete time: x(t+1), x[n+1], x_{t+1}, and x(t) = f(x(t-1)).

The tokens are rewritten so that the parser meets no index. Each left side gets a STEP token. A new
value that another equation uses becomes a helper, and an earlier one a variable of its own.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ecoepi.errors import InputError
from ecoepi.formats.tokens import Token

STEP = "(t+1)"

MIXED = (
    "this mixes steps, as in x(t+1) = ..., with rates of change. A model has one kind. For a "
    "change at fixed times among rates, write every 1: x = ..."
)

_CLOCKS = "tnki"
_MOST_LAG = 8
_INDEX = rf" *[{_CLOCKS}0] *(?:[-+−] *\d+ *)?"
_BRACED = re.compile(rf"(?<=\w)_(?:\{{({_INDEX})\}}|\(({_INDEX})\))")
_LOWERED = re.compile("[ₜₙₖ](?:[₊₋][₁-₉])?")
_RAISED = str.maketrans("ₜₙₖ₊₋₁₂₃₄₅₆₇₈₉", "tnk+-123456789")
_BARE_LEFT = re.compile(rf"(?m)(^|[;,])(\s*\w+)_([{_CLOCKS}] *\+ *1)(?= *=(?!=))")
_HAS_STEPS = re.compile(rf"_[{{(] *[{_CLOCKS}] *[-+−] *\d|[ₜₙₖ][₊₋]")
_ENDS = ("newline", ";", ",")


class _Indexed(NamedTuple):
    """A name with its index, such as x(t + 1). The clock is empty for a number alone."""

    clock: str
    offset: int
    length: int  # in tokens


def with_round_indices(text: str) -> str:
    """x_{t+1} as x(t+1), with all else in its place."""
    text = _BARE_LEFT.sub(r"\1\2(\3)", text) if "'" not in text else text
    if not _HAS_STEPS.search(text):
        return text
    text = _BRACED.sub(lambda match: f"({match[1] or match[2]}) ", text)
    return _LOWERED.sub(lambda match: f"({match[0].translate(_RAISED)})", text)


def _index_at(tokens: list[Token], place: int) -> _Indexed | None:
    following = tokens[place + 1 : place + 6]
    text = " ".join(t.text if t.kind in ("name", "number") else t.kind for t in following)
    match = re.match(rf"\( (?:([{_CLOCKS}])(?: ([-+] \d{{1,3}}))?|((?:- )?\d)) \)", text)
    if tokens[place].kind != "name" or not match:
        return None
    offset = int((match[2] or match[3] or "0").replace(" ", ""))
    return _Indexed(match[1] or "", offset, 2 + match[0].count(" "))


def without_indices(tokens: list[Token]) -> list[Token]:
    """The same tokens, unless they are those of a map."""
    indices = {k: found for k in range(len(tokens)) if (found := _index_at(tokens, k))}
    heads = {
        k: own
        for k, own in indices.items()
        if own.clock
        and tokens[k + own.length].kind == "="
        and (not k or tokens[k - 1].kind in _ENDS)
    }
    names = {tokens[k].text for k in heads}
    looks_back = any(
        own.clock and own.offset < 0 and tokens[k].text in names for k, own in indices.items()
    )
    has_derivative = any(t.kind == "'" or t.text in ("dt", "dT") for t in tokens)
    lead = max((own.offset for own in heads.values()), default=0)
    if lead < 1 and (has_derivative or not looks_back):
        return tokens
    return list(
        _Rewriter(tokens, indices, {k: o for k, o in heads.items() if o.offset == lead}).run()
    )


class _Rewriter:
    def __init__(
        self, tokens: list[Token], indices: dict[int, _Indexed], heads: dict[int, _Indexed]
    ) -> None:
        self.tokens, self.indices, self.heads = tokens, indices, heads
        self.clock, self.lead, _ = next(iter(heads.values()))
        self.variables = {tokens[k].text for k in heads}
        self.taken = {token.text for token in tokens}
        given = {t.text for t, after in pairwise(tokens) if after.kind == "="}
        self.is_clock_free = self.clock == "t" or self.clock not in given
        uses = [(tokens[k], own) for k, own in indices.items() if k not in heads and own.clock]
        uses = [(token, own) for token, own in uses if token.text in self.variables]
        self.foreseen = {token.text for token, own in uses if own.offset == self.lead}
        self.lags: dict[str, int] = {}
        for token, own in uses:
            self.lags[token.text] = max(self.lags.get(token.text, 0), self.lead - 1 - own.offset)
            if own.offset > self.lead or self.lags[token.text] > _MOST_LAG:
                raise token.error(
                    f"a step may use the {_MOST_LAG} values before it, and none after it."
                )
        self.started: set[str] = set()

    def run(self) -> Iterator[Token]:
        place = 0
        while (token := self.tokens[place]).kind != "end":
            own = self.indices.get(place)
            if own and token.text in self.variables:
                yield from self._indexed(place, own)
                place += own.length
            else:
                yield from self._plain(place)
                place += 1
        for name, count in self.lags.items():
            for lag in range(1, count + 1):
                own_name, later = self._earlier(name, lag), self._earlier(name, lag - 1)
                yield from _made(token, ";", own_name, STEP, "=", later)
                if own_name not in self.started:
                    yield from _made(token, ";", own_name, "(", "0", ")", "=", later)
        yield token

    def _earlier(self, name: str, lag: int) -> str:
        return self._unused(f"{name}_lag{lag}") if lag else name

    def _unused(self, name: str) -> str:
        if name in self.taken:
            raise InputError(f"The name {name} is needed for a value at another step. Rename it.")
        return name

    def _indexed(self, place: int, own: _Indexed) -> list[Token]:
        token, name = self.tokens[place], self.tokens[place].text
        is_defined = self.tokens[place + own.length].kind == "="
        if own.clock not in ("", self.clock):
            raise token.error(f"the steps are counted by {self.clock} elsewhere. Use one letter.")
        if place in self.heads and name in self.foreseen:
            helper = self._unused(f"{name}_next")
            return [token, *_made(token, STEP, "=", helper, ";", helper)]
        if place in self.heads:
            return [token, *_made(token, STEP)]
        if own.clock and is_defined:
            raise token.error(f"{name} already has an equation for its next value. Keep one.")
        if own.clock:
            lag = self.lead - 1 - own.offset
            return _made(
                token, self._unused(f"{name}_next") if lag < 0 else self._earlier(name, lag)
            )
        if own.offset >= 0 or not is_defined:
            return self.tokens[place : place + own.length]
        if -own.offset > self.lags.get(name, 0):
            raise token.error(f"no equation looks so far back. Give the start as {name}(0) = ...")
        self.started.add(earlier := self._earlier(name, -own.offset))
        return _made(token, earlier, "(", "0", ")")

    def _plain(self, place: int) -> list[Token]:
        token = self.tokens[place]
        stem, _, index = token.text.rpartition("_")
        if token.kind != "name":
            return [token]
        if token.written.endswith("₀") and token.text != "R0":
            stem, index = token.text[:-1], "0"
        if token.text == self.clock and self.is_clock_free:
            shift = 1 - self.lead  # in x(t) = f(x(t-1), t), t is the time after the step
            is_argument = self.indices.get(place - 2) and self.tokens[place + 2].kind == "="
            if is_argument or not shift:
                return _made(token, "t")
            return _made(token, "(", "t", "+" if shift > 0 else "-", str(abs(shift)), ")")
        if stem in self.variables and index == self.clock:
            if self.lead != 1:
                raise token.error(f"write every index in brackets, as in {stem}({self.clock}).")
            return _made(token, stem)
        if stem in self.variables and index == "0" and self.tokens[place + 1].kind == "=":
            is_used = sum(other.text == token.text for other in self.tokens) > 1
            return [token] if is_used else _made(token, stem, "(", "0", ")")
        return [token]


def _made(at: Token, *texts: str) -> list[Token]:
    def kind(text: str) -> str:
        if not text[0].isalnum():
            return text
        return "number" if text.isdigit() else "name"

    return [replace(at, kind=kind(text), text=text, written=text) for text in texts]
