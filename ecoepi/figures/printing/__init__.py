"""Draw a `Figure` with Matplotlib, for a file. It reads the part of Plotly's schema that we use."""
