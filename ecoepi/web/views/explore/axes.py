"""How the plots are set up: their panels, the portrait's variables, and its dimensions.

What the user has not chosen suits the scenario's own run. It does not depend on the sliders, so it
holds still during a drag, and a link shows everyone the same.
"""

import re
from dataclasses import dataclass
from itertools import combinations

from ecoepi.analysis.equilibria.portraits.phase_plane import Plane
from ecoepi.analysis.outcomes.outcome import Fate
from ecoepi.figures.framing import clearest_eye, confined_columns, follows_the_arrows, telling_order
from ecoepi.figures.portrait import fitted_reach, reach_of
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import lazy, shared
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.changes import scenarios_of

PLOT = "portrait"
_MOST_TRIED = 4  # variables, for a better pair


@dataclass(frozen=True, eq=False)
class Reference:
    """A scenario as it opens."""

    findings: Findings

    @lazy
    def swinging(self) -> tuple[str, ...]:
        outcome = self.findings.outcome
        return outcome.persisting if outcome.fate in (Fate.CYCLE, Fate.CHAOS) else ()

    @lazy
    def order(self) -> list[int]:
        """In a food web, a pair whose arrows explain the run is worth more than the usual one."""
        model = self.findings.scene.model
        order = telling_order(model, self.findings.samples.framed, self.swinging)
        if self.needs_depth or self.findings.equilibria is None:
            return order
        present = self.findings.outcome.persisting
        members = [
            k for k in order if model.variables[k].role and model.variable_names[k] in present
        ]
        pairs = (
            [order[:2], *map(sorted, combinations(members[:_MOST_TRIED], 2))] if members[2:] else []
        )
        best = next((pair for pair in pairs if suits_arrows(self, *pair)), [])
        return list(dict.fromkeys([*best, *order]))

    @lazy
    def confined(self) -> frozenset[int]:
        states = self.findings.samples.framed
        return frozenset(range(states.shape[1])) if self.needs_depth else confined_columns(states)

    @lazy
    def needs_depth(self) -> bool:
        """A chaotic flow crosses itself on every plane. A seasonal one does so in space too."""
        is_chaotic = self.findings.outcome.fate == Fate.CHAOS
        return is_chaotic and self.findings.equilibria is not None and len(self.swinging) > 2


def reference_of(scene: Scene) -> Reference:
    names = [scenario.name for scenario in scene.model.scenarios]
    return _reference(scene.model, names.index(scene.scenario) if scene.scenario in names else 0)


@shared(32)
def _reference(model: Model, scenario: int) -> Reference:
    given = scenarios_of(model)[scenario]
    vectors = model.vectors(given.parameters, given.initial)
    return Reference(Findings(Scene(model, *vectors, given.horizon, (), "", {})))


@shared(128)
def suits_arrows(reference: Reference, first: int, second: int) -> bool:
    findings = reference.findings
    scene, row, states = findings.scene, findings.selected, findings.samples.framed
    x, y = (
        (fitted_reach if k in reference.confined else reach_of)(
            (states[:, k].min(), states[:, k].max()), []
        )[1]
        for k in (first, second)
    )
    held = row.equilibrium.vector if row else scene.initial
    plane = Plane(scene.model.system, scene.parameters, (first, second), held, (x, y))
    return follows_the_arrows(plane, findings.samples.path([first, second])[0])


@shared(32)
def eye_for(reference: Reference, columns: tuple[int, ...]) -> dict[str, float]:
    return clearest_eye(reference.findings.samples.framed[:, columns])


def zoomed_revision(scene: Scene, plot: str) -> str:
    """A zoom names the axes that it was made on, and they stay for as long as it does."""
    zoom = scene.options.get(f"zoom:{plot}")
    return str(zoom.get("revision")) if isinstance(zoom, dict) else ""


def modes_of(model: Model) -> dict[str, str]:
    return {"2d": "2D", "3d": "3D"} if len(model.variables) > 2 else {"2d": "2D"}


def chosen_mode(scene: Scene) -> str:
    is_flat = "x_axis" in scene.options or "y_axis" in scene.options
    is_flat |= zoomed_revision(scene, PLOT).startswith("2d")
    usual = "3d" if reference_of(scene).needs_depth and not is_flat else "2d"
    return scene.option("portrait", modes_of(scene.model), usual)


def axis_options(scene: Scene) -> list[str]:
    """The option that each picker sets.

    To name `x_axis` or `y_axis` is to ask for a plane, so a portrait that opens in 3D has others.
    """
    if chosen_mode(scene) == "2d":
        return ["x_axis", "y_axis"]
    suffix = "_in_space" * reference_of(scene).needs_depth
    return [f"x_axis{suffix}", f"y_axis{suffix}", "z_axis"]


def chosen_axes(scene: Scene) -> list[int]:
    """The variables on the axes. No variable is used twice."""
    names, columns = scene.model.variable_names, list[int]()
    zoomed = map(int, re.findall(r"\b\d{1,3}\b", zoomed_revision(scene, PLOT)))
    order = [names[k] for k in (*zoomed, *reference_of(scene).order) if k < len(names)]
    for letter, option in zip("xyz", axis_options(scene), strict=False):
        free = [name for name in order if names.index(name) not in columns]
        columns.append(
            names.index(scene.option(option, free, scene.option(f"{letter}_axis", free)))
        )
    return columns
