"""Say what a threshold curve, or a point on one, means for the populations."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ecoepi.model.definition import Model
from ecoepi.model.notation import listed
from ecoepi.wording.bifurcations import as_sentence, invaders_called
from ecoepi.wording.communities import state_name
from ecoepi.wording.numbers import number, state_text

SEARCHED = (
    "Some equilibria could not be solved for exactly, so a numerical search was used. "
    "The curves are not known to be complete."
)
TOO_MANY = "There were more curves than could be followed. Try narrower ranges."
FAINT = "Faint lines and hollow stars concern states that are unstable on both sides."
POINT_NAMES = {  # in full, and as papers mark them
    "bogdanov-takens": ("Bogdanov-Takens point", "BT"),
    "cusp": ("Cusp", "CP"),
    "generalized-hopf": ("Generalized Hopf point", "GH"),
    "zero-hopf": ("Zero-Hopf point", "ZH"),
    "backward-invasion": ("Start of backward invasion", ""),
    "hopf-invasion": ("Hopf point at an invasion", ""),
    "double-hopf": ("Double Hopf point", "HH"),
}
CURVE_NAMES = {
    "fold": "Fold",
    "invasion": "Invasion",
    "crossing": "Crossing",
    "supercritical": "Hopf, supercritical",
    "subcritical": "Hopf, subcritical",
    "degenerate": "Hopf, degenerate",
    "cycle-fold": "Fold of cycles",
}
CURVE_MEANINGS = {
    "fold": "Two equilibria meet and vanish: a tipping point.",
    "invasion": "An absent population, or the disease, can just invade (transcritical).",
    "crossing": "Two equilibria pass through each other, or two more split from one.",
    "supercritical": "Oscillations start here, and grow gradually.",
    "subcritical": "Oscillations start here with a jump: no small stable cycle takes over.",
    "degenerate": "Oscillations start here. Whether they do so gradually is not decided.",
    "cycle-fold": "Two cycles meet and vanish, so large swings start or stop at once.",
}
_PLACES_NAMED = 2


@dataclass(frozen=True)
class PointFacts:
    kind: str
    state: Sequence[float]
    signed: Collection[int]
    is_stable: bool  # in all directions but those that change here
    frequency: float | None
    is_dual: bool  # of a cusp: the middle one of the three equilibria is the stable one
    invaders: Collection[int]


def state_label(model: Model, state: Sequence[float], signed: Collection[int]) -> str:
    """Signed variables may change their signs along a curve, so they do not name it."""
    return "steady state" if signed else state_name(model, state)


def _called(model: Model, state: Sequence[float], signed: Collection[int]) -> str:
    return "the equilibrium" if signed else f"the “{state_name(model, state)}” state"


def explain_curve(
    model: Model,
    kind: str,
    state: Sequence[float],
    signed: Collection[int],
    invaders: Collection[int],
) -> str:
    here = _called(model, state, signed)
    if kind == "invasion":
        who = invaders_called(model, state, invaders)
        text = f"on one side of this curve {who} can invade {here}."
        if not any(state) and not signed and who != "the disease":
            text = f"on one side of this curve {who} can grow from small numbers."
    else:
        text = {
            "fold": f"{here} meets another equilibrium here, and both vanish. If one of them is "
            "stable, this is a tipping point.",
            "hopf": f"oscillations about {here} start or stop here.",
            "crossing": f"{here} crosses another equilibrium here, or two more split from it.",
            "cycle-fold": f"two cycles about {here} meet here and vanish. If one of them is "
            "stable, large swings start or stop at once.",
        }[kind]
    return as_sentence(model, text)


def explain_point(model: Model, facts: PointFacts) -> str:
    here = _called(model, facts.state, facts.signed)
    who = invaders_called(model, facts.state, facts.invaders) if facts.invaders else ""
    swings = "oscillations"
    if facts.frequency:
        swings += f" with a period near {number(2 * math.pi / facts.frequency, 3)}"
    cusp = "two equilibria compete and the start decides between them, so shifts are sudden and "
    cusp += "not undone by stepping back. Outside it the change is gradual"
    if facts.is_dual:
        cusp = "it holds between two unstable ones, but only against small disturbances. Outside "
        cusp += "it a single unstable one is left"
    stable, unstable = {
        "cusp": (
            f"two tipping points of {here} merge. Inside the wedge between the folds {cusp}.",
            f"two folds of {here} merge: inside the wedge between them it is three equilibria.",
        ),
        "bogdanov-takens": (
            f"{swings} about {here} slow to a halt where it meets another equilibrium. Nearby, its "
            "cycles break on a saddle, so a small change can send the run to a different state.",
            f"{swings} about {here} slow to a halt where it meets another equilibrium.",
        ),
        "generalized-hopf": (
            f"{swings} about {here} change from starting gently to starting with a jump. Nearby, "
            "rest and swings can both be stable, and the start decides between them.",
            f"{swings} about {here} change from supercritical to subcritical.",
        ),
        "zero-hopf": (
            f"{here} meets another equilibrium just as {swings} set in. Nearby, swings can wax and "
            "wane with a second, slow rhythm, or turn irregular.",
            f"{here} meets another equilibrium just as {swings} set in.",
        ),
        "backward-invasion": (
            f"the invasion of {here} turns backward. Past this point {who}, once established, can "
            "hold on where a few arrivals would die out, as far as the fold.",
            f"the invasion of {here} by {who} turns backward, and a fold begins.",
        ),
        "hopf-invasion": (
            f"{who} can just invade {here} as {swings} set in. Past this point it is the cycle "
            "that must be invaded, so the invasion curve no longer decides.",
            f"{who} can just invade {here} as {swings} set in.",
        ),
        "double-hopf": (
            f"two rhythms about {here} set in at once. Nearby, the swings can follow either, or "
            "mix both.",
            f"two rhythms about {here} set in at once.",
        ),
    }[facts.kind]
    unseen = " That state is unstable in another way, so runs do not show this."
    return as_sentence(model, stable if facts.is_stable else unstable + unseen)


def not_followed(names: Sequence[str], places: Sequence[Sequence[float]], why: str) -> str:
    texts = [*dict.fromkeys(state_text(dict(zip(names, at, strict=True)), 3) for at in places)]
    named = [f"({text})" for text in texts[:_PLACES_NAMED]]
    named += [f"{len(texts) - len(named)} more"] * (len(texts) > len(named))
    return f"A threshold could not be followed further near {listed(named)}: {why}."


def more_points(count: int) -> str:
    return f"{count} more special points are not shown. Narrow the sliders' ranges to see them."


def only_centres(model: Model, present: Collection[int]) -> str:
    name = state_name(model, [float(k in present) for k in range(len(model.variables))])
    return f"The “{name}” state is a centre throughout, so it has no Hopf curve."


def curve_count(kinds: Sequence[str], has_points: bool) -> str:
    if not kinds:
        return "No threshold was found in these ranges."
    counts = listed([f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds)])
    return f"Curves: {counts}." + " No special point was found on them." * (not has_points)
