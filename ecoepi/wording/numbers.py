"""Numbers as people read them."""

import math
from collections.abc import Mapping

import numpy as np

from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Eigenvalues


def number(value: float, digits: int = 4) -> str:
    """With a true minus sign and a short exponent, such as −1.5e−7. No value is a dash.

    Up to a billion it is written out, such as 28,580.
    """
    if math.isnan(value):
        return "—"
    text = f"{value + 0.0:.{digits}g}"
    if 10 <= abs(rounded := float(text)) < 1e9 and ("e" in text or abs(rounded) >= 1e4):
        text = f"{rounded:,}".removesuffix(".0")
    text = text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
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
    """Without the variables that have no value there."""
    known = ((name, value) for name, value in values.items() if not math.isnan(value))
    return ", ".join(f"{name_to_text(name)} = {number(value, digits)}" for name, value in known)


def multiplier_list(values: Eigenvalues) -> str:
    """Floquet multipliers, largest first. The tiniest are known only to be tiny."""
    sizeable = np.where(np.abs(values) > 1e-9, values, 0)[::-1]
    return ",  ".join(
        "≈ 0" if part == "0" else part for part in eigenvalue_list(sizeable, 4).split(",  ")
    )


def amount(value: float, digits: int = 3) -> str:
    """As `number`, but always with a comma after the thousands, such as 1,650."""
    rounded = float(f"{value:.{digits}g}")
    if not 10 ** min(digits, 3) <= abs(rounded) < 1e9:
        return number(value, digits)
    return f"{rounded:,.0f}".replace("-", "−")


def share_text(share: float) -> str:
    """In percent, and never 100% for what only comes close."""
    text = number(100 * share, 3)
    return "over 99.9%" if text == "100" and share < 1 - 1e-9 else f"{text}%"
