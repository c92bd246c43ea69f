"""Derive all that can be had within a bound on the work, check it, and name what is missing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ecoepi.analysis.equilibria.communities import possible_communities
from ecoepi.analysis.equilibria.faces import Face, faces_of
from ecoepi.analysis.equilibria.polynomials import Polynomial
from ecoepi.analysis.formulas import checking, naming
from ecoepi.analysis.formulas.existence import Found
from ecoepi.analysis.formulas.faces import solutions_on
from ecoepi.analysis.formulas.generations import generations_at
from ecoepi.analysis.formulas.pieces import pieces_of
from ecoepi.analysis.formulas.reproducing import Reproducing, Target, reproducing, target_of
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.solutions import NotIsolated, Solution
from ecoepi.analysis.formulas.stability import with_stability
from ecoepi.analysis.formulas.statements import R0, Inequality, Working
from ecoepi.analysis.formulas.workbench import Workbench
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.wording import formulas as words
from ecoepi.wording.communities import community_name

_MOST_FACES = 64

Present = tuple[int, ...]


@dataclass(eq=False)
class Derivation:
    setting: Setting
    reproducing: Reproducing | None = None
    shown: list[Working] = field(default_factory=list)  # for shares below 1
    general: list[Working] = field(default_factory=list)  # for all positive parameters
    groups: dict[Expr, Expr] = field(default_factory=dict)  # sums that have names in `shown`
    continua: list[str] = field(default_factory=list)
    omitted: list[str] = field(default_factory=list)
    one_sided: dict[Inequality, bool] = field(default_factory=dict)  # as in `checking.Findings`
    compared: int = 0  # sets of parameters
    has_all_states: bool = True


def derived(setting: Setting) -> Derivation:
    target = target_of(setting)  # first, since it may name a start
    bench = Workbench(setting)
    work = _Work(bench)
    solutions, result = work.solutions(), work.result
    if isinstance(target, Target):
        result.reproducing = reproducing(bench, target, solutions)
    elif target:
        bench.omitted.insert(0, target)
    result.general = result.shown = work.checked(solutions, ())
    assumed = bench.attempt(
        None, lambda: [bench.field.ratio(own.larger - own.smaller).top for own in setting.shares]
    )
    if assumed:
        before = len(bench.omitted), result.has_all_states, result.one_sided
        result.shown = work.checked(solutions, assumed)
        if {*bench.omitted[before[0] :]} - {*bench.omitted[: before[0]]}:  # the work ran out
            del bench.omitted[before[0] :]
            result.shown, result.has_all_states, result.one_sided = result.general, *before[1:]
    _name_groups(result)
    result.omitted = list(dict.fromkeys(bench.omitted))
    return result


class _Work:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.setting, self.model = bench, bench.setting, bench.setting.model
        self.result, self.infected = Derivation(bench.setting), infected_classes(self.model)
        self.pieces = bench.attempt(words.EVERY_STATE, lambda: pieces_of(self.setting.system)) or []
        self.solved_faces: set[Present] = set()
        self.valueless_faces: set[Present] = set()  # named only if the engine has a limit there
        self.spread_faces: list[set[int]] = []  # that hold a line of equilibria

    def _name(self, present: Present) -> str:
        return community_name(
            self.model, tuple(k in present for k in range(len(self.model.variables)))
        )

    def solutions(self) -> list[Solution]:
        self.result.has_all_states = bool(self.pieces)
        return [own for face in self._faces() if self.pieces for own in self._solutions_on(face)]

    def _faces(self) -> list[Face]:
        system, signed = self.setting.system, self.setting.space.signed
        communities, is_whole = possible_communities(
            system, tuple(self.setting.parameters < 0), signed
        )
        if len(communities) * 2 ** len(signed) > _MOST_FACES or not is_whole:
            self.bench.omitted.append(words.TOO_MANY)
            self.result.has_all_states = False
            communities = [own for own in communities if len(own) <= 1][:_MOST_FACES]
        return [face for face in faces_of(system, communities, signed) if not face.negative]

    def _solutions_on(self, face: Face) -> list[Solution]:
        def on_every_piece() -> list[Solution]:
            writer, infected = self.bench.writer, self.infected
            return [
                own for p in self.pieces for own in solutions_on(writer, p, face.present, infected)
            ]

        name, found = self._name(face.present), list[Solution]()
        if any(map(is_undefined, face.rates)):
            self.valueless_faces.add(face.present)
        else:
            try:
                if (attempted := self.bench.attempt(words.state_of(name), on_every_piece)) is None:
                    self.result.has_all_states = False
                    return []
                found = attempted
            except NotIsolated:
                self.result.continua.append(name)
                self.spread_faces.append(set(face.present))
                return []
        self.solved_faces.add(face.present)
        return found

    def _working(self, found: Found, assumed: Sequence[Polynomial]) -> Working:
        bench, setting, present = self.bench, self.setting, found.working.present
        subject = words.stability_of(found.working.name)
        working = bench.attempt(
            subject, lambda: with_stability(setting, bench.writer, found, assumed)
        )
        working = working or found.working
        is_all_infected = len(self.infected) == len(self.model.variables)
        has_hosts = present or implied_totals(self.model) or is_all_infected
        if not (self.infected and has_hosts and set(self.infected).isdisjoint(present)):
            return working
        values = found.solution.values if found.solution.root is None else {}
        own = bench.attempt(None, lambda: generations_at(setting, bench.writer, present, values))
        return replace(working, r0=own and own.r0)

    def checked(self, solutions: list[Solution], assumed: Sequence[Polynomial]) -> list[Working]:
        bench, result, workings, faces = self.bench, self.result, [], set(self.solved_faces)
        for solution in solutions:
            found = bench.found(words.state_of(self._name(solution.present)), solution, assumed)
            if found is None:
                faces.discard(solution.present)
            workings += [self._working(own, assumed) for own in found or ()]
        findings = checking.compare(bench.engine, workings, bool(assumed), faces)
        wrong = findings.unlisted | {
            w.present for w, part in findings.faults if part == checking.STATE
        }
        for face in sorted(wrong):
            cause = words.NO_VALUE if face in self.valueless_faces else words.DISAGREES
            bench.omit(words.state_of(self._name(face)), cause)
        result.has_all_states &= not wrong and faces == self.solved_faces
        result.one_sided = findings.one_sided
        result.compared = max(result.compared, len(findings.rows))
        kept = (own for own in workings if own.present not in wrong and not self._ends_a_line(own))
        return _told_apart([self._agreed(working, findings) for working in kept])

    def _ends_a_line(self, working: Working) -> bool:
        is_at_an_edge = any(face > {*working.present} for face in self.spread_faces)
        return is_at_an_edge and 0 in working.eigenvalues

    def _agreed(self, working: Working, findings: checking.Findings) -> Working:
        """Without the parts that disagree."""
        own = replace(working, is_confirmed=working not in findings.unconfirmed)
        if (working, checking.STABILITY) in findings.faults:
            self.bench.omit(words.stability_of(working.name), words.DISAGREES)
            own = replace(own, stability=None, never_stable="", eigenvalues=(), terms={})
        return replace(own, r0=None) if (working, checking.R0) in findings.faults else own


def _name_groups(result: Derivation) -> None:
    setting = result.setting
    formulas = [formula for working in result.shown for formula in naming.formulas_of(working)]
    formulas += [setting.definitions[R0]] if result.reproducing else []
    constants = {*setting.system.parameters, *setting.definitions} - {R0}
    names = setting.fresh_names(setting.free_letter("kmqwuv"))
    result.groups = naming.groups_in(formulas, constants, names)
    rename = naming.with_names(result.groups)
    setting.definitions.update(result.groups)
    result.shown = [naming.renamed(working, rename) for working in result.shown]
    result.one_sided = {
        naming.renamed_inequality(own, rename): truth for own, truth in result.one_sided.items()
    }


def _told_apart(workings: list[Working]) -> list[Working]:
    counts, numbers, named = Counter(working.name for working in workings), Counter[str](), []
    for working in workings:
        numbers[working.name] += 1
        number = f" {numbers[working.name]}" * (counts[working.name] > 1)
        named.append(replace(working, name=working.name + number))
    return named
