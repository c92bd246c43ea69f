"""Compile and prepare before the first visitor has to wait for it."""

import gc
import threading
from contextlib import suppress

from ecoepi.catalog import CORE_STARTERS, load_entry, local_models, model_ids
from ecoepi.formats.text import parse
from ecoepi.runtime.turns import Crowded, taking_turns
from ecoepi.web.scene.values import DEFAULT_MODEL
from ecoepi.web.settings import editor_is_on
from ecoepi.web.shell.jobs import job_step
from ecoepi.web.shell.replies import page_update
from ecoepi.web.views import views_for

# Lets the first page load before the rest of the work competes with it.
_HEAD_START_SECONDS = 5
_JOB_STEPS = 2
# Users' models need kernels that none in the catalogue does: a numerical search, and switches.
_OWN_MODELS = (
    "x' = x*(exp(-x) - y); y' = y*(x - 0.5)",
    "x' = x*(1 - x) - 0.1*(x > 0.5); every 10 from t = 5: x = x/2; when x > 0.8: x = x/2",
)


def warm_up() -> None:
    """Prepare the most used models, and run every view once so that all kernels are loaded."""
    for name in (*model_ids(), *CORE_STARTERS, *local_models()):
        page_update({"change": {"model": name}})
    for source in _OWN_MODELS if editor_is_on() else ():
        page_update({"change": {"source": source}})
    job_step({"scene": {"options": {"chance": "on"}}, "job": "chance", "state": None})
    for name, scenario in ((DEFAULT_MODEL, None), ("holling-predator-disease", "Boom and bust")):
        model = load_entry(name)
        values = model.scenario(scenario).parameters if scenario else {}
        for view in views_for(model):
            scene = {"model": name, "view": view.id, "parameters": values}
            for job in page_update({"state": {"scene": scene}})["jobs"]:
                state = None
                for _ in range(_JOB_STEPS):
                    state = job_step({"scene": scene, "job": job, "state": state})["state"]
                    if state is None:
                        break


def compile_all() -> None:
    """For an image: also the kernels that are too rarely needed to hold up a start."""
    from ecoepi.analysis.continue_thresholds import continue_thresholds
    from ecoepi.analysis.fitting.estimate import fit

    warm_up()
    bazykin = parse("x' = x - x*y/(1 + a*x) - 0.01*x^2; y' = x*y/(1 + a*x) - y - d*y^2")
    continue_thresholds(bazykin, ("a", (0.9, 1)), ("d", (0.0002, 0.004)))
    fit(parse("x' = -k*x"), "t,x\n0,1\n1,0.5\n2,0.3\n3,0.1\n", free=["k"])


def warm_up_gradually() -> None:
    """Prepare the opening view now, and the rest in a thread."""
    page_update({})
    gc.freeze()  # a collection stops every thread, and is short once it skips all that stays
    timer = threading.Timer(_HEAD_START_SECONDS, _warm_up_beside_requests)
    timer.daemon = True
    timer.start()


def _warm_up_beside_requests() -> None:
    with suppress(Crowded), taking_turns():
        warm_up()
