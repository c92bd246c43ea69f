"""Models written as users write them."""

from dataclasses import replace

import ecoepi

SIS = "S' = -b*S*I + g*I; I' = b*S*I - g*I; b = 2, g = 1; S(0) = 0.9; I(0) = 0.1"
SEIR = (
    "S' = mu*N - b*S*I/N - mu*S; E' = b*S*I/N - (s + mu)*E; I' = s*E - (g + mu)*I;"
    "R' = g*I - mu*R; N = S + E + I + R; mu = 0.01, b = 2, s = 0.3, g = 0.4;"
    "S(0) = 999; E(0) = 0; I(0) = 1; R(0) = 0"
)
FOLLOWING_SIS = (
    "S' = -b*S*I + g*I; I' = b*S*I - g*I; b = 0.01, g = 1, N = 200; S(0) = N - 1; I(0) = 1"
)
FITZHUGH = "v' = v - v^3/3 - w + c; w' = 0.08*(v + 0.7 - 0.8*w); c = 0"
HARVESTED = "dN/dt = r*N*(1 - N/K) - H; r = 1, K = 100, H = 10; N(0) = 50"
WEAK_FOCUS = "x' = r*x*(1 - x/1e13) - x*y; y' = y*(x - 1); r = 1; x(0) = 2"
CYCLING_HOSTS = (
    "S' = 2*S*(1 - (S + I)/20) - b*S*I - S*P/(2 + S); I' = b*S*I - 0.1*I*P - 0.5*I;"
    "P' = S*P/(2 + S) + 0.05*I*P - 0.5*P; b = 0.15"
)


def with_infected(text, names):
    model = ecoepi.parse(text)
    marked = tuple(replace(v, infected=v.name in names.split()) for v in model.variables)
    return replace(model, variables=marked)


def points(diagram):
    return [(point.kind, point.value) for point in diagram.special_points]
