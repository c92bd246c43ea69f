"""The name of each kind of special point on a diagram, and what it is."""

KINDS = {
    "fold": ("Fold", "Two states meet and vanish."),
    "transcritical": ("Transcritical", "Two states cross: the threshold of an invasion."),
    "hopf": ("Hopf", "A pair of complex eigenvalues crosses the imaginary axis."),
    "period-doubling": ("Period doubling", "A multiplier passes through −1."),
    "torus": ("Torus", "A pair of complex multipliers crosses the unit circle (Neimark–Sacker)."),
    "pitchfork": ("Pitchfork", "Mirror-image states split from a third."),
    "boundary": ("Branch ends", "It reaches a line of equilibria, or a point with no Jacobian."),
    "switch": ("At a switch", "The state runs into a jump of the rates."),
    "infinity": ("Unbounded", "The equilibrium moves off to infinity."),
    "degenerate": ("Degenerate", "None of the standard kinds, such as a line of equilibria."),
}
