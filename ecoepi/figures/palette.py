"""The colours of the page and of its figures.

Figures name them as "var(--ink)", so that one figure serves the light theme and the dark one.
"""

from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared

# The populations begin with Okabe and Ito's colour-blind-safe palette.
_POPULATIONS = {
    "green": ("#009e73", "#1fbf92"),
    "blue": ("#0072b2", "#4a9fe6"),
    "orange": ("#e69f00", "#e69f00"),
    "vermilion": ("#d55e00", "#f07a28"),
    "sky": ("#56b4e9", "#9ad6f7"),
    "pink": ("#cc79a7", "#cc79a7"),
    "olive": ("#8a8400", "#d9cf3a"),
    "grey": ("#777777", "#a0a0a0"),
    "indigo": ("#332288", "#8f86e8"),
    "wine": ("#882255", "#e0609f"),
    "forest": ("#117733", "#6cc070"),
    "brown": ("#8c510a", "#c9935a"),
    "teal": ("#00737d", "#3fc9d1"),
    "purple": ("#aa4499", "#d884e0"),
    "red": ("#cc1133", "#ff6b7a"),
    "lime": ("#7fb000", "#b5e04a"),
}
_PAGE = {
    "ink": ("#1c2733", "#e8edf2"),
    "muted": ("#566472", "#a5b1bd"),
    "faint": ("#a9b4bf", "#5f6c79"),
    "grid": ("#edf0f3", "#262f39"),
    "rule": ("#dbe1e7", "#36414d"),
    "paper": ("#ffffff", "#1a212a"),
    "ground": ("#f4f6f8", "#11161c"),
    "accent": ("#5b4bc4", "#b0a4ff"),
    "accent-wash": ("#efedfb", "#2c2a4d"),
    "good": ("#0b6e4f", "#5fd6a9"),
    "good-wash": ("#e3f4ed", "#17382e"),
    "bad": ("#b23a0a", "#ff9a6b"),
    "bad-wash": ("#fcece4", "#40241a"),
    "warning": ("#7a5a00", "#eccb6a"),
    "warning-wash": ("#fdf5dc", "#3a3116"),
}
LIGHT, DARK = ({name: pair[k] for name, pair in (_PAGE | _POPULATIONS).items()} for k in (0, 1))

INK, MUTED, FAINT, GRID, PAPER, ACCENT, GOOD, BAD, WARNING = (
    f"var(--{name})"
    for name in ("ink", "muted", "faint", "grid", "paper", "accent", "good", "bad", "warning")
)
_ROLE_COLOURS = {
    ("prey", False): ("green", "vermilion"),
    ("prey", True): ("orange",),
    ("predator", False): ("blue",),
    ("predator", True): ("pink", "vermilion"),
}


@shared()
def colours(model: Model) -> dict[str, str]:
    """One colour for each variable; a role keeps its colour from model to model."""
    chosen: dict[str, str] = {}
    for variable in sorted(model.variables, key=lambda variable: not variable.role):
        wanted = (*_ROLE_COLOURS.get((variable.role, variable.infected), ()), *_POPULATIONS)
        chosen[variable.name] = next((n for n in wanted if n not in chosen.values()), "grey")
    return {name: f"var(--{chosen[name]})" for name in model.variable_names}
