"""Is an equilibrium stable? The classifier, and the tests that can be worked by hand."""
