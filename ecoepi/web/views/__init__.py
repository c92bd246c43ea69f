"""Every module here is found by itself. It defines a `VIEW`, or a `PAGE_JOB` for all views."""

import pkgutil
from importlib import import_module
from typing import Any

from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.view import Job, View


@shared(None)
def _defined(name: str) -> tuple[Any, ...]:
    modules = [import_module(f"{__name__}.{item.name}") for item in pkgutil.iter_modules(__path__)]
    return tuple(getattr(module, name) for module in modules if hasattr(module, name))


def views_for(model: Model) -> list[View]:
    return sorted((v for v in _defined("VIEW") if v.applies_to(model)), key=lambda v: v.order)


def open_view(model: Model, view_id: str) -> View:
    views = views_for(model)
    return next((view for view in views if view.id == view_id), views[0])


def jobs_of(view: View) -> tuple[Job, ...]:
    return (*view.jobs, *_defined("PAGE_JOB"))
