"""The name of each kind of special point on a diagram, and what it is."""

KINDS = {
    "fold": ("Fold", "Two equilibria meet and vanish."),
    "transcritical": ("Transcritical", "Two equilibria cross: the threshold of an invasion."),
    "hopf": ("Hopf", "A pair of complex eigenvalues crosses the imaginary axis."),
    "pitchfork": ("Pitchfork", "Mirror-image equilibria split from a third."),
    "boundary": ("Branch ends", "It reaches a line of equilibria, or a point with no Jacobian."),
    "switch": ("At a switch", "The equilibrium runs into a jump of the rates."),
    "infinity": ("Unbounded", "The equilibrium moves off to infinity."),
    "degenerate": ("Degenerate", "None of the standard kinds, such as a line of equilibria."),
}
