"""Long work, one step for each request."""

from ecoepi.errors import unknown_name
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.shell import ticks
from ecoepi.web.shell.page import digest, plain_json
from ecoepi.web.view import Job, Reply, View
from ecoepi.web.views import open_view


def jobs_of(view: View) -> tuple[Job, ...]:
    return (*view.jobs, ticks.JOB)


def job_keys(scene: Scene, jobs: tuple[Job, ...]) -> dict[str, str]:
    """The jobs that the scene calls for, each with a digest of what it depends on."""
    keys = {job.name: job.key(scene) for job in jobs}
    return {name: digest([scene.identity, key]) for name, key in keys.items() if key is not None}


def job_step(request: Json) -> Json:
    scene = Scene.from_json(request.get("scene"))
    jobs = {job.name: job for job in jobs_of(open_view(scene.model, scene.view))}
    name = expect(request.get("job"), str, "job")
    if name not in jobs:
        raise unknown_name("job", name, jobs)
    progress = jobs[name].step(scene, request.get("state"))
    drawn = plain_json({"parts": props_of(progress.reply), "figures": progress.reply.figures})
    onward = {"state": progress.state, "fraction": progress.fraction, "change": progress.change}
    return drawn | onward


def props_of(reply: Reply) -> dict[str, Json]:
    parts = reply.parts.items()
    return {name: part if isinstance(part, dict) else {"children": part} for name, part in parts}
