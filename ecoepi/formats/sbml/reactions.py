"""State reactions as events of individuals, where that says no more and no less than the file."""

from collections import Counter
from dataclasses import dataclass

from ecoepi.formats.reactions import MAX_COEFFICIENT, MAX_REACTIONS
from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.equations import Equations, closure
from ecoepi.formats.sbml.formulas import ONE, ZERO, Math, apply, named
from ecoepi.model.definition import LARGEST_VALUE
from ecoepi.wording.chance import ON_SEVERAL_SCALES

Side = Counter[str]


@dataclass(frozen=True)
class Stated:
    reactants: Side
    products: Side
    rate: Math
    label: str


def stated_reactions(equations: Equations) -> list[Stated]:
    """All of a species' reactions are stated, or none: they must add up to its equation."""
    network = equations.network
    flows = {n: f for n, f in equations.flows.items() if f and ZERO not in f.values()}
    scales = {species: _scale(equations, species) for flow in flows.values() for species in flow}
    sizes = {equations.at_start(scale) for scale in scales.values()}
    stated = {name: _stated(equations, name) for name in flows}
    unfit = closure(
        (name for name, lines in stated.items() if lines is None or len(sizes) > 1),
        lambda name: (other for other in flows if flows[other].keys() & flows[name].keys()),
    )
    lines = [line for name, found in stated.items() if name not in unfit for line in found or ()]
    if len(lines) > MAX_REACTIONS:
        unfit, lines = set(flows), []
    if unfit:
        network.remarks.append(notes.unstated([name for name in flows if name in unfit]))
    return lines


def individuals_in_a_unit(equations: Equations) -> float:
    """The file's amounts are the individuals, so for concentrations it is the volume."""
    quantities = equations.network.quantities
    species = (n for n in equations.rates if n in quantities and quantities[n].kind == "species")
    scales = {_scale(equations, name) for name in species}
    sizes = set(map(equations.at_start, scales))
    if len(sizes) > 1 or any(map(equations.moving_in, scales)):
        equations.network.remarks.append(ON_SEVERAL_SCALES)
        return 1.0
    return next((size for size in sizes if 0 < size <= LARGEST_VALUE), 1.0)


def _scale(equations: Equations, species: str) -> Math:
    """The amount in one unit of its symbol."""
    compartment = equations.network.quantities[species].compartment
    return named(compartment) if compartment else ONE


def _stated(equations: Equations, name: str) -> list[Stated] | None:
    reaction, flows = equations.network.reactions[name], equations.flows[name]
    if len(set(flows.values())) > 1 or any(
        species in equations.diluted
        or equations.network.quantities[species].conversion
        or equations.moving_in(_scale(equations, species))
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
    rate, label = next(iter(flows.values())), equations.label(name).meaning or name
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
