"""Ask for the page as its scripts do, without a server."""

import json

from ecoepi.web.server import answers
from ecoepi.web.shell.jobs import job_step
from ecoepi.web.shell.replies import page_update


class Visit:
    """Keeps the page's state from one change to the next."""

    def __init__(self, **scene):
        self.reply = {"state": {"scene": scene}}
        self.change()

    def change(self, **change):
        request = {"state": self.reply["state"], "change": change}
        request["extents"] = self.reply.get("extents", {})
        self.reply = json.loads(json.dumps(page_update(json.loads(json.dumps(request)))))
        return self

    @property
    def scene(self):
        return self.reply["state"]["scene"]

    @property
    def text(self):
        """All that the last reply puts on the page, but for figures."""
        return json.dumps([self.reply["props"], self.reply["layout"]], ensure_ascii=False)

    def traces(self, plot):
        return {trace.get("meta"): trace for trace in self.reply["figures"][plot]["data"]}


def step(scene, job, state=None):
    request = {"scene": scene, "job": job, "state": state}
    return json.loads(json.dumps(answers.answer(job_step, request)))


def ticks_in(reply, name):
    """The properties of each tick under a slider."""
    return [
        tip["props"]["children"]["props"] for tip in reply["parts"][f"ticks-{name}"]["children"]
    ]
