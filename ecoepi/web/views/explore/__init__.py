"""The first view: the equations, the time series, the phase portrait and the stability table."""
