"""The best plan over time: optimal control of parameters within bounds, with a free end state."""
