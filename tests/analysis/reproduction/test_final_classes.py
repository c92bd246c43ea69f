import pytest

import ecoepi


def test_several_final_classes_do_not_hide_the_healthy_state():
    model = ecoepi.parse("""
        S' = -b*S*(I + J)/100; E' = b*S*(I + J)/100 - E; A' = (1 - p - q)*E
        I' = p*E - (g + d)*I; J' = q*E - (g + e)*J; R' = g*(I + J); D' = d*I + e*J
        b = 2, p = 0.5, q = 0.2, g = 0.3, d = 0.1, e = 0.2
        S(0) = 95, E(0) = 0, A(0) = 0, R(0) = 0, D(0) = 0, I(0) = 1  #: infected
        J(0) = 4  #: infected
    """)
    assert ecoepi.reproduction_number(model) == pytest.approx(2 * (0.5 / 0.4 + 0.2 / 0.5))
