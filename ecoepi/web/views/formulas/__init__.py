"""The analysis in symbols, with each condition true or false at the present values."""
