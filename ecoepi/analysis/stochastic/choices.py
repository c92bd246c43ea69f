"""The choices made between equations, for the notes of a result.

Terms of one shape in two equations may be one event or two. The equations settle it where a loss
is matched in full, by the same term or by parts that add up to it, and where the terms are
unrelated. Anything else is a choice, whether they were joined or kept apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ecoepi.analysis.stochastic.signs import kept_sign
from ecoepi.analysis.stochastic.terms import Placed
from ecoepi.model.definition import Model
from ecoepi.model.infection.terms import shape_of
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import Reaction
from ecoepi.wording import chance as words


@dataclass
class Choices:
    model: Model
    multiples: list[Reaction] = field(default_factory=list)  # joined, as 2 A → B
    shares: list[tuple[int, int]] = field(default_factory=list)  # joined: the source, the target
    own_gains: set[tuple[int, int]] = field(default_factory=set)  # apart: who gains, who loses
    own_losses: set[int] = field(default_factory=set)  # apart, though at the rate of another's

    def left_alone(
        self, terms: Sequence[Placed], losses: Sequence[tuple[int, Expr]], shape: Expr
    ) -> None:
        """Of all terms of this shape, `terms` became events of their own."""
        stated = [
            (index, reaction.rate)
            for reaction in self.model.reactions
            for index, change in reaction.changes.items()
            if change < 0 and shape_of(self.model.system, reaction.rate) == shape
        ]
        for index, term in terms:
            if term.sign > 0:
                self.own_gains |= {
                    (index, k)
                    for k, lost in (*losses, *stated)
                    if k != index and self._are_tied(term.rate, lost, shape)
                }
            elif shape != 1 and any(k != index and other == term for k, other in terms):
                self.own_losses.add(index)

    def _are_tied(self, gain: Expr, loss: Expr, shape: Expr) -> bool:
        """Both come of one meeting, as in predation, or one rate is written in terms of the other.

        Births at bA and deaths at dA are neither. Plain numbers cannot show which they are.
        """
        variables = self.model.system.variables
        if shape != 1 and shape not in variables:
            return True
        aside = set(variables).union(*(size.free_symbols for size in self.model.own_sizes))
        gained, lost = (rate.free_symbols - aside for rate in (gain, loss))
        return bool(gained & lost) or (shape != 1 and not lost and not gained)

    def notes(self) -> Iterator[str]:
        """One for each kind of choice."""
        names = self.model.variable_names
        if net := [r for r in self.model.reactions if not kept_sign(self.model, r.rate)]:
            yield words.read_as_net(self.model, net)
        if self.multiples:
            yield words.read_together(self.model, self.multiples)
        if self.shares:
            yield words.read_as_shares([(names[a], names[b]) for a, b in sorted(set(self.shares))])
        if gains := sorted(self.own_gains):
            yield words.read_as_own_gains([(names[a], names[b]) for a, b in gains])
        if self.own_losses:
            yield words.read_as_own_losses([names[k] for k in sorted(self.own_losses)])
