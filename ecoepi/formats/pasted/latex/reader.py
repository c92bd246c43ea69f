"""From LaTeX to a draft: the equations, and the values and starts that are stated near them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ecoepi.errors import InputError
from ecoepi.formats.pasted.draft import Draft, Equation, excerpt
from ecoepi.formats.pasted.formulas import Expression, Named, Operation, refusal
from ecoepi.formats.pasted.latex.definitions import Glossary, definitions_in
from ecoepi.formats.pasted.latex.source import DERIVATIVE, passages
from ecoepi.formats.pasted.latex.statements import Statement, statements_in
from ecoepi.formats.pasted.latex.steps import as_rates
from ecoepi.formats.pasted.latex.symbols import Derivative, derivative_of, head_of, name_of
from ecoepi.formats.pasted.latex.tokens import (
    RELATIONS,
    Sign,
    Signs,
    as_text,
    has_decimal_commas,
    split,
)
from ecoepi.model.notation import listed

_NUMBER = r"([0-9.]+)"
_SIGN_ONLY = re.compile(r"(?:\\forall ?)?[^<>=]+>=? ?0|0 ?<=?[^<>=]+(?:<=? ?1)?")
_UNTIL = re.compile(r"[\s,]*(?:for|if|when|while|during)\s*")
_DOMAIN = re.compile(r".+\\in ?(?:\\mathbb.*|[\[(] ?0 ?, ?(?:1|\+? ?\\infty) ?[\])])")

Rate = tuple[Derivative, Signs, Statement]


def read_latex(source: str) -> Draft:
    if (steps := as_rates(source)) is None:
        return _read_rates(source)
    return replace(_read_rates(*steps), is_discrete=True)


def _read_rates(source: str, clock: str = "") -> Draft:
    decimal_commas, statements = has_decimal_commas(source), list[Statement]()
    found = passages(source)
    has_displays = any(p.is_display and DERIVATIVE.search(p.text) for p in found)
    for passage in found:
        try:
            statements += statements_in(passage, decimal_commas)
        except InputError:
            if "=" in passage.text:
                raise
    remarks: list[str] = []
    rates = _rates([s for s in statements if s.passage.is_display or not has_displays], remarks)
    others = [s for s in statements if all(s is not rate[2] for rate in rates)]
    times = {derivative.time for derivative, _, _ in rates} - {""}
    if len(times) > 1:
        raise refusal(rates[0][2].line, f"the derivatives are by {listed(sorted(times))}. Use one.")
    rates = _distinct(rates)
    definitions = [d for statement in others for d in definitions_in(statement)]
    glossary = Glossary(
        [d.symbol for d, _, _ in rates], clock or next(iter(times), "t"), definitions
    )
    glossary.remarks += remarks
    formulas = [_rate(*rate, glossary) for rate in rates]
    in_rates = set(glossary.meanings)
    equations = [
        Equation(
            name_of(d.symbol).replace("^", "_"),
            formula,
            _start(d.symbol, glossary, in_rates),
            s.line,
        )
        for (d, _, s), formula in zip(rates, formulas, strict=True)
    ]
    glossary.refuse_labels_as_powers()
    draft = Draft(equations, remarks=glossary.remarks)
    systems = {id(statement.passage) for _, _, statement in rates}
    for earlier, statement in pairwise(s for s in others if not s.is_label):
        if id(earlier) in glossary.used and _limits_time(statement, earlier, glossary):
            raise refusal(
                earlier.line,
                f"{excerpt(earlier.text)} seems to hold only for {excerpt(statement.text)}. "
                "Define it with cases.",
            )
    _refuse_values_in_vectors([s for s in others if id(s) not in glossary.used], glossary)
    for statement in others:
        is_beside = id(statement.passage) in systems
        if id(statement) in glossary.used or _set_horizon(draft, statement, glossary):
            continue
        _refuse_if_it_matters(statement, is_beside, glossary)
        if statement.passage.is_display or len(split(statement.signs, *RELATIONS)) > 1:
            draft.passed_over.append(f"Line {statement.line}: {excerpt(statement.text)}")
    if len(glossary.units) > 1:
        draft.remarks.append(
            f"The values are in {listed(list(glossary.units))}, and are not converted."
        )
    if getattr(glossary.meanings.get("pi"), "value", True) is None:
        draft.remarks.append("Outside sin and cos, π is read as a parameter.")
    if glossary.time != "t":
        draft.remarks.append(f"Time is called t here, and {glossary.time} in the source.")
    return draft


def _rates(statements: Sequence[Statement], remarks: list[str]) -> list[Rate]:
    found = []
    for statement in statements:
        left, *rights = split(statement.signs, "=")
        derivative = derivative_of(left) if left and rights else None
        if derivative is None:
            if statement.has_derivative and (rights or statement.passage.is_display):
                raise refusal(
                    statement.line,
                    f"{excerpt(statement.text)} is not understood. An equation has one first "
                    "derivative in time, of one variable, alone on its left.",
                )
            continue
        side = _right_side(rights, statement, remarks)
        equals = {d.symbol: d for d in map(derivative_of, filter(None, rights)) if d}
        equals.pop(derivative.symbol, None)
        found += [(each, side, statement) for each in (derivative, *equals.values())]
    if not found:
        raise InputError(r"No equation was found in this LaTeX. Paste one such as \dot x = r x.")
    return found


def _right_side(rights: list[Signs], statement: Statement, remarks: list[str]) -> Signs:
    """Of a = b = c, the last that is a formula, as a derivation ends in its result."""
    sides = [side for side in rights if not _is_of_derivatives(side)] if all(rights) else []
    if len(sides) > 1:
        sides = [side for side in sides if not _is_tag(side)]
    is_joined = any(map(_may_hold_next_left, sides[:-1])) or any(
        re.fullmatch(_NUMBER, as_text(side)) for side in sides[1:]
    )
    if not sides or is_joined:
        raise refusal(statement.line, "this equation needs one right side, and nothing else.")
    if len(sides) == 1:
        return sides[0]
    side = ([side for side in sides if head_of(side) is None] or sides)[-1]
    remarks.append(
        f"Of the equal sides on line {statement.line}, {excerpt(as_text(side))} is read."
    )
    return side


def _is_of_derivatives(signs: Signs) -> bool:
    """One derivative, or a sum of plain ones."""
    terms = [derivative_of(term) for term in split(signs, "+", "-") if term]
    is_sum = len(terms) > 1 and all(term and not term.factor for term in terms)
    if len(terms) == 1 and terms[0] and terms[0].factor:
        return False
    return is_sum or derivative_of(signs) is not None


def _may_hold_next_left(signs: Signs) -> bool:
    """As where the break between two equations is missing."""
    term = split(signs, "+", "-")[-1]
    return bool(DERIVATIVE.search(as_text(signs) + "=")) or len({s.line for s in term}) > 1


def _is_tag(signs: Signs) -> bool:
    head = head_of(signs)
    return head is not None and bool(re.fullmatch(r"[fgFG](?:[0-9]|_\w+)?", head.symbol))


def _distinct(rates: list[Rate]) -> list[Rate]:
    first: dict[str, Rate] = {}
    for rate in rates:
        derivative, signs, statement = rate
        _, earlier_signs, earlier = first.setdefault(derivative.symbol, rate)
        if as_text(signs).replace(" ", "") != as_text(earlier_signs).replace(" ", ""):
            raise refusal(
                statement.line,
                f"{name_of(derivative.symbol)} has another equation on line {earlier.line}. "
                "Paste one system alone.",
            )
    return list(first.values())


def _rate(
    derivative: Derivative, signs: Signs, statement: Statement, glossary: Glossary
) -> Expression:
    if statement.is_conditional or statement.has_more:
        raise refusal(statement.line, "this equation is one of several cases, which is not read.")
    rate, factor = glossary.formula(signs), derivative.factor
    if factor and factor[-1].text in ("*", "-"):
        factor = (*factor, Sign("number", statement.line, "1"))
    return Operation("/", rate, glossary.formula(factor)) if factor else rate


def _start(variable: str, glossary: Glossary, in_rates: set[str]) -> Expression | None:
    if found := glossary.chosen(f"{variable}(0)", glossary.starts.get(variable, [])):
        if found[0].moves:
            raise refusal(found[1], f"the start of {name_of(variable)} depends on what changes.")
        return found[0]
    symbol = f"{variable}0"
    if symbol in in_rates or symbol not in glossary.definitions:
        return None
    # R_0 is mostly no start, and S_0 = \Lambda/\mu is an equilibrium.
    plain = [d for d in glossary.definitions[symbol] if re.fullmatch(_NUMBER, as_text(d.signs))]
    if not plain or (variable == "R" and float(as_text(plain[0].signs))):
        return None
    glossary.definitions[symbol] = plain
    glossary.remarks.append(f"{name_of(variable)}_0 is read as the start of {name_of(variable)}.")
    return glossary.meaning(symbol, plain[0].statement.line)


def _set_horizon(draft: Draft, statement: Statement, glossary: Glossary) -> bool:
    text, time = re.sub(r"\s", "", statement.text), rf"\\?{glossary.time}"
    match = re.fullmatch(rf"{time}\\in[\[(]0,{_NUMBER}[\])]|0<=?{time}<=?{_NUMBER}", text)
    if match is None or draft.horizon or statement.is_conditional:
        return False
    draft.horizon = float(match[1] or match[2])
    return True


def _limits_time(statement: Statement, value: Statement, glossary: Glossary) -> bool:
    """As in "a = 1 for t < 10"."""
    sides = split(statement.signs, "<", "<=", ">", ">=")
    is_of_time = len(sides) > 1 and any(
        as_text(side).strip("\\") == glossary.time for side in sides
    )
    if not is_of_time or _SIGN_ONLY.fullmatch(statement.text):
        return False
    if statement.passage is value.passage:
        return bool(_UNTIL.fullmatch(statement.lead))
    return bool(_UNTIL.fullmatch(statement.passage.before))


def _refuse_if_it_matters(statement: Statement, is_beside: bool, glossary: Glossary) -> None:
    """What is left over may not be a part of the model that was not understood."""
    left, *rights = split(statement.signs, "=")
    heads = [head_of(term) for term in split(left, "+")] if rights else []
    symbols = {head.symbol for head in heads if head}
    meanings = [glossary.meanings.get(symbol) for symbol in symbols]
    is_open = any(isinstance(m, Named) and m.value is None for m in meanings)
    is_total = len(heads) > 1 and all(heads) and is_open and not symbols.isdisjoint(glossary.states)
    is_jump = bool(rights) and re.match(r"\\Delta|.*\^\{?[-+]\}?\s*\)", as_text(left))
    if (
        is_total
        or (is_jump and statement.passage.is_display)
        or (is_beside and not _is_aside(statement, glossary))
    ):
        raise refusal(
            statement.line,
            f"{excerpt(statement.text)} is not understood, and seems to be part of the model.",
        )


def _refuse_values_in_vectors(unused: list[Statement], glossary: Glossary) -> None:
    """As in θ = (α, β) and then θ = (2, 1), which would leave α and β without their values."""

    def lacking(side: Signs) -> list[str]:
        ends = [k for k, sign in enumerate(side) if sign.text in (")", "]")]
        members = split(side[1 : ends[-1]], ",") if ends and side[0].text in ("(", "[") else []
        heads = [head_of(member) for member in members if member]
        named = (glossary.meanings.get(head.symbol) for head in heads if head and len(heads) > 1)
        return [m.name for m in named if isinstance(m, Named) and m.value is None]

    def name(side: Signs) -> str:
        return re.sub(rf"\s|\({glossary.time}\)", "", as_text(side))

    equalities = [(s, [side for side in split(s.signs, "=") if side]) for s in unused]
    vectors = {
        name(side): names
        for _, sides in equalities
        for names in filter(None, map(lacking, sides))
        for side in sides[:2]
    }
    for statement, (*lefts, right) in (pair for pair in equalities if len(pair[1]) > 1):
        has_values = any(sign.text in ("number", "cases") for sign in right)
        if (names := vectors.get(name(lefts[0]))) and has_values and not lacking(right):
            raise refusal(
                statement.line,
                f"the values of {listed(names)} are given as a vector, which is not read. "
                "Give each its own.",
            )


def _is_aside(statement: Statement, glossary: Glossary) -> bool:
    """A label, a sign, a range, or a definition that the rates do not need."""
    if statement.is_conditional:
        return False
    if (
        statement.is_label
        or _SIGN_ONLY.fullmatch(statement.text)
        or _DOMAIN.fullmatch(statement.text)
    ):
        return True
    definitions = list(definitions_in(statement))
    is_of_state = any(
        d.head.symbol in (*glossary.states, glossary.time) and d.head.arguments != ("0",)
        for d in definitions
    )
    is_index = any(d.head.symbol in "ijkn" for d in definitions) and statement.has_more
    if definitions and not (is_of_state or is_index):
        return True
    left, *rights = split(statement.signs, "=")
    return (
        bool(rights)
        and all(h and h.symbol in glossary.states for h in map(head_of, split(left, "+")))
        and len(left) > 2
        and not is_of_state
    )
