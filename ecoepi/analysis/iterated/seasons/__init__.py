"""The stroboscopic map, which a model that is periodic in time supplies."""
