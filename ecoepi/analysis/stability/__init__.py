"""Is an equilibrium stable? The tests that can be worked by hand, and Dulac's for cycles."""
