"""Whether a pasted text means the same as equation text that was written by hand."""

import numpy as np
import pytest
import sympy

import ecoepi
from ecoepi.formats.files import convert
from ecoepi.model.symbolic import TIME

TIMES = (0.7, 9.3, 31.1)


def rates_of(model):
    """At states on both sides of the cases' thresholds."""
    system, (parameters, start) = model.system, model.vectors(None, None)
    found = []
    for k, time in enumerate(TIMES, start=1):
        state = abs(start) * (0.4 + 0.3 * k) + 0.1 * k + 0.07 * np.arange(1, len(start) + 1)
        symbols, numbers = (
            (TIME, *system.variables, *system.parameters),
            (time, *state, *parameters),
        )
        values = dict(zip(symbols, map(sympy.Float, numbers), strict=True))
        found += [float(sympy.S(rate).xreplace(values)) for rate in system.rates]
    return found


def assert_means(source, language, meaning, horizon=None):
    conversion, wanted = convert(source), ecoepi.parse(meaning)
    model = ecoepi.parse(conversion.text)
    assert conversion.language == language
    assert convert(conversion.text).language is None
    assert model.variable_names == wanted.variable_names
    assert list(model.initial_vector()) == pytest.approx(list(wanted.initial_vector()), rel=1e-12)
    assert rates_of(model) == pytest.approx(rates_of(wanted), rel=1e-12)
    assert horizon is None or model.horizon == horizon
    return model


def values_of(model):
    return {parameter.name: parameter.value for parameter in model.parameters}
