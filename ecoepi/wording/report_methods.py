"""The methods paragraph of a report, with its references."""

_REFERENCES = {
    "Berman": "Berman, A. and Plemmons, R. J. (1994). Nonnegative Matrices in the Mathematical "
    "Sciences. SIAM.",
    "Gantmacher": "Gantmacher, F. R. (1959). The Theory of Matrices. Chelsea.",
    "Hairer,": "Hairer, E., Nørsett, S. P. and Wanner, G. (1993). Solving Ordinary Differential "
    "Equations I: Nonstiff Problems. Springer.",
    "Hairer and": "Hairer, E. and Wanner, G. (1996). Solving Ordinary Differential Equations II: "
    "Stiff and Differential-Algebraic Problems. Springer.",
    "Kuznetsov": "Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory. Springer.",
    "van den Driessche": "van den Driessche, P. and Watmough, J. (2002). Reproduction numbers and "
    "sub-threshold endemic equilibria for compartmental models of disease transmission. "
    "Mathematical Biosciences 180, 29–48.",
    "Wang": "Wang, D. (2001). Elimination Methods. Springer.",
}


def paragraph(
    version: str,
    compared: int,
    has_r0: bool,
    is_complete: bool | None,
    has_diagram: bool,
    is_discrete: bool,
) -> tuple[str, list[str]]:
    """`is_complete` is of the table of equilibria, and None without one."""
    sentences = [f"The analysis was made with ecoepi {version}."]
    if has_r0:
        sentences.append(
            "R₀ is the spectral radius of the next-generation matrix (van den Driessche and "
            "Watmough 2002)."
        )
    if compared:
        sentences.append(
            "For each set of populations that can be present, the equilibrium equations were "
            "reduced to triangular form by exact elimination (Wang 2001). Conditions for local "
            "stability come from the blocks of the Jacobian: by leading minors for absent groups "
            "(Berman and Plemmons 1994), and otherwise by the criterion of Routh and Hurwitz "
            "(Gantmacher 1959). A condition is left out only where it was proved to hold. The "
            f"formulas were compared with numerical equilibria and eigenvalues at {compared} sets "
            "of parameters, chosen from random ones to lie on both sides of each condition."
        )
    if is_complete is not None:
        claim = "holds every isolated equilibrium" if is_complete else "may lack some equilibria"
        sentences.append(
            f"The table {claim}, and its verdicts come from the eigenvalues of the exact Jacobian."
        )
    sentences.append(
        "The run was found by iterating the map, one step at a time."
        if is_discrete
        else "The run was integrated with adaptive steps, by an explicit Runge-Kutta method "
        "(Hairer, Nørsett and Wanner 1993), and where it is stiff by an implicit one (Hairer and "
        "Wanner 1996)."
    )
    if has_diagram:
        sentences.append(
            "Branches of equilibria were followed by numerical continuation, and bifurcations "
            "located by test functions (Kuznetsov 2004)."
        )
    text = " ".join(sentences)
    return text, [reference for key, reference in _REFERENCES.items() if f"({key}" in text]
