"""State reactions as events of individuals, where that says no more and no less than the file."""

from collections import Counter
from dataclasses import dataclass

from ecoepi.formats.reactions import MAX_COEFFICIENT, MAX_REACTIONS
from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.equations import Equations, closure
from ecoepi.formats.sbml.formulas import ONE, ZERO, Math, apply
from ecoepi.formats.sbml.sizes import Sizes, in_amounts

Side = Counter[str]


@dataclass(frozen=True)
class Stated:
    reactants: Side
    products: Side
    rate: Math
    label: str


def stated_reactions(equations: Equations, sizes: Sizes) -> list[Stated]:
    """All of a species' reactions are stated, or none: they must add up to its equation."""
    network = equations.network
    flows = {n: f for n, f in equations.flows.items() if f and ZERO not in f.values()}
    stated = {name: _stated(equations, name, sizes) for name in flows}
    unfit = closure(
        (name for name, lines in stated.items() if lines is None),
        lambda name: (other for other in flows if flows[other].keys() & flows[name].keys()),
    )
    lines = [line for name, found in stated.items() if name not in unfit for line in found or ()]
    if len(lines) > MAX_REACTIONS:
        unfit, lines = set(flows), []
    if unfit:
        network.remarks.append(notes.unstated([name for name in flows if name in unfit]))
    return lines


def _stated(equations: Equations, name: str, sizes: Sizes) -> list[Stated] | None:
    reaction, flows = equations.network.reactions[name], equations.flows[name]
    is_in_amounts = flows.keys() <= sizes.own.keys()
    is_on_one_scale = len(set(flows.values())) == 1 and flows.keys().isdisjoint(sizes.own)
    if not (is_in_amounts or is_on_one_scale) or any(
        species in equations.diluted
        or equations.network.quantities[species].conversion
        or equations.moving_in(equations.volumes[species])
        for species in flows
    ):
        return None
    reactants, products = Side(), Side()
    for counts, side in ((reactants, reaction.reactants), (products, reaction.products)):
        for species, count in (pair for pair in side if pair[0] in flows):
            if count.value is None or not (count.value >= 0 and count.value.is_integer()):
                return None
            counts[species] += int(count.value)
    if max((reactants | products).values(), default=0) > MAX_COEFFICIENT:
        return None
    if reactants == products:
        return []
    first = next(iter(flows))
    rate = in_amounts(flows[first], sizes.own.get(first, ONE))
    label = equations.label(name).meaning or name
    ways = _both_ways(equations.definitions.get(name, ZERO)) if reaction.is_reversible else None
    if ways is None or (+products and equations.moving_in(ways[1]).isdisjoint(products)):
        return [Stated(+reactants, +products, rate, label)]
    forward, backward = (rate.replaced({name: way}) for way in ways)
    return [
        Stated(+reactants, +products, forward, label),
        Stated(+products, +reactants, backward, f"{label}, backwards"),
    ]


def _both_ways(law: Math) -> tuple[Math, Math] | None:
    """The two rates whose difference is a law such as V*(a*x - b*y)/(1 + x)."""
    parts = law.children
    if law.kind == "sum":
        forward = apply("sum", *(term for term in parts if term.kind != "negate"))
        backward = apply("sum", *(-term for term in parts if term.kind == "negate"))
        return (forward, backward) if forward != ZERO and backward.names else None
    places = range({"product": len(parts), "quotient": 1}.get(law.kind, 0))
    splits = [(k, ways) for k in places if (ways := _both_ways(parts[k]))]
    if len(splits) != 1:
        return None
    k, ways = splits[0]
    forward, backward = (apply(law.kind, *parts[:k], way, *parts[k + 1 :]) for way in ways)
    return forward, backward
