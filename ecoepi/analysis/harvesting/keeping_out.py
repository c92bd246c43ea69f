"""How much control keeps a disease out, as a diagram of periodic states shows it."""

from itertools import pairwise

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.continuation.results import PeriodicBranch, PeriodicDiagram
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.wording.periodic_diagrams import keeping_out


def keeping_out_sentence(diagram: PeriodicDiagram) -> str:
    """Where hosts without the disease are stable. Empty unless it invades at an end of that."""
    model, (low, high) = diagram.model, diagram.range
    assert model is not None
    infected = list(infected_classes(model))
    names = {model.variable_names[k] for k in infected}
    invasions = {p.value for p in diagram.special_points if names.intersection(p.invaders)}

    def is_healthy(branch: PeriodicBranch) -> bool:
        has_hosts = (branch.highest > 0).any() or bool(implied_totals(model))
        return has_hosts and not branch.highest[:, infected].any()

    safe = _stable_stretches([branch for branch in diagram.branches if is_healthy(branch)])
    if not any(invasions.intersection(ends) for ends in safe):
        return ""
    sick = _stable_stretches([b for b in diagram.branches if b.highest[:, infected].any()])
    may_persist = any(max(a, c) < min(b, d) for a, b in safe for c, d in sick)
    margin = 1e-3 * (high - low)  # a branch may stop just short of the range's end
    stretches = [
        (
            a if a in invasions or a > low + margin else None,
            b if b in invasions or b < high - margin else None,
        )
        for a, b in safe
    ]
    meaning = model.parameters[model.parameter_names.index(diagram.parameter)].meaning
    is_everywhere = (None, None) in stretches
    return "" if is_everywhere else keeping_out(meaning, diagram.parameter, stretches, may_persist)


def _stable_stretches(branches: list[PeriodicBranch]) -> list[tuple[float, float]]:
    steps = sorted(
        ends
        for branch in branches
        for ends, verdicts in zip(
            pairwise(branch.values.tolist()), pairwise(branch.stability), strict=True
        )
        if Stability.STABLE in verdicts and Stability.UNSTABLE not in verdicts
    )
    stretches: list[tuple[float, float]] = []
    for low, high in steps:
        if stretches and low <= stretches[-1][1]:
            stretches[-1] = stretches[-1][0], max(high, stretches[-1][1])
        else:
            stretches.append((low, high))
    return stretches
