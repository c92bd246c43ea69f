"""Which parameters matter most: elasticities for small changes, and Sobol indices over ranges."""
