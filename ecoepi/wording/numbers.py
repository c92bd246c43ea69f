"""Numbers as people read them."""

from collections.abc import Mapping

import numpy as np

from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Eigenvalues


def number(value: float, digits: int = 4) -> str:
    """With a true minus sign and a short exponent, such as −1.5e−7."""
    text = f"{value + 0.0:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return text.replace("-", "−")


def eigenvalue_list(values: Eigenvalues | None, digits: int = 3) -> str:
    """Largest real part first, with each conjugate pair written once."""
    if values is None:
        return "no Jacobian"
    parts = []
    for value in reversed(values.tolist()):
        real = number(value.real, digits)
        if value.imag == 0:
            parts.append(real)
        elif value.imag > 0:
            parts.append(f"{real + ' ± ' if value.real else '±'}{number(value.imag, digits)}i")
    return ",  ".join(parts)


def state_text(values: Mapping[str, float], digits: int = 4) -> str:
    return ", ".join(f"{name_to_text(name)} = {number(v, digits)}" for name, v in values.items())


def multiplier_list(values: Eigenvalues) -> str:
    """Floquet multipliers, largest first. The tiniest are known only to be tiny."""
    sizeable = np.where(np.abs(values) > 1e-9, values, 0)[::-1]
    return ",  ".join(
        "≈ 0" if part == "0" else part for part in eigenvalue_list(sizeable, 4).split(",  ")
    )
