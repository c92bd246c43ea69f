"""Ali, "Modeling and Stability of Prey - Predator System Involving Infectious Disease in Each
Population with Harvesting of the Prey"."""

from ecoepi.papers.paper import Paper
from ecoepi.papers.sources.ali import equilibria, experiments, stability
from ecoepi.papers.sources.ali.notation import N

PAPER = Paper(
    N,
    (*equilibria.CHECKS, *stability.CHECKS, *experiments.CHECKS),
    (equilibria.BOUND,),
    reading=(
        "The undefined a in (6e) and (6f) is read as w₇ + w₁₀ + w₁₁, and the first start as "
        "(0.8, 0.7, 0.6, 0.5)."
    ),
)
