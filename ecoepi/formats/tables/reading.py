"""What the user has said about a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import headings
from ecoepi.formats.tables.coded_times import CODES
from ecoepi.formats.tables.dates import CALENDARS, ORDERS
from ecoepi.formats.tables.table import EXTRA, Table

POOLED = "replicates"  # among `experiments`: rows at one time repeat one experiment
SORTED, CONTINUED = "sorted", "continued"
MISSING, INCLUDED, REPEATED = "missing", "included", "repeated"
CHOICES = {
    "decimal": (".", ","),
    "dates": (*ORDERS, *CALENDARS, *CODES),
    "order": (SORTED, CONTINUED),
    "blanks": (REPEATED, MISSING),
    "gaps": (MISSING, INCLUDED),
    "extra": EXTRA,
}


@dataclass(frozen=True)
class Reading:
    """Whatever is None is worked out, or asked."""

    time: str | None = None
    start: object = None
    where: Mapping[str, object] = field(default_factory=dict)
    long: tuple[str, str] | None = None  # the column of series names, and that of their values
    experiments: str | Sequence[str] | None = None
    decimal: str | None = None
    dates: str | None = None
    end: object = None
    order: str | None = None  # of times that fall back
    gaps: str | None = None  # in evenly spaced counts
    extra: str | None = None  # which cell has no heading, in rows with too many
    blanks: str | None = None  # under most times

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                wanted = " or ".join(f'"{choice}"' for choice in choices)
                raise InputError(f"{name} must be {wanted}, not {shorten(getattr(self, name))}.")
        if not isinstance(self.where, Mapping):
            raise InputError('Give where as a mapping, such as {"Treatment": "Mixture"}.')

    def treatments(self, table: Table) -> tuple[list[str], bool]:
        """The columns that `experiments` names, and whether all else is to be pooled."""
        given = self.experiments
        if given is None:
            return [], False
        typed: Sequence[object] = list(given) if isinstance(given, list | tuple) else [given]
        if isinstance(given, str) and given not in table.names:  # a heading may hold a comma
            parts = [part.strip() for part in given.split(",")]
            are_columns = all(p == POOLED or headings.matches(p, table.names) for p in parts)
            typed = parts if are_columns or not headings.matches(given, table.names) else typed
        named = [name for name in typed if name != POOLED or name in table.names]
        return list(dict.fromkeys(map(table.column, named))), len(named) < len(typed)
