"""The scene, which is all that the user has chosen: its values, its changes and its links."""

from ecoepi.web.scene.findings import Findings
from ecoepi.web.scene.values import Json, Scene, expect

__all__ = ["Findings", "Json", "Scene", "expect"]
