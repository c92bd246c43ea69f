"""What the panels say, for equilibria and for periodic states alike."""

from dash import html

from ecoepi.analysis.sensitivity.elasticities import ranked
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.web.components import Child
from ecoepi.wording.numbers import number


def strongest(model: Model, subject: str, values: dict[str, float]) -> Child:
    if not any(values.values()):
        return html.P(f"A small relative change in any parameter leaves {subject} unchanged.")
    name, value = ranked(values)[0]
    cause = label(model.parameters[model.parameter_names.index(name)])
    # An elasticity is relative, so for a negative quantity it speaks of the size.
    effect = f" makes {subject} about {number(abs(value), 3)}% "
    return html.P(["1% more ", html.B(cause), effect, "larger." if value > 0 else "smaller."])
