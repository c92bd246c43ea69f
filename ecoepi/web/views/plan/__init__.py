"""The best plan over time."""
