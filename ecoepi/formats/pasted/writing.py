"""Write a draft as equation text."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ecoepi.formats import notes
from ecoepi.formats.annotations import MARK, one_line, written
from ecoepi.formats.pasted.draft import Draft, excerpt
from ecoepi.formats.pasted.formulas import (
    Expression,
    Named,
    Number,
    Operation,
    Start,
    State,
    Time,
    aliases,
    origin,
    within,
)
from ecoepi.formats.pasted.naming import Names, preferred_name
from ecoepi.formats.printing import node_to_text, value_to_text
from ecoepi.formats.tree import Formula

_FACTORS = ("product", "quotient")
# By operator, those that are in brackets on its right: a*(b/c) keeps the order of the code.
_OF_ONE_RANK = {
    **dict.fromkeys(("sum", "difference"), ("sum",)),
    **dict.fromkeys(_FACTORS, _FACTORS),
    "and": ("and",),
    "or": ("or",),
}
_MOST_LISTED = 40  # comments on what was passed over, so that the text stays within its limit
_SETTINGS = ("infected", "harvest", "never negative")  # as a meaning, these would change the model

Row = tuple[str, int]  # a line of equation text, and the line of the source that it came from


class Writer:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        rates = [equation.rate for equation in draft.equations]
        starts = [e.start for e in draft.equations if e.start is not None]
        self.uses: dict[Expression, list[Expression]] = {}
        for use in _uses(rates):
            self.uses.setdefault(origin(use), []).append(use)
        # Names such as I0, which only the starts use, give way to I(0).
        self.starts: dict[Named, int] = {}
        for index, start in enumerate(e.start and origin(e.start) for e in draft.equations):
            if isinstance(start, Named) and start not in self.uses:
                self.starts.setdefault(start, index)
        counts = Counter(map(origin, _uses([*rates, *starts])))
        wanted = {
            named: preferred_name(named, self.uses.get(named, ()))
            for named in counts
            if isinstance(named, Named) and named not in self.starts
        }
        names = Names([*(equation.name for equation in draft.equations), *wanted.values()])
        self.variables = [names.give(equation.name) for equation in draft.equations]
        self.names: dict[Named, str] = {}
        whole_rates = set(map(origin, rates))
        for named in sorted(wanted, key=lambda named: not _is_parameter(named)):
            is_spare = names.is_given(wanted[named]) or named.is_makeshift
            is_helper = not _is_parameter(named)
            is_rate = named in whole_rates and (is_helper or named.name.startswith("d"))
            if not (counts[named] == 1 and named.value and (is_rate or (is_helper and is_spare))):
                self.names[named] = names.give(wanted[named])
        self.remarks = list(draft.remarks)
        if draft.first_time:
            self.remarks.append(f"Time is counted from the first time, {draft.first_time:g}.")
        self.renamings = [f"{excerpt(old)} is called {new}." for old, new in names.changes]
        self.unvalued = [name for named, name in self.names.items() if named.value is None]
        lines = Counter(named.line for named in (*self.names, *self.starts))
        self.meanings = {line: text for line, text in draft.meanings.items() if lines[line] <= 1}

    def rows(self, language: str, value_if_none: float | None = None) -> list[Row]:
        equations = list(zip(self.variables, self.draft.equations, strict=True))
        named = sorted(self.names, key=lambda named: (named.line, named.order))
        left = "{}(t+1)" if self.draft.is_discrete else "d{}/dt"
        rates = [
            (f"{left.format(x)} = {value_to_text(self.plain(e.rate))}", e.line)
            for x, e in equations
        ]
        helpers = [self.definition(n) for n in named if not _is_parameter(n)]
        values = [self.definition(n) for n in named if _is_parameter(n) and n.value]
        if value_if_none is not None:
            values += [(f"{n} = {value_if_none:g}  # no value was given", 0) for n in self.unvalued]
        horizon = self.draft.horizon
        settings = [f"horizon = {written(horizon)}"] if horizon else []
        settings += [f"note = {one_line(remark)}" for remark in self.remarks]
        if value_if_none is not None and self.unvalued:
            settings.append(f"note = {notes.defaults(self.unvalued, value_if_none)}")
        passed_over = self.draft.passed_over[:_MOST_LISTED]
        if more := len(self.draft.passed_over) - len(passed_over):
            passed_over.append(f"and {more} more")
        comments = [f"Read from {language}.", *self.renamings]
        comments += ["Passed over:"] * bool(passed_over) + [f"  {item}" for item in passed_over]
        blocks = [
            rates + helpers,
            values,
            list(self.start_rows()),
            [(f"{MARK} {setting}", 0) for setting in settings],
            [(f"# {comment}", 0) for comment in comments],
        ]
        return [row for block in blocks if block for row in (*block, ("", 0))]

    def definition(self, named: Named) -> Row:
        text = f"{self.names[named]} = {self.text(named.children[0])}"
        return text + self.comment(
            [named, *self.uses.get(named, ())], _is_parameter(named)
        ), named.line

    def start_rows(self) -> Iterator[Row]:
        for index, equation in enumerate(self.draft.equations):
            start, comment = equation.start, ""
            first = start and origin(start)
            if isinstance(first, Named) and self.starts.get(first) == index:
                comment = self.comment([first], True)
                start = first.children[0] if first.children else None
            if start is not None:
                yield f"{self.variables[index]}(0) = {self.text(start)}{comment}", equation.line

    def comment(self, uses: Iterable[Expression], is_meaning: bool) -> str:
        lines = (alias.line for use in uses for alias in list(aliases(use))[::-1])
        text = excerpt(next((self.meanings[k] for k in lines if k in self.meanings), ""))
        if not text:
            return ""
        is_plain = is_meaning and text.lower() not in _SETTINGS and not {"=", "|"} & set(text)
        return f"  {MARK if is_plain else '#'} {text}"

    def text(self, formula: Expression) -> str:
        return node_to_text(self.plain(formula))

    def plain(self, formula: Expression) -> Formula:
        """Under the names that the text uses, and with those that it drops written out."""
        match formula := origin(formula):
            case Time() if shift := self.draft.first_time:
                amount = Formula("number", text=written(shift))
                return Formula("sum", formula, amount)
            case Number() | Time():
                return formula
            case State():
                name = self.variables[formula.index]
            case Start():
                name = f"{self.variables[formula.index]}(0)"
            case Named() if formula in self.starts:
                name = f"{self.variables[self.starts[formula]]}(0)"
            case Named() if formula in self.names:
                name = self.names[formula]
            case Named():
                return self.plain(formula.children[0])
            case _:
                # Not by `map`, which would recurse on the stack of C.
                return _operation(formula.kind, *[self.plain(part) for part in formula.children])
        return Formula("name", text=name)


def _operation(kind: str, *parts: Formula) -> Formula:
    *others, last = parts
    follows_a_sign = kind in ("sum", "difference", "negate", *_FACTORS)
    if last.kind in _OF_ONE_RANK.get(kind, ()) or (follows_a_sign and _starts_with_minus(last)):
        last = Formula("group", last)
    if kind == "difference":
        kind, last = "sum", Formula("negate", last)
    return Formula(kind, *others, last)


def _starts_with_minus(formula: Formula) -> bool:
    while formula.kind in _FACTORS:
        formula = formula.children[0]
    return formula.kind == "negate" or (formula.kind == "number" and formula.text[0] == "-")


def _uses(formulas: list[Expression]) -> Iterator[Expression]:
    """Each place where something stands in these, or in what they depend on."""
    yield from formulas
    for formula in within(formulas):
        if isinstance(formula, Operation):
            yield from formula.children


def _is_parameter(named: Named) -> bool:
    return named.value is None or named.value.is_literal
