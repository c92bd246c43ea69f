"""Models with switches and events, each with its horizon, for the exports to reproduce."""

MODELS = {
    "one-day cull": ("N' = 0.5*N*(1 - N/100) - 0.8*N*(24 <= t < 25); N(0) = 100", 30),
    "seasons": ("B' = 0.2*B*(1 - B/500) - 1.5*B*heav(sin(2*pi*t) - 0.85); B(0) = 400", 30),
    "weeks": ("y' = y*if(mod(t, 7) < 5 and not t > 20, a, -b) + ceil(t/9); a = 0.1; b = 0.3", 30),
    "fed later": ("x' = (t > 1.5) - x*(t > 2 or x > 0.3)/10; x(0) = 0", 5),
    "root": ("x' = -1; y' = if(x > 0, sqrt(x), 0); x(0) = 1; y(0) = 1", 2),
    "yearly": ("x' = x*(1 - x); x(0) = 0.5; every 1 from t = 1: x = 0.6*x", 10.5),
    "halving": ("x' = x; x(0) = 1; when x > 2: x = x/2", 10),
    "vaccination": (
        "S' = -b*S*I/N; I' = b*S*I/N - I/10; R' = I/10; b = 0.3; N = 1e6; day = 40\n"
        "S(0) = N - I(0); I(0) = 1; R(0) = 0; at t = day: S = 0.4*S, R = R + 0.6*S",
        100,
    ),
    "swaps": (
        "x' = -x; y' = y/5; x(0) = 3; y(0) = 1\n"
        "every 2 from t = 0: x = y, y = x\nat t = 4.5: x = 2*x + 1\n"
        "when x < 0.5 and t > 3: x = x + y",
        9,
    ),
    "stocking": ("x' = x*(1 - x) - x*y; y' = y*(x - 0.5); y(0) = 0; at t = 3: y = y + 0.1", 20),
}
