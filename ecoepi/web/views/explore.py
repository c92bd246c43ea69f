"""The first view: time series, phase portrait, stability table, and the equations."""

from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.web.explore import comparison, phase_line, portrait, stability_table, time_series
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, card, cited, h, plot, scroller, slot, switch, tex
from ecoepi.web.page_tools import button
from ecoepi.web.scene import Scene
from ecoepi.web.view import Reply, View


def layout(model: Model) -> Content:
    series = card(
        "Over time",
        slot("series-legend", cls="legend"),
        plot(time_series.PLOT, "Each population against time"),
        slot("pin-legend"),
        tools=[
            button("Play", "play", aria_pressed="false", data_tip="Watch the run unfold in time."),
            button("Lock axes", "lock-axes", data_tip="Keep the axes as they are while you drag."),
            slot("series-tools", cls="tools"),
        ],
    )
    is_line = phase_line.applies_to(model)
    subject = (
        "The rate of change against the value" if is_line else "Populations against one another"
    )
    phase = card(
        "Phase line" if is_line else "Phase portrait",
        plot(portrait.PLOT, f"{subject}, with the equilibria"),
        slot("portrait-caption", "p", cls="hint"),
        tools=slot("portrait-tools", cls="tools"),
    )
    spectrum = card(
        slot("spectrum-title", "span"),
        plot("spectrum", "The selected equilibrium's eigenvalues in the complex plane"),
        slot("spectrum-note"),
        cls="spectrum-card",
    )
    table = h("section", slot("stability-table"), cls="card table-card", aria_label="Equilibria")
    return [
        h(
            "div",
            h(
                "div",
                series,
                phase if is_line or len(model.variables) > 1 else None,
                cls="explore-plots",
            ),
            h("div", table, spectrum, cls="explore-table"),
            cls="explore fill",
        ),
        _about(model),
    ]


def _about(model: Model) -> Content:
    meanings = [
        h("li", h("var", name_to_text(variable.name)), " ", variable.meaning)
        for variable in model.variables
        if variable.meaning != variable.name
    ]
    source = model.citation
    citation = h("p", cited(source), id="citation") if source else None
    words = [h("p", text) for text in (model.summary, model.form_note) if text]
    return card(
        "The equations",
        h(
            "div",
            scroller(tex(model.latex, display=True)),
            h("div", words, h("ul", meanings), citation),
            cls="about",
            id="equations",
        ),
    )


def update(scene: Scene, findings: Findings) -> Reply:
    row = findings.selected
    scale = scene.option("scale", time_series.SCALES)
    slots = {
        "series-tools": [
            comparison.pin_button(scene),
            switch("scale", "Scale", time_series.SCALES, scale),
        ],
        "pin-legend": comparison.pin_legend(scene),
        "series-legend": time_series.legend(scene),
        "stability-table": stability_table.stability_table(scene.model, findings),
        "spectrum-title": stability_table.spectrum_title(row),
        "spectrum-note": stability_table.spectrum_note(row),
    }
    figures = {
        time_series.PLOT: time_series.time_series(scene, findings),
        "spectrum": stability_table.spectrum_figure(scene, row),
    }
    if len(scene.model.variables) > 1:
        phase = portrait.Portrait(scene, findings)
        slots |= {"portrait-tools": phase.tools(), "portrait-caption": phase.caption()}
        figures[portrait.PLOT] = phase.figure()
    elif phase_line.applies_to(scene.model):
        slots["portrait-caption"] = phase_line.caption(scene.model)
        figures[portrait.PLOT] = phase_line.phase_line(scene, findings)
    return Reply(slots, figures)


VIEW = View("explore", "Explore", 10, layout, update)
