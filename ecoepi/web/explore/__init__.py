"""The parts of the first view."""
