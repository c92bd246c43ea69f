"""Answer the page's two kinds of request: a live update, and one step of a job."""

import json
from hashlib import blake2b
from typing import Any

from ecoepi.errors import InputError, unknown_name
from ecoepi.model.definition import Model
from ecoepi.web.controls import control_panel, model_picker, scenario_data
from ecoepi.web.findings import Findings
from ecoepi.web.lesson_panel import lesson_panel
from ecoepi.web.links import read_link, write_link
from ecoepi.web.markup import Content, action, flatten, h
from ecoepi.web.page_tools import dialogs, page_tools
from ecoepi.web.scene import Scene, expect
from ecoepi.web.view import Reply, View
from ecoepi.web.views import jobs_of, open_view, views_for

Json = dict[str, Any]


def live_update(request: Json) -> Json:
    """`request` holds a scene or a link, and says which model and view the page already shows."""
    if "link" in request:
        data, notice = read_link(expect(request["link"], str, "link"), request.get("model"))
        return {"scene": data, "notice": notice}
    scene = Scene.from_json(request.get("scene"))
    model, view = scene.model, open_view(scene.model, scene.view)
    findings = Findings(scene)
    frame: dict[str, Content] = {}
    reply: Json = {"view": view.id, "link": write_link(scene)}
    reply["followed"] = {name: scene.initial_values[name] for name in scene.following}
    if not request.get("has_model"):
        frame |= {
            "model-picker": model_picker(scene),
            "controls": control_panel(model),
            "page-tools": page_tools(model),
            "dialogs": dialogs(),
        }
        reply["model"] = {"id": model.id, "title": model.title, "scenarios": scenario_data(model)}
    if frame or request.get("has_view") != view.id:
        frame |= {"tabs": _tabs(model, view), "view": view.layout(model)}
    slots: dict[str, Content] = {"sentence": findings.outcome.sentence, "notes": _notes(scene)}
    slots["lesson"] = lesson_panel(scene)
    try:
        update = view.update(scene, findings)
    except InputError as error:
        update, reply["view_problem"] = Reply(), str(error)
    keys = {job.name: job.key(scene) for job in jobs_of(view)}
    reply["frame"] = {name: flatten(content) for name, content in frame.items()}
    reply["jobs"] = {
        name: _digest([model.id, scene.source, key])
        for name, key in keys.items()
        if key is not None
    }
    return reply | _serialized(Reply({**slots, **update.slots}, update.figures))


def job_step(request: Json) -> Json:
    scene = Scene.from_json(request.get("scene"))
    jobs = {job.name: job for job in jobs_of(open_view(scene.model, scene.view))}
    name = expect(request.get("job"), str, "job")
    if name not in jobs:
        raise unknown_name("job", name, jobs)
    progress = jobs[name].step(scene, request.get("state"))
    return _serialized(progress.reply) | {"state": progress.state, "fraction": progress.fraction}


def _serialized(reply: Reply) -> Json:
    return {
        "slots": {name: flatten(content) for name, content in reply.slots.items()},
        "figures": {name: figure.to_json() for name, figure in reply.figures.items()},
    }


def _digest(key: object) -> str:
    return blake2b(json.dumps(key, sort_keys=True).encode(), digest_size=8).hexdigest()


def _tabs(model: Model, current: View) -> Content:
    return [
        action(view.title, {"view": view.id}, aria_current="page" if view is current else None)
        for view in views_for(model)
    ]


def _notes(scene: Scene) -> Content:
    values = scene.parameter_values
    broken = [a.note for a in scene.model.assumptions if not a.holds(values)]
    return [h("p", note) for note in (*scene.model.notes, *broken)]
