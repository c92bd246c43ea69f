"""Results in, Plotly figures out: for the page, exports and notebooks."""
