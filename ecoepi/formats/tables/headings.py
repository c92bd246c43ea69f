"""What a heading's words say about its column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.notation import plain_name


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


TIME_WORDS = vocabulary("t time times zeit temps tiempo tempo tijd 時間 时间 время")
YEAR_WORDS = vocabulary("year years yr jahr annee ano anno jaar 年 год")
MONTH_WORDS = vocabulary("month months monat mois mes mese maand")
WEEK_WORDS = vocabulary("week weeks wk epiweek woche semaine semana")
DAY_WORDS = vocabulary("day days tag tage jour jours dia dias giorno dag день")
_OTHER_TIMES = vocabulary(
    "date dates datum fecha datetime timestamp timepoint hour hours hr hrs minute minutes "
    "elapsed generation doy dpi hpi 日付 日期 дата"
)
ALL_TIME_WORDS = TIME_WORDS | YEAR_WORDS | MONTH_WORDS | WEEK_WORDS | DAY_WORDS | _OTHER_TIMES
_UNITS = ALL_TIME_WORDS - TIME_WORDS | vocabulary(
    "unit units d h s min sec count counts number n no ind individuals cells people persons "
    "thousand thousands million millions percent kg g mg ml l"
)
_REPLICATES = vocabulary(
    "rep reps repl replicate replicates replica replication repeat sample tube flask well plate "
    "dish bottle jar tank vial cage pot plot quadrat transect run trial id subject observer "
    "microcosm mesocosm culture mouse rat animal patient donor"
)
_EXPERIMENTS = vocabulary(
    "experiment exp treatment condition group dose scenario site block batch strain genotype"
)
_SUMMARIES = vocabulary(
    "total totals sum summe gesamt mean average avg median sd std stdev min max"
)
_MOST_LISTED = 40  # choices, in a message
_BRACKETED = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_SPAN = re.compile(r"^(?:age|duration)\b|[(\[](?:d|h|min|(?:day|hour|hr|week|year)s?)[)\]]$")
_WORD = re.compile(r"(?![ivx]+$)\D{3,}")
_COPY = re.compile(r"(?: \(\d+\)|\.\d+)$")  # our mark of a repeated heading, and pandas'


def words_of(heading: str) -> list[str]:
    """In lower case and without accents, cut at signs, digits and changes of case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain_name(heading))
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", "".join(letters).lower())


def without_unit(heading: str) -> str:
    return _BRACKETED.sub("", heading) or heading


def without_copy_number(heading: str) -> str:
    return _COPY.sub("", heading)


def time_rank(heading: str) -> int:
    """2 for a heading that is a word for time, 1 for one that holds such a word, else 0."""
    found = words_of(without_unit(without_copy_number(heading)))
    if "per" in found or "/" in without_unit(heading).partition(" ")[2] or not found:
        return 0
    if ALL_TIME_WORDS.issuperset(found):
        return 2
    return int(found[0] in ALL_TIME_WORDS or found[-1] in ALL_TIME_WORDS - {"t"})


def is_unit(cell: str) -> bool:
    is_marked = cell.startswith(("(", "[", "#", "in ", "per ")) or re.search("[/%°×]", cell)
    return bool(is_marked) or _UNITS.issuperset(w for w in words_of(cell) if not w.isdigit())


def names_replicates(heading: str) -> bool:
    return not _REPLICATES.isdisjoint(words_of(heading))


def is_replicate_word(word: str) -> bool:
    return word in _REPLICATES


def names_experiments(heading: str) -> bool:
    return not _EXPERIMENTS.isdisjoint(words_of(heading))


def names_a_span(heading: str) -> bool:
    """Such as "Age" or "Incubation (h)", which may be the time without saying so."""
    return bool(_SPAN.search(heading.lower()))


def differ_in_words(labels: Iterable[str]) -> bool:
    """Not so for "P1" and "P2", "jar a" and "jar b", or "II" and "III"."""
    stems = {tuple(filter(_WORD.fullmatch, words_of(label))) for label in labels if label}
    return len(stems) > 1


def is_summary(cell: str) -> bool:
    found = words_of(cell)
    return 0 < len(found) <= 2 and not _SUMMARIES.isdisjoint(found)


def matches(typed: object, choices: Sequence[str]) -> list[str]:
    """The choices that read as `typed`: exactly, or but for case, signs and a unit."""
    text = " ".join(str(typed).split())
    forms = (str, str.casefold, words_of, lambda name: words_of(without_unit(name)))
    for form in forms:
        if form(text) and (found := [name for name in choices if form(name) == form(text)]):
            return found
    return []


def find(what: str, typed: object, choices: Sequence[str]) -> str:
    found = matches(typed, choices)
    if len(found) > 1:
        raise InputError(f"{shorten(typed)} could be the {what} {' or '.join(map(repr, found))}.")
    if not found:
        raise unknown_name(what, typed, choices[:_MOST_LISTED])
    return found[0]
