"""Give each variable, parameter and helper a name of its own that equation text allows."""

import re
import unicodedata
from collections.abc import Iterable

from ecoepi.formats.builder import FUNCTIONS, UNRESERVED_FUNCTIONS
from ecoepi.formats.pasted.formulas import Expression, Named, aliases
from ecoepi.model.notation import plain_name

_TAKEN = (*FUNCTIONS, *UNRESERVED_FUNCTIONS, "t", "pi")
_OPERATOR_WORDS = ("and", "or", "not", "mod")  # in either case


class Names:
    def __init__(self, wanted: Iterable[str]) -> None:
        self.wanted = set(map(spelled, wanted))
        self.given: set[str] = set()
        self.changes: list[tuple[str, str]] = []

    def is_given(self, wanted: str) -> bool:
        return spelled(wanted) in self.given

    def give(self, wanted: str) -> str:
        name = stem = spelled(wanted)
        count = 1
        while name in self.given or (name != stem and name in self.wanted):
            count += 1
            name = f"{stem.rstrip('_')}_{count}"
        self.given.add(name)
        if name != plain_name(wanted):
            self.changes.append((wanted, name))
        return name


def spelled(name: str) -> str:
    letters = unicodedata.normalize("NFKD", plain_name(name)).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W", "_", letters).lstrip("_")
    plain = plain if plain[:1].isalpha() else f"x{plain}"
    return f"{plain}_" if plain in _TAKEN or plain.lower() in _OPERATOR_WORDS else plain


def preferred_name(named: Named, uses: Iterable[Expression]) -> str:
    """The name that the rates use, if they use only one. Otherwise the first that it was given."""
    chains = [[a.name for a in aliases(use) if not a.is_makeshift] for use in uses]
    chains = [chain for chain in chains if chain]
    if not chains:
        return named.name
    return chains[0][0 if len({chain[0] for chain in chains}) == 1 else -1]
