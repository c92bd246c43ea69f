"""The sentences of a methods paragraph for a fit."""

from collections.abc import Mapping, Sequence

from ecoepi.model.notation import listed
from ecoepi.wording.fitting import aic_text, shown
from ecoepi.wording.numbers import number

_ERRORS = {
    "normal": "independent normal errors with one standard deviation (estimated as {})",
    "lognormal": "independent lognormal errors with one standard deviation of the logarithms "
    "(estimated as {})",
    "poisson": "independent Poisson counts",
    "negative-binomial": "independent negative binomial counts with variance μ + μ²/k "
    "(k estimated as {})",
}


def model_and_data(
    equations: Sequence[str], observe: Mapping[str, str], count: int, origins: Mapping[str, str],
    time: str, unit: str | None,
) -> str:  # fmt: skip
    series = listed([f"“{name}” as {text}" for name, text in observe.items()])
    zeros = listed([f"{moment} for “{n}”" if n else moment for n, moment in origins.items()])
    counted = " Here new(…) is the amount that arose since the row before."
    return (
        f"The model {'; '.join(equations)} was fitted to {count:,} measurements, taking {series}."
        + counted * any("new(" in text for text in observe.values())
        + " Here total(…) is the amount at the start and all that arose since."
        * any("total(" in text for text in observe.values())
        + f" Time was {f'in {unit}, ' * bool(unit)}from the column “{time}”, with t = 0 at {zeros}."
    )


def estimation(
    free: Sequence[str],
    fixed: Mapping[str, float | str],
    error: str,
    spread: float | Mapping[str, float] | None,
) -> str:
    errors = _ERRORS[error]
    if isinstance(spread, Mapping):
        each = listed([f"{number(value, 3)} for “{name}”" for name, value in spread.items()])
        errors = errors.replace("one standard", "each series’ own standard").format(each)
    else:
        errors = errors.format(number(spread or 0, 3))
    given = [f"{shown(n)} = {v if isinstance(v, str) else number(v, 6)}" for n, v in fixed.items()]
    return (
        f"We estimated {listed([shown(name) for name in free])} by maximum likelihood, assuming "
        + errors
        + (f", and fixed {listed(given)}." if given else ".")
    )


def search(version: str, descents: int, confirmations: int, seed: int) -> str:
    return (
        f"The search (ecoepi {version}, seed {seed}) screened Sobol points and ran {descents} "
        f"Levenberg–Marquardt descents (SciPy), of which {confirmations} reached the optimum. "
        "The final runs had a relative tolerance of 10⁻¹⁰. Intervals are 95% profile-likelihood "
        "intervals, in which −2 log L is within 3.84 of its minimum."
    )


def results(estimates: Sequence[str], log_likelihood: float, aic: float, estimated: int) -> str:
    return (
        f"The estimates were {listed(estimates)}. The log-likelihood was "
        f"{number(log_likelihood, 6)}, and the AIC {aic_text(aic)} "
        f"with {estimated} estimated values."
    )
