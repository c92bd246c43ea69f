"""A finished fit in words and numbers."""

import math

from dash import html

from ecoepi.analysis.fitting.results import Fit
from ecoepi.web.components import Child, action, hint, table, term
from ecoepi.web.scene import Scene
from ecoepi.web.views.data.history import comparable, entry_for
from ecoepi.wording import fitting as words
from ecoepi.wording.numbers import number

_ON_THE_SLIDER = 1e-3  # relative; the sliders get at least four digits
_INTERVAL = (
    "The values that the data do not reject at 95%, with every other free value fitted again."
)
_AIC = "Lower is better. It rewards a close fit, and charges for each free value. Under 2 is a tie."


def estimates(scene: Scene, fit: Fit) -> list[Child]:
    if fit.failed:
        return [
            html.P(fit.headline(), className="problem", role="alert"),
            hint(*fit.warnings),
            hint(action("Put that curve on the sliders", {"do": "land"}, "link")),
        ]
    rows = [
        [words.shown(name), number(p.estimate), words.interval_text(p.interval, p.named_ends)]
        for name, p in fit.profiles.items()
    ]
    now, then = scene.parameter_values | scene.initial_values, fit.parameters | fit.initial
    is_moved = any(not math.isclose(now[k], v, rel_tol=_ON_THE_SLIDER) for k, v in then.items())
    back = action("Put this fit back on the sliders", {"do": "land"}, "link")
    return [
        table(["", "Estimate", term("95% interval", _INTERVAL)], rows, "estimates"),
        hint("The sliders have moved. ", back) if is_moved else None,
    ]


def conclusions(scene: Scene, fit: Fit) -> list[Child]:
    stability = fit.stability.sentence if fit.stability.tried else ""
    cautions = [html.Li(warning) for warning in fit.warnings]
    rivals = [
        action(
            f"Try the rival optimum{f' {k + 1}' * (len(fit.rivals) > 1)}",
            {"do": "land", "rival": k},
        )
        for k, rival in enumerate(fit.rivals)
        if not rival.is_alias
    ]
    return [
        *(html.P(sentence) for sentence in (fit.r0_sentence, stability) if sentence),
        html.Ul(cautions, className="cautions") if cautions else None,
        html.Div(rivals, className="tools") if rivals else None,
        _comparison(scene, fit),
        *(
            hint(note)
            for note in fit.notes
            if note not in (*fit.problem.measurements.notes, fit.reading)
        ),
    ]


def _comparison(scene: Scene, fit: Fit) -> Child:
    entries, own = comparable(scene, fit), entry_for(fit)
    if len(entries) == 1:
        later = ". Other fits to these data, with these errors, will be listed beside it."
        return hint(term("AIC", _AIC), f" {words.aic_text(fit.aic)}{later}")
    rows = [
        [
            html.B(f"{entry.title} (this fit)") if entry == own else entry.title,
            ", ".join(map(words.shown, entry.free.split(", "))),
            words.aic_text(entry.aic),
            "best" if entry is entries[0] else f"+{entry.aic - entries[0].aic:.1f}",
        ]
        for entry in entries
    ]
    return table(["Fits to these data", "Free", term("AIC", _AIC), "Difference"], rows, "history")
