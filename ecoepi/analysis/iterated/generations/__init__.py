"""Models in discrete time, as a supplier of maps."""
