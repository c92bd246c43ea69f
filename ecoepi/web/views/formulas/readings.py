"""What each formula and condition comes to at the present values."""

import math
from collections.abc import Iterator

import numpy as np

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.formulas.derivation import Derivation, derived
from ecoepi.analysis.formulas.evaluation import Values
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.statements import Working, starred
from ecoepi.export.mathematics import oriented
from ecoepi.export.outline import Condition, Formula, Section, outline
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording import formulas as words
from ecoepi.wording.numbers import number

TONES = ("good", "bad", "warning")
_SAME = 1e-6  # relative
_UNSURE = 10  # times its rounding, within which a condition is on its boundary


@shared(16)
def analysis_of(model: Model) -> tuple[Derivation, list[Section]]:
    """At the model's own values, since the formulas hold for all."""
    derivation = derived(Setting.of(model, *model.vectors(None, None)))
    return derivation, outline(derivation)


class Readings:
    def __init__(self, setting: Setting, parameters: Array, initial: Array) -> None:
        self.setting, self.parameters = setting, parameters
        names = (*setting.model.system.parameters, *setting.starts)
        given = zip(names, (*parameters, *initial), strict=True)
        self.values = Values({name: np.full((1, 1), v) for name, v in given}, setting.definitions)

    def caution(self) -> str:
        """What the formulas assume, and is not so now."""
        setting, values = self.setting, self.values
        is_other = np.sign(self.parameters) != np.sign(setting.parameters)
        names = [setting.model.parameter_names[k] for k in np.flatnonzero(is_other)]
        has_the_start = all(
            math.isclose(values(a).value.item(), values(b).value.item(), rel_tol=_SAME)
            for a, b in setting.premises.items()
        )
        return words.outside(names, has_the_start, bool(values.holds(*setting.shares).all()))

    def of(self, section: Section, found: Equilibria) -> Iterator[tuple[str, str]]:
        """By the ending of a component's id."""
        working = section.working
        values = self.values.at(working) if working else self.values
        roots = _roots(values, working) if working else [0]
        if working:
            verdicts = [self._verdict(values, working, root, found) for root in roots]
            yield from _toned("", verdicts or [("bad", "does not exist now")])
        for k, line in enumerate(section.lines):
            if isinstance(line, Condition):
                shown = roots if line.needs_the_state else roots or _real_roots(values, working)
                yield from _toned(f"-{k}", [_reading(values, line, root) for root in shown])
            elif isinstance(line, Formula) and line.value is not None:
                numbers = (_at(values, line.value, root) for root in roots)
                texts = dict.fromkeys(number(own) for own in numbers if math.isfinite(own))
                yield f"-{k}", f"now {', '.join(texts)}" * bool(texts)

    def _verdict(
        self, values: Values, working: Working, root: int, found: Equilibria
    ) -> tuple[str, str]:
        """The engine's own, which also holds on a boundary and outside the assumptions."""
        present = [*working.present]
        state = [_at(values, starred(self.setting.system.variables[k]), root) for k in present]
        for point in found:
            if (
                np.allclose(point.vector[present], state, _SAME, 0)
                and not np.delete(point.vector, present).any()
            ):
                tone = {"stable": "good", "unstable": "bad"}.get(point.stability, "warning")
                return tone, f"exists, {point.stability}"
        return "warning", "not an isolated equilibrium now"


def _roots(values: Values, working: Working) -> list[int]:
    """The columns in which it exists."""
    exists = values.holds_any(working.existence)
    for name in (*working.state, *([working.polynomial.root] if working.polynomial else [])):
        exists = exists & np.isfinite(values(name).value)
    return np.flatnonzero(exists[0]).tolist()


def _real_roots(values: Values, working: Working | None) -> list[int]:
    if not (working and working.polynomial):
        return [0]
    return np.flatnonzero(np.isfinite(values(working.polynomial.root).value[0])).tolist()


def _at(values: Values, formula: Expr, root: int) -> float:
    (own,) = values(formula).value
    return float(own[root if len(own) > 1 else 0])


def _reading(values: Values, condition: Condition, root: int) -> tuple[str, str]:
    left, sign, right = oriented(condition.inequality)
    a, b = _at(values, left, root), _at(values, right, root)
    error = values.excess(condition.inequality).error[0]
    if not math.isfinite(a - b):
        return "warning", "no value"
    if abs(a - b) <= _UNSURE * error[root if len(error) > 1 else 0]:
        return "warning", f"on the boundary: {number(a)} = {number(b)}"
    digits = next(n for n in range(3, 18) if number(a, n) != number(b, n) or n == 17)
    actual = ">" if a > b else "<"
    tone, mark = ("good", "✓ true") if actual == sign else ("bad", "✗ false")
    return tone, f"{mark}, as {number(a, digits)} {actual} {number(b, digits)}"


def _toned(key: str, readings: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    for tone in TONES:
        yield f"{key}-{tone}", "; ".join(text for own, text in readings if own == tone)
