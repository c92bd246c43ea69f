"""Families of models of any size, each with a parameter to sweep and its range."""

import numpy as np

# Two latent and three infectious stages, care, deaths from the disease and a leaky vaccine.
TWELVE_CLASSES = """
N = S + V + E1 + E2 + P + A + I + Q + H + C + R + W
force = beta*(eP*P + eA*A + I + eQ*Q + eH*H)/N
dS/dt = Lambda - force*S - (nu + mu)*S + psi*V + chi*W
dV/dt = nu*S - (1 - eff)*force*V - (psi + mu)*V
dE1/dt = force*(S + (1 - eff)*V + half*W) - (sigma + mu)*E1
dE2/dt = sigma*E1 - (sigma + mu)*E2
dP/dt = sigma*E2 - (delta + mu)*P
dA/dt = (1 - p)*delta*P - (gammaA + mu)*A
dI/dt = p*delta*P - (gammaI + q + h + mu)*I
dQ/dt = q*I - (gammaQ + h + mu)*Q
dH/dt = h*(I + Q) - (gammaH + c + mu)*H
dC/dt = c*H - (gammaC + alpha + mu)*C
dR/dt = gammaA*A + gammaI*I + gammaQ*Q + gammaH*H + gammaC*C - (omega + mu)*R
dW/dt = omega*R - half*force*W - (chi + mu)*W
Lambda = 40, mu = 4e-5, beta = 0.6, eP = 0.7, eA = 0.4, eQ = 0.1, eH = 0.05, nu = 0.002, psi = 0.003
eff = 0.8, half = 0.5, chi = 0.004, sigma = 0.6, delta = 0.5, p = 0.6, q = 0.1, h = 0.01, c = 0.03
gammaA = 0.2, gammaI = 0.14, gammaQ = 0.14, gammaH = 0.1, gammaC = 0.07, alpha = 0.04, omega = 0.005
S(0) = 999990, V(0) = 0, E1(0) = 0, E2(0) = 0, P(0) = 0, A(0) = 0
Q(0) = 0, H(0) = 0, C(0) = 0, R(0) = 0, W(0) = 0
I(0) = 10  #: infected
#: horizon = 730
"""

Family = tuple[str, str, tuple[float, float]]


def stages(size: int) -> Family:
    """SIR with births, and with the infection in `size` - 2 stages."""
    count = size - 2
    force = f"beta*({' + '.join(f'I{k}' for k in range(count))})"
    lines = [f"S' = mu - {force}*S - mu*S", f"I0' = {force}*S - ({count}*gamma + mu)*I0"]
    lines += [f"I{k}' = {count}*gamma*(I{k - 1} - I{k}) - mu*I{k}" for k in range(1, count)]
    lines += [f"R' = {count}*gamma*I{count - 1} - mu*R", "beta = 1, gamma = 0.25, mu = 0.02"]
    lines += [f"I{k}(0) = {0.01 * (k == 0)}  #: infected" for k in range(count)]
    return "\n".join([*lines, "S(0) = 0.98, R(0) = 0"]), "beta", (0.05, 2)


def age_groups(size: int) -> Family:
    """SEIR in `size`/4 groups that all mix, with a contact rate for each pair."""
    groups, lines = range(size // 4), ["beta = 0.5, sigma = 0.3, gamma = 0.2, mu = 0.01"]
    for i in groups:
        lines += [
            f"f{i} = beta*({' + '.join(f'c{i}{j}*I{j}' for j in groups)})",
            f"S{i}' = mu - (f{i} + mu)*S{i}; E{i}' = f{i}*S{i} - (sigma + mu)*E{i}",
            f"I{i}' = sigma*E{i} - (gamma + mu)*I{i}; R{i}' = gamma*I{i} - mu*R{i}",
            ", ".join(f"c{i}{j} = {(1 + i / 10) / (1 + abs(i - j)) ** 2:.2f}" for j in groups),
            f"S{i}(0) = 0.99, E{i}(0) = 0, R{i}(0) = 0; I{i}(0) = 0.001  #: infected",
        ]
    return "\n".join(lines), "beta", (0.02, 1)


def food_chain(size: int) -> Family:
    lines = ["x0' = x0*(r - x0 - x1)", "r = 9, d = 0.1, s = 0.1"]
    for k in range(1, size):
        lines.append(f"x{k}' = x{k}*(x{k - 1} - s*x{k} - d{f' - x{k + 1}' * (k < size - 1)})")
    return "\n".join(lines), "r", (0.05, 12)


def competitors(size: int) -> Family:
    """Every combination of species could be at rest, which is the hardest case."""
    generator, lines = np.random.default_rng(size), ["a = 1"]
    for i in range(size):
        others = (f"{generator.uniform(0.05, 0.6):.2f}*x{j}" for j in range(size) if j != i)
        lines.append(f"x{i}' = x{i}*(1 - x{i} - a*({' + '.join(others)})); x{i}(0) = 0.1")
    return "\n".join(lines), "a", (0.1, 1.5)


FAMILIES = {family.__name__: family for family in (stages, age_groups, food_chain, competitors)}
