"""Derived formulas in LaTeX, as a person would set them, and in a form that TeX can break."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal

import sympy
from sympy.printing.latex import LatexPrinter

from ecoepi.analysis.formulas.statements import R0, Inequality
from ecoepi.model.notation import name_to_latex
from ecoepi.model.symbolic import Expr

_DERIVED_NAME = re.compile(r"(.+?)(′*)([₀-₉,]*)(\*|\(0\))?")
_MOST_PLACES = 12  # of a number that is written with a decimal point
_WIDEST_UNBROKEN = 42  # characters, of a fraction, a root or a tall bracket
_WIDEST_PIECE = 30
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.")
_UNSEEN = {
    "{",
    "}",
    " ",
    "^",
    "_",
    r"\,",
    r"\left",
    r"\right",
    r"\mathit",
    r"\text",
    r"\operatorname",
}


def to_latex(formula: Expr) -> str:
    return str(_Printer().doprint(formula))


def oriented(inequality: Inequality) -> tuple[Expr, str, Expr]:
    """What it is about comes first, as in R₀ < 1."""
    larger, smaller = inequality.larger, inequality.smaller
    if inequality.parameter is not None:
        is_turned = smaller == inequality.parameter
    else:
        is_turned = larger.is_number or (smaller.is_Symbol and not larger.is_Symbol)
    return (smaller, "<", larger) if is_turned else (larger, ">", smaller)


def inequality_to_latex(inequality: Inequality) -> str:
    left, sign, right = oriented(inequality)
    return f"{to_latex(left)} {sign} {to_latex(right)}"


def matrix_to_latex(matrix: Expr) -> str:
    rows = r" \\[6pt] ".join(" & ".join(map(to_latex, row)) for row in matrix.tolist())
    return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Expr, style: str = "plain") -> str:
        match = _DERIVED_NAME.fullmatch(symbol.name)
        assert match is not None
        stem, primes, index, mark = match.groups("")
        if symbol == R0:
            return "R_0"  # unlike the R_{0} of a parameter
        text = name_to_latex(stem)
        if index:
            text = f"{{{text}}}" if "_" in text else text
            text += "'" * len(primes) + f"_{{{unicodedata.normalize('NFKC', index)}}}"
        return text + ("^{*}" if mark == "*" else mark)

    def _print_Rational(self, number: Expr) -> str:
        decimal = Decimal(number.p) / Decimal(number.q)
        is_short = len(decimal.normalize().as_tuple().digits) <= _MOST_PLACES
        if number.q in (1, 2, 4) or not (is_short or number.q > 10**6):
            return str(super()._print_Rational(number))
        digits, _, power = f"{float(number):.{_MOST_PLACES}g}".partition("e")
        return digits + (rf" \times 10^{{{int(power)}}}" if power else "")

    def _print_Add(self, total: Expr, order: str | None = None) -> str:
        """Gains come before losses, and a number last, but for the 1 of 1 − x or of 1 + x."""
        terms = sorted(total.as_ordered_terms(), key=lambda term: (_is_negative(term), term != 1))
        texts = [self._bracketed(term) if term.is_Add else self._print(term) for term in terms]
        return texts[0] + "".join(
            f" - {t[1:].lstrip()}" if t[0] == "-" else f" + {t}" for t in texts[1:]
        )

    def _print_Mul(self, product: Expr) -> str:
        number, factors = sympy.S.One, []
        for factor in _factors_of(product):
            if factor.is_Rational:
                number *= factor
            else:
                factors.append(factor)
        factors.sort(key=lambda own: (_rank(own), own.as_base_exp()[0].sort_key()))
        below = [1 / own for own in factors if own.is_Pow and _is_negative(own.exp)]
        above = [own for own in factors if not (own.is_Pow and _is_negative(own.exp))]
        size = abs(number)
        is_fraction = r"\frac" in self._print(size)
        top, bottom = (sympy.Integer(size.p), sympy.Integer(size.q)) if is_fraction else (size, 1)
        above = [top] * (top != 1 or not above) + above
        below = [bottom] * (bottom != 1) + below
        sign = "-" * bool(number < 0)
        if not below:
            return sign + self._side(above, is_alone=False)
        return rf"{sign}\frac{{{self._side(above)}}}{{{self._side(below)}}}"

    def _side(self, factors: list[Expr], is_alone: bool = True) -> str:
        if is_alone and len(factors) == 1:
            return str(self._print(factors[0]))
        texts = (self._bracketed(own) if own.is_Add else self._print(own) for own in factors)
        return re.sub(r"\\,(?=\d)", r" \\cdot ", r"\,".join(texts))

    def _print_Pow(self, power: Expr) -> str:
        base, exponent = power.args
        if _is_negative(exponent):
            return rf"\frac{{1}}{{{self._print(sympy.Pow(base, -exponent))}}}"
        if exponent == sympy.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        text = self._print(base) if base.is_Symbol or base.is_Integer else self._bracketed(base)
        text = f"{{{text}}}" if text.endswith("^{*}") else text
        return f"{text}^{{{self._print(exponent)}}}"

    def _bracketed(self, formula: Expr) -> str:
        text = self._print(formula)
        return rf"\left({text}\right)" if r"\frac" in text else f"({text})"


def _is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _factors_of(product: Expr) -> Iterator[Expr]:
    for factor in product.args:
        yield from _factors_of(factor) if factor.is_Mul else [factor]


def _rank(factor: Expr) -> int:
    """Parameters, then populations, then brackets."""
    base = factor.as_base_exp()[0]
    return base.name.endswith("*") if base.is_Symbol else 2


def width(latex: str) -> int:
    """Roughly, in characters."""
    total, tokens = 0, iter(_TOKEN.findall(latex))
    for token in tokens:
        if token == r"\frac":
            total += max(width(_group(tokens)), width(_group(tokens)))
        else:
            total += (token not in _UNSEEN) + (token in ("+", "-", "=", "<", ">"))
    return total


def breakable(latex: str) -> str:
    """TeX breaks no line in a fraction, a root or a tall bracket, so the long ones are opened."""
    parts, tokens = [], iter(_TOKEN.findall(latex))
    for token in tokens:
        if token == r"\frac":
            top, bottom = _group(tokens), _group(tokens)
            if width(bottom) > _WIDEST_UNBROKEN:
                parts.append(
                    rf"\bigl[{breakable(top)}\bigr]\big/\allowbreak\bigl[{breakable(bottom)}\bigr]"
                )
            elif width(top) > _WIDEST_UNBROKEN:
                parts.append(rf"\frac{{1}}{{{bottom}}}\bigl[{breakable(top)}\bigr]")
            else:
                parts.append(rf"\frac{{{top}}}{{{bottom}}}")
        elif token == r"\sqrt" and width(inner := _group(tokens)) > _WIDEST_UNBROKEN:
            parts.append(rf"\bigl[{breakable(inner)}\bigr]^{{1/2}}")
        elif token == r"\sqrt":
            parts.append(rf"\sqrt{{{inner}}}")
        elif token in (r"\left", r"\right") and width(latex) > _WIDEST_UNBROKEN:
            parts.append(r"\Bigl" if token == r"\left" else r"\Bigr")
        else:
            parts.append(token + r"\penalty900 " * (token == r"\,"))  # a last resort
    return "".join(parts)


def pieces(latex: str) -> list[str]:
    """Short ones that can follow each other over several lines, for MathJax, which breaks none."""
    if width(latex) <= _WIDEST_PIECE or r"\begin" in latex:
        return [latex.replace(r"\allowbreak", "")]
    found, term, depth = [""], "", 0
    for token in [*_TOKEN.findall(breakable(latex).replace(r"\penalty900 ", "")), r"\allowbreak"]:
        if (
            not depth
            and token in ("+", "-", "<", ">", r"\allowbreak")
            and not term.endswith(("(", "[", "= "))
        ):
            if found[-1] and width(found[-1] + term) > _WIDEST_PIECE:
                found.append("{}")
            found[-1], term = found[-1] + term, ""
        term += "" if token == r"\allowbreak" else token
        depth += (token in ("{", r"\left")) - (token in ("}", r"\right"))
    return found


def _group(tokens: Iterator[str]) -> str:
    """What lies in the next pair of braces."""
    depth, inside = 0, []
    for token in tokens:
        depth += (token == "{") - (token == "}")
        inside.append(token)
        if not depth:
            break
    return "".join(inside[1:-1])
