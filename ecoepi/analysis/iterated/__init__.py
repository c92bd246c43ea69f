"""Models that are periodic in time: their forcing, and their states one period apart."""
