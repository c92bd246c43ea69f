"""Every folder here whose `view.py` defines a `VIEW` is found by itself."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec

from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.view import View


@shared(None)
def all_views() -> tuple[View, ...]:
    packages = [f"{__name__}.{item.name}" for item in pkgutil.iter_modules(__path__) if item.ispkg]
    # A view that a user has added may stand in its folder's __init__.py.
    modules = [import_module(f"{p}.view" if find_spec(f"{p}.view") else p) for p in packages]
    views = (module.VIEW for module in modules if hasattr(module, "VIEW"))
    return tuple(sorted(views, key=lambda view: view.order))


def views_for(model: Model) -> list[View]:
    return [view for view in all_views() if view.applies_to(model)]


def open_view(model: Model, view_id: str) -> View:
    chosen = (view for view in all_views() if view.id == view_id and view.applies_to(model))
    return next(chosen, all_views()[0])
