"""Al Themairi and Alqudah, "Predator-prey model of Holling-type II with harvesting and predator
in disease"."""

from ecoepi.papers.paper import Paper
from ecoepi.papers.sources.themairi import all_runs, equilibria, stability
from ecoepi.papers.sources.themairi.notation import N

PAPER = Paper(
    N,
    (*all_runs.BOUNDEDNESS, *equilibria.CHECKS, *stability.CHECKS, *all_runs.GLOBAL_STABILITY),
    (all_runs.PRINTED_BOUND, all_runs.CORRECTED_BOUND),
    (all_runs.FUNCTION,),
    reading=(
        "Its h₁ > h₂ is δ₁ > δ₂ in the scaled form, and its a > b does not restrict that form. It "
        "leaves μ open, and the checks take μ = min(δ₂, w), the largest that its argument allows."
    ),
)
