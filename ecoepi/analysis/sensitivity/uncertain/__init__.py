"""Which uncertain value matters: Sobol indices and partial rank correlations over ranges."""
