"""`stability_criteria`: the tests of a Jacobian that can be worked by hand."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.display import Rows, frame_of
from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.analysis.equilibria.results import Equilibrium, equilibria_at
from ecoepi.analysis.stability.gershgorin import Discs, gershgorin
from ecoepi.analysis.stability.jury import passes_jury
from ecoepi.analysis.stability.routh_hurwitz import RouthHurwitz, routh_hurwitz
from ecoepi.analysis.stability.signs import SignStability, sign_stability
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.totals import free_variables
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import TOLERANCE
from ecoepi.wording import criteria as words

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Linearization:
    """The Jacobian at an equilibrium, and what each test makes of it.

    Attributes:
        equilibrium: The `Equilibrium`.
        variables: Those of the Jacobian's rows and columns. Each conserved total takes one away.
        jacobian: The matrix. An entry that cannot be told from zero is zero.
        routh_hurwitz: `.coefficients` a₁ to aₙ of the characteristic polynomial; `.conditions`,
            which are the minors Δ₁ to Δₙ₋₁ and then aₙ; and `.stable`, if all are positive.
        gershgorin: The discs' `.centres` and `.radii`, `.by` rows or columns, and whether they
            `.prove_stability`. They cannot refute it.
        signs: A `SignStability`: whether the signs alone make it stable.
        jury: Whether all eigenvalues lie inside the unit circle. That decides maps, not flows.

    Example:
        >>> (rest,) = ecoepi.stability_criteria(ecoepi.parse("x' = 3 - 2*x - y; y' = x - y"))
        >>> rest.jacobian.tolist(), rest.routh_hurwitz.coefficients, rest.signs.stable
        ([[-2.0, -1.0], [1.0, -1.0]], [3.0, 3.0], True)
    """

    equilibrium: Equilibrium
    variables: tuple[str, ...]
    jacobian: Array
    routh_hurwitz: RouthHurwitz
    gershgorin: Discs
    signs: SignStability
    jury: bool


class StabilityCriteria(Rows[Linearization]):
    """The list that `stability_criteria` gives.

    Attributes:
        notes: What it leaves out, such as an equilibrium with no Jacobian.

    Example:
        >>> found = ecoepi.stability_criteria(ecoepi.parse("x' = x*(1 - x)"))
        >>> found.to_frame()[["stability", "routh_hurwitz"]].values.tolist()
        [['unstable', False], ['stable', True]]
    """

    def to_frame(self) -> "pd.DataFrame":
        """One row for each equilibrium, with whether it passes each test."""
        rows = (
            (
                each.equilibrium.name,
                each.equilibrium.stability.value,
                each.routh_hurwitz.stable,
                each.gershgorin.prove_stability,
                each.signs.stable,
                each.jury,
            )
            for each in self
        )
        return frame_of(
            rows, ("equilibrium", "stability", "routh_hurwitz", "gershgorin", "signs", "jury")
        )


def stability_criteria(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> StabilityCriteria:
    """Routh-Hurwitz, Gershgorin's discs, sign stability and Jury's test at every equilibrium.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name. They set the conserved totals.

    Returns:
        `StabilityCriteria`: a `Linearization` for each isolated equilibrium that has a Jacobian.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/4) - x*y; y' = y*(x - 2)")
        >>> both = ecoepi.stability_criteria(model)[-1]
        >>> both.routh_hurwitz.conditions, both.gershgorin.prove_stability
        ([0.5, 1.0], False)
    """
    model = require_model(model, parameters)
    found = equilibria_at(model, *model.vectors(parameters, initial))
    system, values = found.space.system, found.space.parameters
    names = tuple(model.variable_names[k] for k in free_variables(system))
    rows, notes = [], [*found.notes, *(words.left_out(c.shape, c.name) for c in found.continua)]
    for point in found:
        if not names:
            notes.append(words.nothing_free(point.name))
        elif (linear := linearize(system, values, point.vector[None])[0]) is None:
            notes.append(words.no_jacobian(point.name))
        else:
            matrix, sizes = linear
            shown = np.where(np.abs(matrix) > TOLERANCE * sizes, matrix, 0.0)
            tests = routh_hurwitz(matrix, sizes), gershgorin(shown), sign_stability(shown, names)
            rows.append(Linearization(point, names, shown, *tests, passes_jury(shown)))
    return StabilityCriteria(rows, notes)
