"""What is said where a model is too large for every case to be worked out."""

TOO_MANY_COMMUNITIES = (
    "Too many combinations of these populations could be at rest to solve them all. Only the "
    "smallest and the fullest were solved, so other equilibria, even stable ones, may be missing."
)
WHERE_RUNS_LEAD = "The combination that lasts in a long run from the start was solved too."
IN_A_HURRY = "While the slider moves, a numerical search stands in for exact algebra."
