"""What the equations show about a disease: who carries it, and which terms are new infections."""

from ecoepi.model.infection.classes import (
    implied_totals,
    infected_classes,
    new_infections,
    outside_sources,
    recovered_classes,
    susceptible_classes,
)

__all__ = [
    "implied_totals",
    "infected_classes",
    "new_infections",
    "outside_sources",
    "recovered_classes",
    "susceptible_classes",
]
